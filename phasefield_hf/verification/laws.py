"""Each law of the paper's model, alone in the default one, on coarse cells."""

from dataclasses import fields, replace

from phasefield_hf.case.schema import PAPER_MODEL, Model
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.growth import compare

LAWS = [
    (law.name, getattr(PAPER_MODEL, law.name))
    for law in fields(Model)
    if law.name != "preset" and getattr(PAPER_MODEL, law.name) != law.default
] + [("split", "volumetric"), ("split", "none")]
#: The limit, and the largest miss that is known. AT2's band is the wider, and the paper's storage
#: creates fluid as d rises. The pointwise opening conducts only where d > 0.5, short of the tip.
LIMITS = {"crack_density": (0.08, 0.085), "coupling": (0.07, 0.085), "opening": (0.05, 0.1)}
COARSE = {"phase_field.length": 0.04, "mesh.refinement": 2, "time.end": 2.4, "time.steps": 4}


def laws(bench: Bench) -> None:
    """A KGD crack with each of the paper's laws alone, and with all of them.

    Half of `kgd_tight.toml`, with L = 0.04, L/h = 2, 4 steps and `solver.tolerance = 0.005`, at
    2.4 s. Where the toughness is nominal, as it is with the pointwise opening too, the exact crack
    has the Gc (1 + 3 h / 8 L) of a row of cells. The preset is half of `kgd.toml`, with a tolerance
    of 0.01, against the plain exact crack.
    """
    for law, choice in LAWS:
        keys = {f"model.{law}": choice, "rock.permeability": 1e-22, "solver.tolerance": 5e-3}
        # Where that opening stops the flow, the tip's speed cannot be told from the pressure.
        keys |= {"model.toughness": "nominal"} if law == "opening" else {}
        case = bench.case("benchmarks/kgd_tight", centred(40, 0.25, mirrored=True) | COARSE | keys)
        results = bench.run(f"laws-{law}-{choice}", case, balanced=False)
        energy = (case.rock.fracture_energy or 0) * (
            1 + 3 / 16 * (keys.get("model.toughness") == "nominal")
        )
        tougher = replace(case, rock=replace(case.rock, fracture_energy=energy))
        errors = compare(
            [], "", case, results, exact.kgd_toughness(tougher, results.history["time"])
        )
        for name in ("half length", "pressure"):
            bench.within(
                f"{law} = {choice}: {name}", errors[name][-1], *LIMITS.get(law, (0.025, 0.03))
            )
    keys = centred(20, 0.25, mirrored=True) | COARSE | {"solver.tolerance": 0.01}
    results = bench.run("laws-preset", case := bench.case("benchmarks/kgd", keys), balanced=False)
    truth = exact.kgd_toughness(case, results.history["time"])
    for name, error in compare([], "", case, results, truth).items():
        bench.within(f"the preset: {name}", error[-1], 0.2, 0.22)

"""Cracks under loads that are not a well's: a plate that is pulled or sheared, and layers."""

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench, Keys
from phasefield_hf.verification.kgd_cases import STIFF

PULLED: Keys = QUIET | {"boundary.top.displacement": [0, 1e-4], "time.steps": 100}


def griffith_load(bench: Bench, keys: Keys, notch: float = 0.5, apart: float = 0.04) -> float:
    """P = sqrt(2 Gc / (dC/da)), from the plate's compliance C with a shorter and a longer notch."""
    compliances = []
    for tip in (notch - apart / 2, notch + apart / 2):
        fixed = {"crack.0.points": [[0, 0.5], [tip, 0.5]], "phase_field.propagate": False}
        fine = {"phase_field.length": 0.002, "mesh.refinement": 4, "time.steps": 1}
        case = bench.case("examples/notched_plate", keys | fixed | fine)
        history = bench.run(f"plate-compliance-{tip:g}", case).history
        compliances.append(keys["boundary.top.displacement"][1] / history["force.top_y"][-1])
    return float(np.sqrt(2 * (case.rock.fracture_energy or 0) * apart / np.diff(compliances)[0]))


def notched_plate(bench: Bench) -> None:
    """A square plate with a notch to its middle, whose top is pulled up or pushed sideways.

    `examples/notched_plate.toml`, in tension with 100 steps to 0.1 mm. Griffith's load comes from
    the compliance with fixed notches of 0.48 and 0.52 m, at L = 0.002. In shear, the crack should
    leave the notch downwards, at 70 degrees if there were shear alone.
    """
    axes = [("displacement (mm)", "force (MN/m)")] * 2 + [("x (m)", "y (m)")]
    with bench.figure("notched-plate", *axes) as (pulled, sheared, paths):
        truth = griffith_load(bench, PULLED)
        pulled.axhline(truth / 1e6, label="Griffith", **REFERENCE)
        pulled.set_ylim(0, 1.35 * truth / 1e6)
        for length in (0.02, 0.01):
            case = bench.case("examples/notched_plate", PULLED | {"phase_field.length": length})
            results, label = bench.run(f"plate-tension-L{length}", case), f"tension, L = {length}"
            force, cracks = results.history["force.top_y"], results.cracks
            bench.within(f"{label}: peak", force.max() / truth - 1, 0.05)
            bench.at_most(f"{label}: last force over the peak", force[-1] / force.max(), 0.5)
            pulled.plot(0.1 * results.history["time"], force / 1e6, label=label)
        paths.plot(cracks["x"], cracks["y"], ".", ms=2, label="tension")
        case = bench.case("examples/notched_plate", QUIET)
        results = bench.run("plate-shear", case)
        history, cracks = results.history, results.cracks
        moved = 1e3 * float(case.boundaries["top"].displacement[0] or 0) * history["time"]
        sheared.plot(moved, history["force.top_x"] / 1e6, label="shear")
        paths.plot(cracks["x"], cracks["y"], ".", ms=2, label="shear")
        paths.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    grown = cracks["x"] - 0.5 + 1j * (cracks["y"] - 0.5)
    bench.at_most("shear: highest point above the notch (m)", grown.imag.max(), 0.01)
    bench.at_least("shear: depth below the notch (m)", -grown.imag.min(), 0.25)
    near = grown[(grown.imag < -0.03) & (np.abs(grown) < 0.08)].mean()
    bench.note("shear: degrees at the notch", -np.degrees(np.angle(near)))
    bench.note("shear: degrees to the tip", -np.degrees(np.angle(grown[grown.imag.argmin()])))


def height(bench: Bench) -> None:
    """A crack grows out of a layer of 20 m into rock under 3 MPa more, and stops.

    It starts 10 m high, under 30 MPa, with K_Ic = 1 MPa m^0.5 and L/h = 2. Its net pressure is
    prescribed, or held by a well until water has filled it. The other rock is that of `viscous`.
    """
    base = {
        "domain": {"size": [200, 400], "symmetry": ["left"], "infinite": True},
        "rock": {"youngs_modulus": 25e9, "poissons_ratio": 0.25, "fracture_toughness": 1e6},
        "in_situ": {"sigma_xx": 40e6, "sigma_yy": 30e6},
        "region": [{"x": [10, 200], "sigma_yy": 33e6}],
        "crack": [{"points": [[-5, 200], [5, 200]]}],
        "probe": None,
    }
    dry = dict.fromkeys(("fluid", "injection", "time"))
    well = {"fluid.viscosity": 1e-3, "time": {"end": 200, "steps": 4}}
    runs: dict[str, tuple[float, Keys]] = {
        "L = 0.2": (1.5e6, dry | {"phase_field.length": 0.2}),
        "L = 0.1": (1.5e6, dry | {"phase_field.length": 0.1}),
        "other rock, 2 MPa": (2e6, dry | STIFF | {"rock.fracture_toughness": None}),
        "a well": (1.5e6, well),
    }
    for k, (label, (net, keys)) in enumerate(runs.items()):
        if keys["time"]:
            drive: Keys = {"injection": [{"point": [0, 200], "pressure": 30e6 + net}]}
        else:
            drive = {"crack.0.pressure": 30e6 + net}
        case = bench.case("benchmarks/kgd_tight", base | {"phase_field.length": 0.2} | keys | drive)
        found = bench.run(f"height-{k}", case).history["crack_length"][-1]
        truth = exact.equilibrium_height(case.rock, 20, 3e6, net)
        bench.within(f"{label}: height", found / truth - 1, 0.03)

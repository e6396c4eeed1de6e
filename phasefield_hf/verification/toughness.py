"""Growing plane-strain cracks whose fluid has no viscosity to speak of."""

from typing import Any

import numpy as np

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, along_crack, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge
from phasefield_hf.verification.kgd_cases import SOFT, START, STIFF, tight

#: The exact half length over the initial one, just before t = 1 s.
AT_ONE_SECOND = 1.6


def _judge(
    bench: Bench, panels: list[Any], label: str, case: Case, results: Results, *limits: Any
) -> None:
    """`limits` are the tolerances and the known misses, which hold from t = 1 s on."""
    truth = exact.kgd_toughness(case, results.history["time"])
    errors = compare(panels, label, case, results, truth)
    judge(bench, label, errors, truth.length / START, AT_ONE_SECOND, *limits)


def demo(bench: Bench) -> None:
    """A coarse hydraulic fracture against the exact solution, with a report.

    `kgd_tight.toml` in 20 steps, with L/h = 2 and no in-situ stress.
    """
    keys = {"phase_field.length": 0.03, "time.steps": 20, "output.report": True}
    case = bench.case("benchmarks/kgd_tight", keys | {"output.frames": 20})
    with bench.figure("demo", *GROWTH_AXES) as panels:
        _judge(bench, panels, "L = 0.03", case, bench.run("demo", case, progress=True), [0.04] * 3)


def kgd(bench: Bench) -> None:
    """The toughness-dominated KGD fracture with the default model.

    Half of `kgd_tight.toml` in infinite rock under 35 and 30 MPa: L = 0.02, 40 steps to 4 a0, cells
    along the crack. The rock has E = 40 GPa, nu = 0.3 and Gc = 50 J/m2; the other rock 8 GPa, 0.22
    and 90 J/m2. The pressure at initiation is the largest net pressure, in steps of 2 % of it.
    """
    variants = {"L/h = 4": STIFF | {"mesh.refinement": 4}}
    if bench.thorough:
        variants |= {"other rock": SOFT | {"mesh.refinement": 4}, "L/h = 2": STIFF}
        variants["L = 0.01, L/h = 4"] = variants["L/h = 4"] | {"phase_field.length": 0.01}
    with bench.figure("kgd", *GROWTH_AXES, ("x (m)", "opening at the end (mm)")) as panels:
        for k, (label, keys) in enumerate(variants.items()):
            unit = float(exact.kgd_toughness(tight(bench, keys), np.array(1.0)).length)
            onset, drawn = (START / unit) ** 1.5, panels * label.startswith("L/h")
            case = tight(bench, keys | {"time.end": 8 * onset, "time.steps": 40})
            results = bench.run(f"kgd-{k}", case)
            truth = exact.kgd_toughness(case, results.history["time"])
            errors = compare(drawn, label, case, results, truth)
            judge(bench, label, errors, truth.length / START, 2, [0.01] * 3)
            line, length = along_crack(case, results), truth.length[-1]
            expected = exact.sneddon_opening(case.rock, truth.pressure[-1], length, line["s"])
            inner = line["s"] < 0.8 * length
            error = line["opening"][inner] / expected[inner] - 1
            bench.within(f"{label}: opening out to 0.8 a, at the end", error, 0.04)
            for panel in drawn[3:]:
                panel.plot(line["s"], 1e3 * line["opening"], label=label)
                panel.plot(line["s"], 1e3 * expected, **REFERENCE)

            case = tight(bench, keys | {"time.end": 1.3 * onset, "time.steps": 65})
            peak = bench.run(f"kgd-{k}-start", case).history["well.pressure"].max()
            error = (peak - case.in_situ.sigma_yy) / exact.griffith_pressure(case.rock, START) - 1
            bench.within(
                f"{label}: pressure at initiation", error, 0.03, 0.033 * (label == "L/h = 2")
            )


def kgd_inclined(bench: Bench) -> None:
    """The same fracture at an angle to the mesh.

    L = 0.02, L/h = 4, 20 steps. It fixes `mesh.angle = 0`; by default the cells follow the crack.
    """
    axes = ("along the crack (m)", "off the line (L)")
    with bench.figure("kgd-inclined", *GROWTH_AXES, axes) as panels:
        for angle in (15, 30, 45) if bench.thorough else (15,):
            keys = {"mesh.refinement": 4, "mesh.angle": 0, "time.steps": 20}
            case = bench.case("benchmarks/kgd_tight", centred(160, START, angle) | keys)
            label, results = f"{angle} degrees", bench.run(f"kgd-a{angle}", case)
            _judge(bench, panels, label, case, results, [0.03] * 3, (0, 0, 0.037))
            line = along_crack(case, results)
            panels[3].plot(line["s"], line["off"] / 0.02, label=label)
            off = np.abs(line["off"]).max() / 0.02
            bench.at_most(f"{label}: distance from the line, in L", off, 1)

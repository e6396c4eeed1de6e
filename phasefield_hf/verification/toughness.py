"""Growing plane-strain cracks whose fluid has no viscosity to speak of."""

from typing import Any

import numpy as np

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, along_crack, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge

#: The initial half length, and the exact one over it just before t = 1 s.
START, AT_ONE_SECOND = 0.25, 1.6
PROFILE_AXES = ("x (m)", "opening at 4 s (mm)")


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

    Half of `kgd_tight.toml`: L = 0.02, 40 steps, no in-situ stress, cells along the crack.
    """
    with bench.figure("kgd", *GROWTH_AXES, PROFILE_AXES) as panels:
        for refinement in (2, 4) if bench.thorough else (2,):
            keys = centred(160, START, mirrored=True) | {"mesh.refinement": refinement}
            case, label = bench.case("benchmarks/kgd_tight", keys), f"L/h = {refinement}"
            results = bench.run(f"kgd-r{refinement}", case)
            _judge(bench, panels, label, case, results, [0.02] * 3)
            line, truth = along_crack(case, results), exact.kgd_toughness(case, np.array(4.0))
            expected = exact.sneddon_opening(case.rock, truth.pressure, truth.length, line["s"])
            inner = line["s"] < 0.8 * truth.length
            error = line["opening"][inner] / expected[inner] - 1
            bench.within(f"{label}: opening out to 0.8 a, at 4 s", error, 0.04)
            panels[3].plot(line["s"], 1e3 * line["opening"], label=label)
            panels[3].plot(line["s"], 1e3 * expected, **REFERENCE)

            case = bench.case("benchmarks/kgd_tight", keys | {"time.end": 0.7, "time.steps": 35})
            peak = bench.run(f"kgd-r{refinement}-start", case).history["well.pressure"].max()
            error = peak / exact.griffith_pressure(case.rock, START) - 1
            bench.within(f"{label}: pressure at initiation, in steps of 0.02 s", error, 0.1)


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
            _judge(bench, panels, label, case, results, [0.03] * 3, (0, 0, 0.037 * (angle == 45)))
            line = along_crack(case, results)
            panels[3].plot(line["s"], line["off"] / 0.02, label=label)
            off = np.abs(line["off"]).max() / 0.02
            bench.at_most(f"{label}: distance from the line, in L", off, 1)

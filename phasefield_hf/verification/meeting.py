"""Growing cracks that meet others."""

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import QUIET, Bench, heading

#: The fracture's angle and friction, sigma_H over sigma_h, and whether Gu and Weng have it crossed.
CROSSINGS = [
    (60, 0.9, 1.2, True),
    (90, 0.6, 1.2, True),
    (75, 0.8, 2.0, True),
    (90, 0.2, 1.2, False),
    (60, 0.3, 1.2, False),
    (45, 0.5, 1.2, False),
]
MEETING = np.array([2.5, 100.0])


def crossing_case(angle: float, friction: float, ratio: float) -> dict[str, object]:
    """Overrides of `examples/crossing.toml`."""
    return QUIET | {
        "crack.1.points": MEETING + np.outer((-1.6, 1.6), heading(angle)),
        "crack.1.friction_coefficient": friction,
        "in_situ.sigma_xx": ratio * 10e6,
    }


def crossing(bench: Bench) -> None:
    """A crack meets a stuck fracture, and crosses it or not by Gu and Weng: a check of consistency.

    `examples/crossing.toml` with other angles, friction f and ratios of the stresses: L = 0.1 and
    L/h = 4. The solver applies that criterion itself, so the verdicts show only that the phase
    field follows it. Length and pressure are against the exact crack in whole rock, in every step
    in which that is 1 m or more past the fracture. A fracture that the fluid makes slip holds the
    crack back, which that reference lacks. The quick level has the first case alone.
    """
    cases = CROSSINGS[: None if bench.thorough else 1]
    axes = [("x (m)", "y (m)")] * len(cases)
    with bench.figure("crossing", *axes, rows=1 + bench.thorough) as panels:
        for panel, (angle, friction, ratio, crosses) in zip(panels, cases, strict=True):
            case = bench.case("examples/crossing", crossing_case(angle, friction, ratio))
            results = bench.run(f"crossing-a{angle}-f{friction}", case)
            label = f"{angle} degrees, f = {friction}, ratio {ratio}"
            cracks, history = results.cracks, results.history
            points = np.c_[cracks["x"], cracks["y"]]
            beyond = ((points - MEETING) @ heading(angle - 90)).max() / 0.1
            if crosses:
                truth = exact.kgd_toughness(case, history["time"])
                past = truth.length > MEETING[0] + 1
                length = history["crack_length"] - history["crack_length"][0] + 2
                pressure = history["well.pressure"] - case.in_situ.sigma_yy
                bench.at_least(f"{label}: distance past the fracture, in L", beyond, 10)
                error = (length / 2 / truth.length - 1)[past]
                bench.within(f"{label}: length at the end", error[-1], 0.08)
                bench.within(f"{label}: length", error, 0.08, 0.27)
                bench.within(f"{label}: net pressure", (pressure / truth.pressure - 1)[past])
            else:
                bench.at_most(f"{label}: distance past the fracture, in L", beyond, 1)
            dots = panel.scatter(*points.T, c=1e3 * cracks["opening"], s=9, cmap="plasma", vmin=0)
            panel.figure.colorbar(dots, label="opening (mm)")
            panel.set(title=label)
            panel.set_aspect("equal", "datalim")


def joining(bench: Bench) -> None:
    """A growing crack joins a second one, and passes its pressure on.

    `examples/joining.toml`.
    """
    case = bench.case("examples/joining", QUIET)
    results = bench.run("joining", case)
    history, cracks = results.history, results.cracks
    well, second = history["well.pressure"], history["second.pressure"]
    stress, pore = case.in_situ.sigma_yy, case.in_situ.pore_pressure
    bench.within("second crack at first: against the pore pressure", second[0] / pore - 1, 0.01)
    error = (second[-1] - stress) / (well[-1] - stress) - 1
    bench.within("at the end: its net pressure against the well's", error, 0.05)
    ratio = history["second.opening"][-1] / history["well.opening"][-1]
    bench.at_least("at the end: its opening over the well's", ratio, 0.1)
    axes = ("x (m)", "y (m)"), ("time (s)", "pressure (MPa)")
    with bench.figure("joining", *axes) as (plan, curves):
        dots = plan.scatter(cracks["x"], cracks["y"], c=1e3 * cracks["opening"], s=9, cmap="plasma")
        plan.figure.colorbar(dots, label="opening (mm)")
        plan.set_aspect("equal", "datalim")
        curves.plot(history["time"], well / 1e6, label="well")
        curves.plot(history["time"], second / 1e6, label="second crack")

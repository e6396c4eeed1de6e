"""Natural fractures: their laws, and flow through networks of them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case, CaseError, load_case
from phasefield_hf.case.schema import SlipWeakening
from phasefield_hf.results.reader import Results
from phasefield_hf.verification.bench import REFERENCE, Bench, heading
from phasefield_hf.verification.friction import fault

BRIEF = {"report": False, "frames": 2}
#: Case 1 of Flemisch et al. (2018): its traces, and pressures from a conforming mesh of 1 / 200.
REGULAR = [[(0.0, 0.5), (1.0, 0.5)], [(0.5, 0.75), (1.0, 0.75)], [(0.5, 0.625), (0.75, 0.625)]]
REGULAR += [[(y, x) for x, y in trace] for trace in REGULAR]
PRESSURES = {(0.1, 0.7): 1.407, (0.3, 0.3): 1.285, (0.45, 0.6): 1.173, (0.7, 0.9): 1.091}
PRESSURES |= {(0.8, 0.1): 1.071}


def closing(angle: float, length: float = 2.0) -> Case:
    """Wells at 25 and 10 MPa, 100 m apart on a fracture that closes by Barton and Bandis's law."""
    places = 500 + np.outer((-50, 0, 50, -55, 55), heading(angle))
    law = {"closure": 2e-4, "stress": 5e6}
    return load_case(
        {
            "domain": {"size": [1000, 1000]},
            "mesh": {"refinement": 2},
            "rock": {"youngs_modulus": 25e9, "poissons_ratio": 0.25},
            "fluid": {"viscosity": 1e-3, "bulk_modulus": 2.2e9},
            "in_situ": {"sigma_xx": 30e6, "sigma_yy": 30e6, "pore_pressure": 10e6},
            "phase_field": {"length": length, "propagate": False},
            "crack": {"points": places[3:], "hydraulic_aperture": 2e-5, "barton_bandis": law},
            "injection": [
                {"name": "in", "point": places[0], "pressure": 25e6},
                {"name": "out", "point": places[2], "pressure": 10e6},
            ],
            "probe": {"name": "middle", "point": places[1]},
            "time": {"end": 1e5, "steps": 4},
            "output": BRIEF,
        }
    )


def barton_bandis(bench: Bench) -> None:
    """Steady flow along a shut fracture whose aperture follows its effective stress.

    The aperture falls from 0.12 to 0.06 mm over 100 m. The reference integrates the cubic law at a
    constant total stress: 7.516e-6 m2/s, and 21.12 MPa in the middle. L/h = 2.
    """
    for angle, length in ((0, 2.0), (33, 2.0), (33, 0.5)):
        history = bench.run(f"closing-a{angle}-L{length}", closing(angle, length)).history
        label = f"{angle} degrees, L = {length:g}"
        bench.within(f"{label}: rate", history["in.rate"][-1] / 7.516e-6 - 1, 0.02)
        error = (history["middle.pressure"][-1] - 21.12e6) / 15e6
        bench.within(f"{label}: pressure in the middle, over its range", error, 0.02)


def weakening(angle: float, resolution: int, steps: int, end: float = 3e4) -> Case:
    """Viesca's fault at T = 0.9, whose friction would be gone after 10 mm of slip."""
    case = fault(0.9, angle, resolution, steps, end)[0]
    return replace(case, cracks=(replace(case.cracks[0], slip_weakening=SlipWeakening(0.0, 0.01)),))


def slip_weakening(bench: Bench) -> None:
    """Pressure diffuses along a fault whose friction falls with slip.

    Garagash and Germanovich's problem. At 30,000 s a sharp fault slips over a half length of
    5.507 m, by 0.3415 mm at the well. L is 4.84 m over the given number.
    """
    for resolution, steps, refinement in ((10, 10, 2), (40, 40, 2), (10, 40, 4)):
        case = weakening(25, resolution, steps)
        case = replace(case, mesh=replace(case.mesh, refinement=refinement))
        history = bench.run(f"weakening-{resolution}-{refinement}", case).history
        label = f"{resolution} L, {steps} steps, L/h = {refinement}"
        error = history["slipped_length"][-1] / (2 * 5.507) - 1
        bench.within(f"{label}: slipping length", error, 0.03)
        error = history["well.slip"][-1] / 3.415e-4 - 1
        bench.within(f"{label}: centre slip", error, 0.03)


def regular_network(refinement: float) -> Case:
    """In MPa where the reference has 1, with a fracture that conducts as a metre of the rock."""
    aperture, permeability, fixed = 1e-4, 1e-12 / 12, {"displacement": "fixed"}
    rock = {"youngs_modulus": 30e9, "poissons_ratio": 0.25, "permeability": permeability}
    return load_case(
        {
            "domain": {"size": [1, 1]},
            "mesh": {"refinement": refinement},
            "rock": rock | {"porosity": 0.1, "biot_coefficient": 0.5},
            "fluid": {"viscosity": 1e-3, "bulk_modulus": 2.2e9},
            "in_situ": {"sigma_xx": 20e6, "sigma_yy": 20e6, "pore_pressure": 1e6},
            "boundary": {
                "left": fixed | {"influx": permeability / 1e-3 * 1e6},
                "right": fixed | {"pressure": 1e6},
            },
            "phase_field": {"length": 0.01, "propagate": False},
            "crack": [{"points": trace, "hydraulic_aperture": aperture} for trace in REGULAR],
            "probe": [{"name": f"p{k}", "point": point} for k, point in enumerate(PRESSURES)],
            "time": {"end": 1000, "steps": 2},
            "output": BRIEF,
        }
    )


def network_flow(bench: Bench) -> None:
    """Steady flow through rock whose six fractures cross, end on each other and reach its sides.

    Case 1 of Flemisch et al. (2018), at five points, with L = 0.01. Errors are over the range of
    pressure among those points and the outlet.
    """
    for refinement in (2, 4):
        history = bench.run(f"regular-{refinement}", regular_network(refinement)).history
        found = np.array([history[f"p{k}.pressure"][-1] for k in range(len(PRESSURES))]) / 1e6
        error = (found - list(PRESSURES.values())) / (max(PRESSURES.values()) - 1)
        bench.within(f"L/h = {refinement}: pressure", error, 0.01)
        bench.within(f"L/h = {refinement}: length", history["crack_length"] / 3.5 - 1, 1e-3)


def network(bench: Bench) -> None:
    """Water is pumped for 600 s into a map of 63 fractures. Needs --traces.

    `network.toml`: L = 2 m and L/h = 2. The reference is another program, also with thin layers,
    whose shut fractures yield by 1 mm for each GPa and do not grow. It has an overpressure of
    12.28 MPa at the well and 20.9 mm of slip.
    """
    if bench.traces is None:
        bench.note("all: give the map with --traces CSV", None)
        return

    def solved(name: str, keys: dict[str, object]) -> tuple[Results, NDArray, float]:
        """Its results, their overpressure and largest slip, and the seconds that they took."""
        traces = {"network.0.file": str(Path(bench.traces or "").absolute())}
        results = bench.run(name, bench.case("benchmarks/network", traces | keys))
        ends = results.history["well.pressure"][-1] - 1e7, results.cracks["slip"].max()
        return results, np.array(ends), sum(results.summary["timings"].values())

    results, ends, seconds = solved("network", {})
    names = "overpressure", "largest slip"
    for name, error, limit in zip(names, ends / (12.28e6, 0.0209) - 1, (0.05, 0.15), strict=True):
        bench.within(f"no growth: {name}", error, limit)
    bench.note("no growth: seconds", seconds)
    grown, after, longer = solved("network-growth", {"phase_field.propagate": True})
    lengths = [each.history["crack_length"][-1] for each in (results, grown)]
    bench.at_least("growth: new length, in m", lengths[1] - lengths[0], 10)
    bench.note("growth: overpressure, in MPa", after[0] / 1e6)
    bench.at_most("growth: time over that without", longer / seconds, 4, 5)
    halved = solved("network-halved", {"time.steps": 20})[1]
    for name, change in zip(names, halved / ends - 1, strict=True):
        bench.within(f"no growth, half the step: change of {name}", change, 0.02, 0.1)
    with bench.figure("network", ("x (m)", "y (m)"), ("time (s)", "pressure (MPa)")) as panels:
        x, y, opening = (grown.cracks[name] for name in ("x", "y", "opening"))
        dots = panels[0].scatter(x, y, c=1e3 * opening, s=1, cmap="plasma")
        panels[0].figure.colorbar(dots, label="opening, with growth (mm)")
        panels[0].set_aspect("equal")
        for label, each in {"no growth": results, "growth": grown}.items():
            panels[1].plot(each.history["time"], each.history["well.pressure"] / 1e6, label=label)


def basel(bench: Bench) -> None:
    """The stimulation of Basel-1 in 2006, through its bleed-off. Needs --measurements.

    One fault, with the rock, stresses, friction, transmissivity and well of PyFracX-Examples. That
    model is axisymmetric and this one plane, so a height of 800 m is assumed. So are a dilation of
    1 degree, weakening over 10 mm, and a closure of 0.2 mm at 5 MPa. Nothing is fitted.
    """
    if bench.measurements is None:
        bench.note("all: give the folder of the records with --measurements", None)
        return
    try:
        rates, record = (
            np.array(json.loads((bench.measurements / f"basel1_2006_{name}.json").read_text()))
            for name in ("rate", "pressure")
        )
    except (OSError, ValueError) as error:
        raise CaseError(
            f"{bench.measurements}: --measurements: {error}. Give a folder with "
            "basel1_2006_rate.json and basel1_2006_pressure.json: lists of [s, m3/s] and [s, MPa]."
        ) from None
    # The closure that is left at rest is part of the source's aperture, of 2.9e-5 m.
    faces: dict[str, object] = {"hydraulic_aperture": 2.9e-5 - 2e-4 / 8.5, "dilation_angle": 1}
    faces |= {"barton_bandis": {"closure": 2e-4, "stress": 5e6}}
    faces |= {"slip_weakening": {"residual": 0.64, "distance": 0.01}}
    stress = {"sigma_xx": 87.5e6, "sigma_yy": 87.5e6, "sigma_xy": 22e6, "pore_pressure": 50e6}
    well = {"name": "well", "point": [4000, 4000], "storage": "6.5e-8 m3/Pa"}
    case = {
        "domain": {"size": [8000, 8000], "infinite": True, "height": 800},
        "mesh": {"refinement": 2},
        "rock": {"youngs_modulus": 40e9, "poissons_ratio": 0, "friction_coefficient": 0.66},
        "fluid": {"viscosity": 2.5e-4, "bulk_modulus": 2.2e9},
        "in_situ": stress,
        "phase_field": {"length": 15, "propagate": False},
        "crack": faces | {"points": [[3000, 4000], [5000, 4000]]},
        "injection": well | {"schedule": [[time, f"{rate} m3/s"] for time, rate in rates]},
        "time": {"end": record[-1, 0], "steps": 100},
        "output": BRIEF,
    }
    history = bench.run("basel", load_case(case)).history
    time, found = history["time"], history["well.pressure"] / 1e6 - 50
    misfit, bled = found - np.interp(time, *record.T), time > rates[rates[:, 1].argmax() + 1, 0]
    for label, rows in {"up to the highest rate": ~bled, "after it": bled}.items():
        bench.note(f"{label}: root mean square misfit, in MPa", np.sqrt(np.mean(misfit[rows] ** 2)))
    bench.at_least("all: least pressure at the wellhead, in MPa", found.min(), 0, -50.1)
    with bench.figure("basel", ("time (days)", "pressure at the wellhead (MPa)")) as (panel,):
        panel.plot(record[:, 0] / 86400, record[:, 1], label="measured", **REFERENCE)
        panel.plot(time / 86400, found, label="computed")

"""Flow in porous rock: consolidation, and the paper's second example."""

from typing import Any

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench

FLUX_AXES = ("time (s)", "top flux over influx")


def consolidation(bench: Bench) -> None:
    """Terzaghi's column and Mandel's slab, without a crack and with each model.

    Rock without cracks has one set of equations. So to bring in those of each model, the rock is
    also given a crack 10 mm long, along the load, with L = 1 mm and L/h = 2. Errors are the
    largest of all steps, over the largest exact value.
    """
    names = ("Terzaghi's base pressure", "Terzaghi's settlement", "Mandel's centre pressure")
    axes = [("time (s)", f"{n} ({unit})") for n, unit in zip(names, ("Pa", "m", "Pa"), strict=True)]
    flaw = {"phase_field": {"length": 1e-3, "propagate": False}, "mesh.refinement": 2}
    places = {"terzaghi": (0.025, 0.5), "mandel": (0.5, 0.05)}
    with bench.figure("consolidation", *axes) as panels:
        for model in ("intact", "default", "paper"):
            cases, runs = [], []
            for name, (x, y) in places.items():
                keys = {
                    "crack": [{"points": [[x, y - 5e-3], [x, y + 5e-3]]}],
                    "model.preset": model,
                }
                cases.append(
                    bench.case(f"benchmarks/{name}", None if model == "intact" else flaw | keys)
                )
                runs.append(bench.run(f"{name}-{model}", cases[-1]).history)
            column, slab = runs
            times = column["time"], column["time"], slab["time"]
            ours = column["base.pressure"], -column["top.displacement_y"], slab["centre.pressure"]
            truths = (
                *exact.terzaghi(cases[0], 1e6, 1, times[0]),
                exact.mandel(cases[1], 1e6, 1, times[2]),
            )
            for panel, name, time, value, truth in zip(
                panels, names, times, ours, truths, strict=True
            ):
                panel.plot(time, truth, label=None if panel.lines else "exact", **REFERENCE)
                panel.plot(time, value, label=model)
                bench.within(f"{model}: {name}", (value - truth) / truth.max(), 0.01)


def injection_run(
    bench: Bench, panel: Any, model: str, angle: int, length: float, refinement: int
) -> dict[str, float]:
    """Draw the flux of one run, and return its errors against the sharp-crack solution."""
    arm = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    tips = [(5 - arm).tolist(), (5 + arm).tolist()]
    keys = {"crack.0.points": tips, "probe.2.point": tips[0], "probe.3.point": tips[1]}
    sizes = {"phase_field.length": length, "mesh.refinement": refinement, "model.preset": model}
    case = bench.case("benchmarks/injection", keys | sizes)
    name = f"injection-{model}-a{angle}-L{length:g}-r{refinement}"
    results = bench.run(name, case, balanced=model == "default")
    # The paper's permeability is so high that its crack has one pressure.
    sharp = exact.table(f"injection_{angle}deg_{'cubic' if model == 'default' else 'infinite'}")
    history = results.history
    flux = -history["outflow.top"] / history["outflow.bottom"]
    panel.plot(history["time"], flux, label=f"{angle}°, L = {length:g}, L/h = {refinement}")
    label = None if len(panel.lines) > 1 else "sharp crack"
    panel.plot(sharp["time_s"], sharp["top_flux_over_influx"], label=label, **REFERENCE)
    drop = history["lower.pressure"][-1] - history["upper.pressure"][-1]
    return {
        "flux": np.abs(flux - sharp["top_flux_over_influx"]).max(),
        "heave": history["surface.displacement_y"][-1] / sharp["top_centre_heave_m"][-1] - 1,
        "centre opening": history["centre.opening"][-1] / sharp["centre_opening_m"][-1] - 1,
        "pressure drop": drop / sharp["tip_to_tip_pressure_drop_Pa"][-1] - 1,
    }


def _injection(bench: Bench, model: str, refinement: int, flux: float, others: dict) -> None:
    with bench.figure(f"injection-{model}", FLUX_AXES) as (panel,):
        for angle in (30, 45, 60) if bench.thorough else (45,):
            errors = injection_run(bench, panel, model, angle, 0.02, refinement)
            label = f"{angle} degrees, L/h = {refinement}"
            bench.at_most(f"{label}: top flux over influx, at all times", errors["flux"], flux)
            for name, tolerance in others.items():
                bench.within(f"{label}: {name} at the end", errors[name], tolerance)


def injection_paper(bench: Bench) -> None:
    """The paper's injection example with its own model, against a sharp crack.

    `injection.toml`: L = 0.02, 75 steps. The sharp crack has one pressure.
    """
    limits = {"heave": 0.03, "centre opening": 0.08}
    _injection(bench, "paper", 5 if bench.thorough else 3, 0.02, limits)


def injection(bench: Bench) -> None:
    """The paper's injection example with the default model, against a sharp cubic-law crack.

    `injection.toml`: L = 0.02, 75 steps.
    """
    limits = {"centre opening": 0.03, "pressure drop": 0.05}
    _injection(bench, "default", 3 if bench.thorough else 2, 0.01, limits)

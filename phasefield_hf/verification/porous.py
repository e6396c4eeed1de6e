"""Flow in porous rock: consolidation, and the paper's second example."""

from __future__ import annotations

from typing import Any

import numpy as np

from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import DEFAULT_MODEL, REFERENCE, Bench

FLUX_AXES = ("time (s)", "top flux over influx")


def consolidation(bench: Bench) -> None:
    """Terzaghi's column and Mandel's slab. Errors are over the largest exact value."""
    column, slab = (bench.case(f"benchmarks/{name}") for name in ("terzaghi", "mandel"))
    first, second = bench.run("terzaghi", column).history, bench.run("mandel", slab).history
    base, settlement = exact.terzaghi(column, 1e6, 1.0, first["time"])
    curves = [
        ("Terzaghi: base pressure", first["time"], first["base.pressure"], base),
        ("Terzaghi: settlement", first["time"], -first["top.displacement_y"], settlement),
        (
            "Mandel: centre pressure",
            second["time"],
            second["centre.pressure"],
            exact.mandel(slab, 1e6, 1.0, second["time"]),
        ),
    ]
    units = ("Pa", "m", "Pa")
    labels = [
        ("time (s)", f"{curve[0]} ({unit})") for curve, unit in zip(curves, units, strict=True)
    ]
    with bench.figure("consolidation", *labels) as panels:
        for panel, (label, time, computed, expected) in zip(panels, curves, strict=True):
            panel.plot(time, computed, label="computed")
            panel.plot(time, expected, label="exact", **REFERENCE)
            bench.within(label, (computed - expected) / expected.max(), 0.01)


def injection_run(
    bench: Bench, panel: Any, model: str, angle: int, length: float, refinement: int
) -> tuple[Results, dict[str, float]]:
    """Draw the flux of one run, and return its errors against the sharp-crack solution."""
    arm = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    tips = [(5 - arm).tolist(), (5 + arm).tolist()]
    overrides = {
        "crack.0.points": tips,
        "probe.2.point": tips[0],
        "probe.3.point": tips[1],
        "phase_field.length": length,
        "mesh.refinement": refinement,
    }
    case = bench.case(
        "benchmarks/injection", overrides | (DEFAULT_MODEL if model == "default" else {})
    )
    results = bench.run(f"injection-{model}-a{angle}-L{length:g}-r{refinement}", case)
    # The paper's permeability is so high that its crack has one pressure.
    sharp = exact.table(f"injection_{angle}deg_{'cubic' if model == 'default' else 'infinite'}")
    history = results.history
    flux = -history["outflow.top"] / history["outflow.bottom"]
    panel.plot(history["time"], flux, label=f"{angle}°, L = {length:g}, L/h = {refinement}")
    label = None if len(panel.lines) > 1 else "sharp crack"
    panel.plot(sharp["time_s"], sharp["top_flux_over_influx"], label=label, **REFERENCE)
    drop = history["lower.pressure"][-1] - history["upper.pressure"][-1]
    return results, {
        "flux": np.abs(flux - sharp["top_flux_over_influx"]).max(),
        "heave": history["surface.displacement_y"][-1] / sharp["top_centre_heave_m"][-1] - 1,
        "centre opening": history["centre.opening"][-1] / sharp["centre_opening_m"][-1] - 1,
        "pressure drop": drop / sharp["tip_to_tip_pressure_drop_Pa"][-1] - 1,
    }


def _injection(
    bench: Bench, model: str, refinement: int, flux: float, others: dict[str, float]
) -> None:
    with bench.figure(f"injection-{model}", FLUX_AXES) as (panel,):
        for angle in (30, 45, 60) if bench.thorough else (45,):
            errors = injection_run(bench, panel, model, angle, 0.02, refinement)[1]
            bench.at_most(
                f"{angle} degrees: normalised top flux, at all times", errors["flux"], flux
            )
            for name, tolerance in others.items():
                bench.within(f"{angle} degrees: {name}", errors[name], tolerance)


def injection_paper(bench: Bench) -> None:
    """The paper's injection example with its own model, against a sharp crack."""
    _injection(
        bench, "paper", 5 if bench.thorough else 3, 0.02, {"heave": 0.03, "centre opening": 0.08}
    )


def injection(bench: Bench) -> None:
    """The paper's injection example with the default model, against a sharp cubic-law crack."""
    _injection(
        bench,
        "default",
        3 if bench.thorough else 2,
        0.01,
        {"centre opening": 0.03, "pressure drop": 0.05},
    )

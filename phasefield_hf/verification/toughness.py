"""Growing plane-strain cracks whose fluid has no viscosity to speak of."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, along_crack, centred

GROWTH_AXES = (
    ("time (s)", "half length (m)"),
    ("time (s)", "centre opening (mm)"),
    ("time (s)", "net pressure (MPa)"),
)
QUANTITIES = ("half length", "centre opening", "pressure")


def compare_growth(
    panels: list[Any], label: str, case: Case, results: Results, truth: exact.Growth
) -> dict[str, NDArray]:
    """Draw a run against a reference, and return its errors at each step."""
    history = results.history
    size = (
        history["crack_length"] / 2
        if case.domain.dimension == 2
        else np.sqrt(history["crack_area"] / np.pi)
    )
    computed = (size, history["well.opening"], history["well.pressure"] - case.in_situ.sigma_yy)
    expected = (truth.length, truth.opening, truth.pressure)
    for panel, ours, theirs, unit in zip(panels, computed, expected, (1, 1e3, 1e-6), strict=False):
        first = not panel.lines
        panel.plot(history["time"], unit * ours, label=label)
        panel.plot(
            history["time"], unit * theirs, label="reference" if first else None, **REFERENCE
        )
    return {name: a / b - 1 for name, a, b in zip(QUANTITIES, computed, expected, strict=True)}


def toughness_run(
    bench: Bench, panels: list[Any], name: str, label: str, case: Case, progress: bool = False
) -> tuple[Results, dict[str, NDArray]]:
    """Returns the errors from t = 1 s on."""
    results = bench.run(name, case, progress)
    time = results.history["time"]
    errors = compare_growth(panels, label, case, results, exact.kgd_toughness(case, time))
    return results, {quantity: error[time > 1 - 1e-9] for quantity, error in errors.items()}


def demo(bench: Bench) -> None:
    """A coarse hydraulic fracture against the exact solution, with a report."""
    overrides = {
        "phase_field.length": 0.03,
        "time.steps": 20,
        "output.report": True,
        "output.frames": 20,
    }
    case = bench.case("benchmarks/kgd_tight", overrides)
    with bench.figure("demo", *GROWTH_AXES) as panels:
        errors = toughness_run(bench, panels, "demo", "computed", case, progress=True)[1]
    for quantity, error in errors.items():
        bench.within(f"{quantity}, from t = 1 s on", error, 0.04)


def kgd(bench: Bench) -> None:
    """The toughness-dominated KGD fracture with the default model."""
    with bench.figure("kgd", *GROWTH_AXES, ("x (m)", "opening at 4 s (mm)")) as panels:
        for refinement in (2, 4) if bench.thorough else (2,):
            overrides = centred(160, 0.25, mirrored=True) | {"mesh.refinement": refinement}
            case, label = bench.case("benchmarks/kgd_tight", overrides), f"L/h = {refinement}"
            results, errors = toughness_run(bench, panels, f"kgd-r{refinement}", label, case)
            for quantity, error in errors.items():
                bench.within(f"{label}: {quantity}, from t = 1 s on", error, 0.02)
            line, truth = along_crack(case, results), exact.kgd_toughness(case, np.array(4.0))
            expected = exact.sneddon_opening(case.rock, truth.pressure, truth.length, line["s"])
            inner = line["s"] < 0.8 * truth.length
            bench.within(
                f"{label}: opening out to 0.8 a", line["opening"][inner] / expected[inner] - 1, 0.04
            )
            panels[3].plot(line["s"], 1e3 * line["opening"], label=label)
            panels[3].plot(line["s"], 1e3 * expected, **REFERENCE)

            overrides |= {"time.end": 0.7, "time.steps": 35}
            early = bench.run(
                f"kgd-r{refinement}-start", bench.case("benchmarks/kgd_tight", overrides)
            )
            peak = early.history["well.pressure"].max() / exact.griffith_pressure(case.rock, 0.25)
            bench.within(f"{label}: pressure at initiation", peak - 1, 0.1)


def kgd_inclined(bench: Bench) -> None:
    """The same fracture at an angle to the mesh, L/h = 4."""
    with bench.figure(
        "kgd-inclined", *GROWTH_AXES, ("along the crack (m)", "off the line (L)")
    ) as panels:
        for angle in (15, 30, 45) if bench.thorough else (30,):
            overrides = centred(160, 0.25, angle) | {
                "mesh.refinement": 4,
                "mesh.angle": 0,
                "time.steps": 20,
            }
            case, label = bench.case("benchmarks/kgd_tight", overrides), f"{angle} degrees"
            results, errors = toughness_run(bench, panels, f"kgd-a{angle}", label, case)
            for quantity, error in errors.items():
                bench.within(f"{label}: {quantity}, from t = 1 s on", error, 0.03)
            line = along_crack(case, results)
            panels[3].plot(line["s"], line["off"] / 0.02, label=label)
            bench.at_most(
                f"{label}: distance from the line, in L", np.abs(line["off"]).max() / 0.02, 1
            )


def kgd_paper(bench: Bench) -> None:
    """The paper's KGD example with its own model, and where its opening holds."""
    overrides = centred(20, 0.25, mirrored=True) | {
        "time.steps": 10,
        "mesh.refinement": 4,
        "phase_field.length": 0.015,
        "solver.tolerance": 3e-3,
    }
    case = bench.case("benchmarks/kgd", overrides)
    with bench.figure("kgd-paper", *GROWTH_AXES) as panels:
        results, errors = toughness_run(bench, panels, "kgd-paper", "the paper's model", case)
    for quantity, tolerance in zip(QUANTITIES, (0.1, 0.08, 0.15), strict=True):
        bench.within(f"{quantity} at 4 s", errors[quantity][-1], tolerance)
    line, truth = along_crack(case, results), exact.kgd_toughness(case, np.array(4.0))
    with bench.figure("two-openings", ("x (m)", "opening at 4 s (mm)")) as (panel,):
        panel.axvspan(0, 0.25, color="#e6eaee", label="initial crack")
        panel.plot(line["s"], 1e3 * line["opening"], label="pointwise")
        panel.plot(line["s"], 1e3 * line["opening_integral"], label="integral")
        expected = exact.sneddon_opening(case.rock, truth.pressure, truth.length, line["s"])
        panel.plot(line["s"], 1e3 * expected, label="exact", **REFERENCE)
    grown = (line["s"] > 0.4) & (line["s"] < 0.8)
    bench.note(
        "pointwise over integral opening in the grown crack",
        np.median(line["opening"][grown] / line["opening_integral"][grown]),
    )

"""The paper's sweeps and result figures, for its model and the default one.

Errors are reported, not checked. Each sweep goes from its cheapest case to its dearest, redraws
its figure after each, and names a case that is past this machine's limits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from phasefield_hf import CaseError, SolverError, load_results
from phasefield_hf.verification.bench import DEFAULT_MODEL, Bench, centred
from phasefield_hf.verification.porous import FLUX_AXES, injection_run
from phasefield_hf.verification.static import OPENING_AXES, sneddon_run
from phasefield_hf.verification.toughness import GROWTH_AXES, toughness_run

MODELS = ("default", "paper")
#: One run: (L, L/h, an angle).
Setting = tuple[float, int, float]
Draw = Callable[[Bench, list[Any], str, Setting], dict[str, Any]]


def _sweep(
    bench: Bench,
    name: str,
    axes: Sequence[tuple[str, str]],
    draw: Draw,
    figures: dict[str, list[Setting]],
) -> None:
    settings = sorted(
        {s for group in figures.values() for s in group}, key=lambda s: (s[1] ** 2 / s[0], s)
    )
    done: dict[str, list[Setting]] = {model: [] for model in MODELS}
    for setting in settings:
        for model in MODELS:
            label = f"{model}, L = {setting[0]:g}, L/h = {setting[1]}, {setting[2]:g} degrees"
            try:
                for title, group in figures.items():
                    if setting in group:
                        with bench.figure(f"{name}-{title}-{model}", *axes) as panels:
                            for other in (s for s in done[model] if s in group):
                                draw(bench, panels, model, other)
                            errors = draw(bench, panels, model, setting)
            except CaseError as error:
                if "limits." not in str(error):
                    raise
                bench.say(f"  {label}: too large to run here. {error}")
                continue
            except SolverError as error:
                bench.say(f"  {error}")
                bench.at_most(f"{label}: runs that failed", 1, 0)
                continue
            done[model].append(setting)
            for quantity, value in errors.items():
                bench.within(f"{label}: {quantity}", value)


def _maps(bench: Bench, name: str, runs: dict[str, str], field: str, view: Sequence[float]) -> None:
    """A field of several runs, side by side."""
    with bench.figure(name, *[("x (m)", "y (m)")] * len(runs)) as panels:
        for panel, (title, folder) in zip(panels, runs.items(), strict=True):
            grid = load_results(bench.directory / folder).fields().triangulate()
            values = grid[field] if grid[field].ndim == 1 else grid[field][:, 1]
            triangles = grid.cells.reshape(-1, 4)[:, 1:]
            image = panel.tricontourf(*grid.points.T[:2], triangles, values, 20)
            panel.set(title=title, xlim=view[:2], ylim=view[2:], aspect="equal")
            panel.figure.colorbar(image, ax=panel, shrink=0.7)


def sweep_sneddon(bench: Bench) -> None:
    """The paper's Sneddon figures: L, L/h and the angle of the cells."""
    lengths = (0.02, 0.01, 0.005)
    figures: dict[str, list[Setting]] = {
        "length": [(length, 10, 0) for length in lengths],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
        "angle": [(0.01, 10, angle) for angle in (0, 33.7, 45)],
    }
    _sweep(
        bench,
        "sweep-sneddon",
        [OPENING_AXES],
        lambda b, panels, model, s: sneddon_run(b, panels[0], model, *s),
        figures,
    )
    runs = {f"L = {length:g}": f"sneddon-paper-L{length:g}-r10-a0" for length in lengths}
    _maps(bench, "sweep-sneddon-phase-field", runs, "phase_field", (9.3, 10.7, 9.7, 10.3))


def sweep_injection(bench: Bench) -> None:
    """The paper's injection figures: the crack's angle, L and L/h, in 75 steps."""

    def draw(bench: Bench, panels: list[Any], model: str, setting: Setting) -> dict[str, Any]:
        length, refinement, angle = setting
        results, errors = injection_run(bench, panels[0], model, int(angle), length, refinement)
        if (length, refinement) == (0.02, 10):
            runs = {f"vertical displacement (m), {angle:g}°": results.directory.name}
            _maps(
                bench,
                f"sweep-injection-heave{angle:g}-{model}",
                runs,
                "displacement",
                (0, 10, 0, 10),
            )
        return {name: errors[name] for name in ("flux", "heave", "centre opening")}

    figures: dict[str, list[Setting]] = {"angle": [(0.02, 10, angle) for angle in (30, 45, 60)]}
    for angle in (30, 45):
        figures[f"length{angle}"] = [(length, 10, angle) for length in (0.03, 0.02, 0.015)]
        figures[f"mesh{angle}"] = [(0.02, refinement, angle) for refinement in (5, 10, 20)]
    _sweep(bench, "sweep-injection", [FLUX_AXES], draw, figures)


def sweep_kgd(bench: Bench) -> None:
    """The paper's KGD figures: L and L/h, in 250 steps."""

    def draw(bench: Bench, panels: list[Any], model: str, setting: Setting) -> dict[str, Any]:
        length, refinement, _ = setting
        overrides = centred(20, 0.25, mirrored=True) | (DEFAULT_MODEL if model == "default" else {})
        overrides |= {"phase_field.length": length, "mesh.refinement": refinement}
        case, label = bench.case("benchmarks/kgd", overrides), f"L = {length:g}, L/h = {refinement}"
        errors = toughness_run(
            bench, panels, f"kgd-{model}-L{length:g}-r{refinement}", label, case
        )[1]
        return {f"{name} at 4 s": np.array(error[-1]) for name, error in errors.items()}

    figures: dict[str, list[Setting]] = {
        "length": [(length, 5, 0) for length in (0.01, 0.005, 0.0025)],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
    }
    _sweep(bench, "sweep-kgd", GROWTH_AXES, draw, figures)

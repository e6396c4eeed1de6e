"""The paper's sweeps and result figures, for its model and the default one.

Errors are reported, not checked. Each sweep goes from its cheapest case to its dearest, redraws
its figure after each, and names a case that is past this machine's limits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, product
from typing import Any

from phasefield_hf import CaseError, SolverError, load_results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare
from phasefield_hf.verification.porous import FLUX_AXES, injection_run
from phasefield_hf.verification.static import OPENING_AXES, sneddon_run

MODELS = {"default": "the default model", "paper": "the paper's model"}
#: One run: (L, L/h, an angle).
Setting = tuple[float, int, float]
Draw = Callable[[Bench, list[Any], str, Setting], dict[str, Any]]


def _sweep(
    bench: Bench,
    name: str,
    axes: Sequence[tuple[str, str]],
    draw: Draw,
    figures: dict[str, list[Setting]],
    maps: Callable[[], None] = lambda: None,
) -> None:
    settings = sorted({*chain(*figures.values())}, key=lambda s: (s[1] ** 2 / s[0], s))
    done: list[tuple[str, Setting]] = []
    for setting, model in product(settings, MODELS):
        label = f"{model}, L = {setting[0]:g}, L/h = {setting[1]}, {setting[2]:g} degrees"
        try:
            for title in (title for title, group in figures.items() if setting in group):
                with bench.figure(f"{name}-{title}", *axes, *axes, rows=min(len(axes), 2)) as both:
                    panels = {"paper": both[: len(axes)], "default": both[len(axes) :]}
                    for key, words in MODELS.items():
                        panels[key][len(axes) // 2].set_title(words)
                    for key, other in (run for run in done if run[1] in figures[title]):
                        draw(bench, panels[key], key, other)
                    errors = draw(bench, panels[model], model, setting)
        except CaseError as error:
            if "limits." not in str(error):
                raise
            bench.say(f"  {error}")
            bench.note(f"{label}: too large to run here", None)
        except SolverError as error:
            bench.say(f"  {error}")
            bench.at_most(f"{label}: runs that failed", 1, 0)
        else:
            done.append((model, setting))
            for quantity, value in errors.items():
                bench.within(f"{label}: {quantity}", value)
            maps()


def _maps(bench: Bench, name: str, runs: dict[str, str], field: str, view: Sequence[float]) -> None:
    """A field of those runs that have finished, side by side. Displacement is vertical, in mm."""
    runs = {title: folder for title, folder in runs.items() if folder in bench.finished}
    if not runs:
        return
    rows = 2 if len(runs) == 4 else 1
    with bench.figure(name, *[("x (m)", "y (m)")] * len(runs), rows=rows) as panels:
        for panel, (title, folder) in zip(panels, runs.items(), strict=True):
            grid = load_results(bench.directory / folder).fields().triangulate()
            scalar = grid[field].ndim == 1
            values, label = (grid[field], "d") if scalar else (1e3 * grid[field][:, 1], "u_y (mm)")
            triangles = grid.cells.reshape(-1, 4)[:, 1:]
            image = panel.tricontourf(*grid.points.T[:2], triangles, values, 20)
            panel.set(title=title, xlim=view[:2], ylim=view[2:], aspect="equal")
            panel.figure.colorbar(image, ax=panel, shrink=0.7, label=label)


def sweep_sneddon(bench: Bench) -> None:
    """The paper's Sneddon figures: L, L/h and the angle of the cells."""
    lengths = (0.02, 0.01, 0.005)
    figures: dict[str, list[Setting]] = {
        "length": [(length, 10, 0) for length in lengths],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
        "angle": [(0.01, 10, angle) for angle in (0, 33.7, 45)],
    }
    runs = {f"L = {length:g}": f"sneddon-paper-L{length:g}-r10-a0" for length in lengths}
    maps = partial(_maps, bench, "sweep-sneddon-phase-field", runs, "phase_field", (9.3, 10.7) * 2)

    def draw(bench: Bench, panels: list[Any], model: str, setting: Setting) -> dict[str, Any]:
        return sneddon_run(bench, panels[0], model, *setting)

    _sweep(bench, "sweep-sneddon", [OPENING_AXES], draw, figures, maps)


def sweep_injection(bench: Bench) -> None:
    """The paper's injection figures: the crack's angle, L and L/h, in 75 steps.

    The errors are the largest of the top flux over the influx, and those at the end of the others.
    """

    def draw(bench: Bench, panels: list[Any], model: str, setting: Setting) -> dict[str, Any]:
        length, refinement, angle = setting
        errors = injection_run(bench, panels[0], model, int(angle), length, refinement)
        return {name: errors[name] for name in ("flux", "heave", "centre opening")}

    figures: dict[str, list[Setting]] = {"angle": [(0.02, 10, angle) for angle in (30, 45, 60)]}
    for angle in (30, 45):
        figures[f"length{angle}"] = [(length, 10, angle) for length in (0.03, 0.02, 0.015)]
        figures[f"mesh{angle}"] = [(0.02, refinement, angle) for refinement in (5, 10, 20)]
    runs = {
        f"{MODELS[model]}, {angle}°": f"injection-{model}-a{angle}-L0.02-r10"
        for angle, model in product((30, 60), reversed(MODELS))
    }
    maps = partial(_maps, bench, "sweep-injection-heave", runs, "displacement", (0, 10, 0, 10))
    _sweep(bench, "sweep-injection", [FLUX_AXES], draw, figures, maps)


def sweep_kgd(bench: Bench) -> None:
    """The paper's KGD figures: L and L/h, in 250 steps, on half the domain."""

    def draw(bench: Bench, panels: list[Any], model: str, setting: Setting) -> dict[str, Any]:
        length, refinement, _ = setting
        keys = {"phase_field.length": length, "mesh.refinement": refinement, "model.preset": model}
        case = bench.case("benchmarks/kgd", centred(20, 0.25, mirrored=True) | keys)
        results = bench.run(
            f"kgd-{model}-L{length:g}-r{refinement}", case, balanced=model == "default"
        )
        truth = exact.kgd_toughness(case, results.history["time"])
        errors = compare(panels, f"L = {length:g}, L/h = {refinement}", case, results, truth)
        return {f"{name} at 4 s": error[-1] for name, error in errors.items()}

    figures: dict[str, list[Setting]] = {
        "length": [(length, 5, 0) for length in (0.01, 0.005, 0.0025)],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
    }
    _sweep(bench, "sweep-kgd", GROWTH_AXES, draw, figures)

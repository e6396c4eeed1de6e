"""The paper's sweeps and result figures, with its own model.

Each goes from its cheapest case to its dearest, redraws its figures after each, and names a case
that is past this machine's limits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import CaseError, SolverError, load_results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench
from phasefield_hf.verification.growth import GROWTH_AXES, QUANTITIES, Errors, compare
from phasefield_hf.verification.kgd_cases import paper_kgd
from phasefield_hf.verification.porous import FLUX_AXES, injection_run
from phasefield_hf.verification.static import OPENING_AXES, sneddon_run

#: One run: (L, L/h, an angle).
Setting = tuple[float, int, float]
#: Solves a run or reads it back, draws it on some panels, and gives its errors.
Draw = Callable[[list[Any], Setting], dict[str, Any]]
#: The paper's KGD step, the first that ends past 1 s, and those of the runs that stop there.
STEP, ONE_SECOND = 0.016, 63
SHORT = [(0.0025, 5, 0), (0.005, 20, 0)]


def _sweep(
    bench: Bench,
    name: str,
    axes: Sequence[tuple[str, str]],
    draw: Draw,
    figures: dict[str, list[Setting]],
    maps: Callable[[], None] = lambda: None,
    limits: Callable[[Setting, str], tuple[float, ...]] = lambda *_: (),
) -> None:
    done: list[Setting] = []
    for setting in sorted({*chain(*figures.values())}, key=lambda s: (s[1] ** 2 / s[0], s)):
        label = f"L = {setting[0]:g}, L/h = {setting[1]}, {setting[2]:g} degrees"
        try:
            for title in (title for title, group in figures.items() if setting in group):
                with bench.figure(f"{name}-{title}", *axes) as panels:
                    for other in (run for run in done if run in figures[title]):
                        draw(panels, other)
                    errors = draw(panels, setting)
        except CaseError as error:
            if "limits." not in str(error):
                raise
            bench.say(f"  {error}")
            bench.note(f"{label}: too large to run here", None)
        except SolverError as error:
            bench.say(f"  {error}")
            bench.at_most(f"{label}: runs that failed", 1, 0)
        else:
            done.append(setting)
            for quantity, value in errors.items():
                bench.within(f"{label}: {quantity}", value, *limits(setting, quantity))
            maps()


def _maps(
    bench: Bench, name: str, runs: dict[str, str], paint: Callable[[Any, Any], None], view: NDArray
) -> None:
    """Those runs that have finished, side by side."""
    if runs := {title: folder for title, folder in runs.items() if folder in bench.finished}:
        with bench.figure(name, *[("x (m)", "y (m)")] * len(runs)) as panels:
            for panel, (title, folder) in zip(panels, runs.items(), strict=True):
                paint(panel, load_results(bench.directory / folder).fields())
                panel.set(title=title, xlim=view[0], ylim=view[1], aspect="equal")


def _contours(label: str, values: Callable[[Any], NDArray], panel: Any, grid: Any) -> None:
    grid = grid.triangulate()
    image = panel.tricontourf(
        *grid.points.T[:2], grid.cells.reshape(-1, 4)[:, 1:], values(grid), 20
    )
    panel.figure.colorbar(image, ax=panel, shrink=0.7, label=label)


_damage = partial(_contours, "d", lambda grid: grid["phase_field"])
_heave = partial(_contours, "u_y (mm)", lambda grid: 1e3 * grid["displacement"][:, 1])


def _cells(panel: Any, grid: Any) -> None:
    from matplotlib.collections import PolyCollection

    _damage(panel, grid)
    corners = grid.points[grid.cells.reshape(-1, 5)[:, 1:], :2]
    panel.add_collection(PolyCollection(corners, facecolor="none", edgecolor="w", linewidth=0.3))


def sweep_sneddon(bench: Bench) -> None:
    """The paper's Sneddon figures: L, L/h and the angle of the cells.

    The profile's error is its L2 norm over |x| < 0.9 a.
    """
    lengths, angles = (0.02, 0.01, 0.005), (0, 33.7, 45)
    figures: dict[str, list[Setting]] = {
        "length": [(length, 10, 0) for length in lengths],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
        "angle": [(0.01, 10, angle) for angle in angles],
    }

    def maps() -> None:
        runs = {f"L = {length:g}": f"sneddon-paper-L{length:g}-r10-a0" for length in lengths}
        _maps(bench, "sweep-sneddon-phase-field", runs, _damage, np.tile((9.3, 10.7), (2, 1)))
        runs = {f"{angle:g}°": f"sneddon-paper-L0.01-r10-a{angle:g}" for angle in angles}
        _maps(bench, "sweep-sneddon-cells", runs, _cells, np.array([(10.46, 10.52), (9.97, 10.03)]))

    def draw(panels: list[Any], setting: Setting) -> dict[str, Any]:
        return sneddon_run(bench, panels[0], "paper", *setting)

    _sweep(bench, "sweep-sneddon", [OPENING_AXES], draw, figures, maps)


def sweep_injection(bench: Bench) -> None:
    """The paper's injection figures: the crack's angle, L and L/h, in 75 steps.

    The errors are the largest of the top flux over the influx, and those at the end of the others.
    """

    def draw(panels: list[Any], setting: Setting) -> dict[str, Any]:
        length, refinement, angle = setting
        errors = injection_run(bench, panels[0], "paper", int(angle), length, refinement)
        return {name: errors[name] for name in ("flux", "heave", "centre opening")}

    figures: dict[str, list[Setting]] = {"angle": [(0.02, 10, angle) for angle in (30, 45, 60)]}
    for angle in (30, 45):
        figures[f"length{angle}"] = [(length, 10, angle) for length in (0.03, 0.02, 0.015)]
        figures[f"mesh{angle}"] = [(0.02, refinement, angle) for refinement in (5, 10, 20)]
    runs = {f"{angle}°": f"injection-paper-a{angle}-L0.02-r10" for angle in (30, 60)}
    maps = partial(_maps, bench, "sweep-injection-heave", runs, _heave, np.tile((0, 10), (2, 1)))
    _sweep(bench, "sweep-injection", [FLUX_AXES], draw, figures, maps)


def sweep_kgd(bench: Bench) -> None:
    """The paper's KGD figures: L and L/h, in its steps of 16 ms, to 4 s.

    A quarter of `kgd.toml`, with `mesh.window`. Errors are the largest from 1 s on. The two finest
    runs stop at 1 s.
    """
    late: dict[Setting, Errors] = {}

    def draw(panels: list[Any], setting: Setting) -> Errors:
        length, refinement, _ = setting
        short = (
            {"time.steps": ONE_SECOND, "time.end": ONE_SECOND * STEP} if setting in SHORT else {}
        )
        case = paper_kgd(bench, length, refinement, short)
        results = bench.run(f"kgd-paper-L{length:g}-r{refinement}", case, balanced=False)
        truth = exact.kgd_toughness(case, results.history["time"])
        errors = compare(panels, f"L = {length:g}, L/h = {refinement}", case, results, truth)
        late[setting] = {name: error[ONE_SECOND - 1 :] for name, error in errors.items()}
        return {name + ", at 1 s only" * bool(short): e for name, e in late[setting].items()}

    def limits(setting: Setting, quantity: str) -> tuple[float, ...]:
        """The limit, and the known miss."""
        return (0.04, 0.043) if (setting[1], quantity) == (10, "centre opening") else ()

    figures: dict[str, list[Setting]] = {
        "length": [(length, 5, 0) for length in (0.01, 0.005, 0.0025)],
        "mesh": [(0.005, refinement, 0) for refinement in (5, 10, 20)],
    }
    _sweep(bench, "sweep-kgd", GROWTH_AXES, draw, figures, limits=limits)
    for coarse, fine in pairwise(setting for setting in figures["mesh"] if setting in late):
        for name in QUANTITIES:
            new = np.abs(late[fine][name])
            ratio = new.max() / np.abs(late[coarse][name][: len(new)]).max()
            bench.at_most(f"error at L/h = {fine[1]} over that at {coarse[1]}: {name}", ratio, 1)

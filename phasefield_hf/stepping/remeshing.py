"""The next mesh of a run: the last one refined, or one made anew around the cracks' tips."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, Crack
from phasefield_hf.mesh.boxes.window import Window
from phasefield_hf.mesh.build import rays
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.sharp.midlines import Midlines, Wakes
from phasefield_hf.mesh.sharp.relaying import Ground, Layout, relaid
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.interface import Outgrown, Tips
from phasefield_hf.parallel import largest
from phasefield_hf.stepping.problem import MakeModel, Problem

#: A crack that runs out of fine cells gets this many L more, by dimension. Without a sharp wake it
#: gets this part of its size, if that is more.
LOOKAHEAD, LOOKAHEAD_SHARE = {2: 8.0, 3: 4.0}, 0.1
#: The first wakes are at least so many L long for each tip. Shorter ones would save no cells.
FIRST_WAKE = 10.0
#: A tip stays in its row of cells if the sine of twice its angle to that is below this.
ALIGNED = 0.1


class Stages(Protocol):
    """The case as the run has changed it."""

    def on(self, grid: Grid) -> tuple[Case, MakeModel]:
        """That case, and what makes its model."""

    def add(self, cracks: tuple[Crack, ...], time: float, parents: tuple[int, ...]) -> None:
        """Cracks have started: at the tips of their `parents`, if they have any."""

    def double(self, cracks: tuple[Crack, ...]) -> None:
        """Go on from these cracks with twice the L."""

    def first_grid(self) -> Grid:
        """That of a run which began with the case as it is now."""

    def ground(self) -> Ground:
        """What a mesh is made anew from."""


class Remeshed(NamedTuple):
    """A grid, and what makes the accepted state of the problem on it whole."""

    grid: Grid
    mend: Callable[[Problem], None]


def enlarged(old: Problem, stages: Stages) -> Remeshed:
    """With fine cells ahead of the tips, holding the accepted state and the trial one."""
    if old.case.mesh.window:
        return _window_moved(old)
    zone, n, tips = old.damage.zone, old.case.domain.dimension, old.cracks.tips()
    count, tips = len(tips.points), _with_leeway(tips, old.case, zone)
    ahead = LOOKAHEAD[n] * zone.length
    far = max(
        ahead, LOOKAHEAD_SHARE * old.cracks.size() ** (1 / (old.case.domain.body_dimension - 1))
    )
    targets, broken = (old.fine_zone.targets(tips, length) for length in (far, 0.0))
    old.shelve()
    if midlines := old.model.midlines():
        paths, sharp = rays(*tips, ahead, zone.size), old.grid.has_wakes
        wakes = _wakes(midlines, paths, zone)
        if sharp or wakes.length > FIRST_WAKE * zone.length * count:
            return _anew(old, Layout(stages.ground(), wakes, np.r_[broken, paths]), False)
    return Remeshed(old.grid_around(targets, zone), lambda _: None)


def _window_moved(old: Problem) -> Remeshed:
    def tip() -> float:
        return largest(old.comm, old.space.points[old.d > old.damage.broken, 0])

    trial, zone = tip(), old.damage.zone
    old.shelve()
    grid = Window.of(old.case).moved(old.grid, tip(), trial, zone.reach(zone.first))
    return Remeshed(grid, lambda _: None)


def _with_leeway(tips: Tips, case: Case, zone: Zone) -> Tips:
    """A plane tip at a slant to the cells breaks nodes a cell to either side of its way."""
    if case.domain.dimension == 3:
        return tips
    heading = np.arctan2(*tips.onward.T[::-1]) - np.radians(case.mesh.angle)
    slanted = np.abs(np.sin(2 * heading)) > ALIGNED
    points, onward = tips.points[slanted], tips.onward[slanted]
    aside = zone.size * onward[:, ::-1] * (-1, 1)
    return Tips(
        np.r_[tips.points, points + aside, points - aside], np.r_[tips.onward, onward, onward]
    )


def doubled(old: Problem, stages: Stages, grown: Outgrown) -> Remeshed:
    """For twice the L: at the tips alone, or else along a crack that is broken again."""
    stages.double(grown.cracks)
    if grown.midlines is None:

        def mend(new: Problem) -> None:
            new.model.inherit(old.model, new.solve_damage)
            new.store()

        return Remeshed(stages.first_grid(), mend)
    ground = stages.ground()
    paths = rays(*old.cracks.tips(), (LOOKAHEAD[2] + 1) * ground.zone.length, ground.zone.size)
    wakes = _wakes(grown.midlines, paths[:0], ground.zone)
    return _anew(old, Layout(ground, wakes, paths), True)


def _wakes(midlines: Midlines, paths: NDArray, zone: Zone) -> Wakes:
    """A band stays wide, or becomes so again, where a tip is heading for it."""
    return Wakes(replace(midlines, kept=np.r_[midlines.kept, paths]), zone.length, zone.size)


def _anew(old: Problem, layout: Layout, with_tips: bool) -> Remeshed:
    held = old.model.holdings()
    return Remeshed(relaid(old.grid, layout, old.cargo()), lambda new: new.settle(held, with_tips))

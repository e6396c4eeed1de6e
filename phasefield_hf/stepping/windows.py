"""When staggering in a window around the tips pays, and where that window lies."""

import math
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.linear.options import NotConverged
from phasefield_hf.linear.solver import DIRECT_UP_TO
from phasefield_hf.parallel import joined, largest
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.window import Fields, Inside, Window

#: The window is a disc for each tip. In L: how much wider its radius is than the band's, and how
#: far its centre is ahead of the tip.
WIDER, AHEAD = 2.75, 1.8
#: Changes of d count above this value. Those in its tails follow the tip without any staggering.
TIP_DAMAGE = 0.5
#: A tip is at rest while d changes there by less than this part of its largest change.
RESTING = 0.1
#: A window costs about ten staggers of the whole problem a step, and saves more the more cells
#: a tip has to cross. So it may hold this share of the assembled cells, times L / h - 1.
LARGEST_SHARE = 0.06
#: So many times more where each stagger would factorise all the fields together.
WHOLE = 2.5
#: Its rim joins all discs in one dense matrix, which soon costs more than the rest.
MOST_DISCS = 4
#: The rest is linearised again when the first unknown has changed by this part.
DRIFT = 0.15


def windows_can_help(problem: Problem) -> bool:
    """They need a factorisation of the rest. A 3D front is too long, and layers are not linear."""
    case, solver = problem.case, problem.case.solver
    factorises = solver.linear != "krylov" and problem.system.x.size < DIRECT_UP_TO[2]
    plane = case.domain.dimension == 2 and not problem.model.lags_everywhere
    plane = (
        plane
        and not problem.grid.has_layers
        and not os.environ.get("NOWIN")
        and problem.model.midlines() is None
    )
    return problem.grows and plane and solver.accelerate and factorises


class Windows:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._length = problem.damage.zone.length
        self._radius = problem.damage.zone.radius + WIDER * self._length
        self._leading = problem.space[next(iter(problem.system.fields))]
        self._window: Window | None = None
        self._centres = self._linearised = np.zeros(0)
        self._step, self._declined = 0.0, False

    @property
    def in_use(self) -> bool:
        return self._window is not None

    def begin_step(self) -> None:
        self._declined = False

    def ready(self, change: NDArray) -> bool:
        """Whether a stagger's largest `change` of d is in the window, which is moved if need be."""
        problem, space = self._problem, self._problem.space
        if self._declined:
            return False
        change = np.abs(change) * (problem.d > TIP_DAMAGE)
        size = largest(space.comm, change)
        if not problem.case.solver.tolerance <= size < math.inf:
            return False
        spot = joined(space.comm, space.points[change == size])[0]
        # A change just beyond the rim is the wake of the same tip.
        if not self._current() or _distance(self._centres, spot) > 2 * self._radius:
            with problem.timings("setup"):
                self._place(change > RESTING * size, spot)
        return self._current() and _distance(self._centres, spot) < self._radius - self._length

    def _current(self) -> bool:
        """Whether there is a window, and its linearisation of the rest still serves."""
        comm = self._problem.comm
        if self._window is None or not math.isclose(self._problem.step, self._step):
            return False
        moved = (self._leading - self._linearised)[self._window.outside]
        return largest(comm, moved) <= DRIFT * largest(comm, self._linearised)

    def _place(self, active: NDArray, spot: NDArray) -> None:
        problem, changing, comm = self._problem, self._problem.model.changing, self._problem.comm
        tips, onward = problem.fine_zone.near(problem.cracks.tips(), active, 2 * self._length)
        centres = _merged(tips + AHEAD * self._length * onward, self._radius)
        if _distance(centres, spot) >= self._radius - self._length:
            return
        cells = KDTree(centres).query(problem.grid.centres)[0] < self._radius
        share = comm.allreduce(cells[changing].sum()) / comm.allreduce(len(changing))
        most = LARGEST_SHARE * min(problem.case.mesh.refinement - 1, 6)
        most *= WHOLE if problem.newton.linear.name == "kept" else 1
        linked = largest(comm, problem.system.linked[problem.space.cell_nodes[cells]])
        self._declined = bool(linked) or len(centres) > MOST_DISCS or not 0 < share < most
        self.destroy()
        if self._declined:
            return
        self._centres, self._step = centres, problem.step
        self._linearised = self._leading.copy()
        try:
            self._window = Window(problem, cells)
        except NotConverged:
            self._declined = True

    def solve(self, work: Callable[[Inside], bool], former: Fields) -> bool:
        """Returns `work`'s word on whether the tips settled. After a failure, the step goes on
        without a window."""
        assert self._window is not None
        try:
            with self._problem.timings("tips"):
                settled = self._window.solve(work, former)
        except NotConverged:
            settled, self._declined = False, True
        if not settled:
            self.destroy()
        return settled

    def destroy(self) -> None:
        if self._window is not None:
            self._window.destroy()
        self._window = None


def _distance(centres: NDArray, point: NDArray) -> float:
    return float(np.linalg.norm(centres - point, axis=1).min(initial=np.inf))


def _merged(points: NDArray, distance: float) -> NDArray:
    """The means of the clusters of points."""
    means = []
    while len(points):
        near = np.linalg.norm(points - points[0], axis=1) < distance
        means.append(points[near].mean(axis=0))
        points = points[~near]
    return np.reshape(means, (-1, points.shape[1]))

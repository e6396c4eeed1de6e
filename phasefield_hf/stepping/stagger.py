"""One step, as the paper solves it: the hydromechanics and the phase field in turn.

`Safeguards` keeps that from going round for ever, and an `Acceleration` may shorten it.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.linear.options import NotConverged
from phasefield_hf.parallel import largest
from phasefield_hf.stepping.newton import FINAL
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.safeguards import Safeguards

UNSETTLED = "staggering did not settle in {} iterations"


@dataclass(frozen=True)
class Stagger:
    """One that has been made."""

    #: The phase field that the other unknowns were solved with, and the bounds of the new one.
    before: NDArray
    bounds: tuple[NDArray, NDArray]
    #: The largest change of the phase field, or of a lagged field that feeds back.
    change: float


class Acceleration(Protocol):
    #: Of the next stagger's Newton solve.
    accuracy: float

    def confirms(self) -> bool:
        """Whether a stagger that has changed nothing was accurate enough to end with."""

    def improve(self, last: Stagger) -> None:
        """Replace the phase field by a better guess."""


def stagger(problem: Problem, guard: Safeguards, accuracy: float, tolerance: float) -> Stagger:
    cracks, d, before = problem.cracks, problem.d, problem.d.copy()
    with problem.timings("band"):
        if guard.has_moved_on(d):
            cracks.reorient()
        cracks.follow_damage(guard.cycling)
    change = _hydromechanics(problem, accuracy, guard.cycling)
    with problem.timings("phase_field"):  # Eq. (39)
        bounds = guard.bounds(d, *cracks.damage_bounds())
        problem.solve_damage(*bounds, tolerance / 30)
    moved = largest(problem.comm, d - before)
    guard.watch(d, moved)
    return Stagger(before, bounds, max(change, moved))


def _hydromechanics(problem: Problem, accuracy: float, monotone: bool) -> float:
    """All of a stagger but the phase field. Returns the change of the lagged fields."""
    problem.effort["staggered_iterations"] += 1
    with problem.timings("hydromechanics"):  # Eqs. (38) and (40)
        if problem.model.lags_everywhere:
            problem.system.refresh(same_matrix=False)
        problem.newton.solve(accuracy)
    with problem.timings("band"):  # Algorithm 1
        change = problem.model.update(monotone)
    if change == np.inf:
        raise NotConverged("the flow does not settle")
    return change


def grow(problem: Problem, faster: Acceleration) -> bool:
    """Stagger until nothing changes. Returns False if the cracks run out of fine cells first."""
    guard, solver = Safeguards(problem), problem.case.solver
    most, tolerance = solver.max_staggers, solver.tolerance
    while guard.idle < most:
        last = stagger(problem, guard, faster.accuracy, tolerance)
        if last.change < tolerance:
            problem.d[:] = last.before
            if faster.confirms() and problem.newton.confirms():
                return True
        else:
            faster.improve(last)
            if problem.near_edge():
                return False
    raise NotConverged(UNSETTLED.format(most))


def hold(problem: Problem) -> None:
    """The same where nothing grows, and only the lagged fields have to settle."""
    solver = problem.case.solver
    if problem.predict():
        problem.model.update(monotone=False)
    for _ in range(solver.max_staggers):
        if _hydromechanics(problem, FINAL, False) < solver.tolerance and problem.newton.confirms():
            return
    raise NotConverged(UNSETTLED.format(solver.max_staggers))

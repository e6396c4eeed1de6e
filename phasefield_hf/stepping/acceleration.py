"""What shortens the staggers of growth: rough solves, Anderson's extrapolation, and windows."""

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.stepping.anderson import Anderson
from phasefield_hf.stepping.newton import FAIR, FINAL, ROUGH
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.stagger import Stagger, grow
from phasefield_hf.stepping.windows import Windows

#: While no crack moves on, the tips' window is tried this often. It is solved to this part of
#: the tolerance, so that the whole problem seldom has to send it back.
DETOURS, WINDOW_TOLERANCE = 4, 0.5


def accelerated_growth(problem: Problem, windows: Windows | None) -> bool:
    """Returns True when the step has settled, and False when it needs more fine cells."""
    if windows:
        windows.begin_step()
    tolerance = problem.case.solver.tolerance
    return grow(problem, Accelerated(problem, windows, tolerance, FINAL), tolerance, oriented=False)


def _in_window(inside: Problem) -> bool:
    tolerance = WINDOW_TOLERANCE * inside.case.solver.tolerance
    return grow(inside, Accelerated(inside, None, tolerance, ROUGH), tolerance, oriented=True)


class Accelerated:
    """`final` is the accuracy to end with."""

    def __init__(
        self, problem: Problem, windows: Windows | None, tolerance: float, final: float
    ) -> None:
        self._problem, self._windows, self._tolerance, self._final = (
            problem,
            windows,
            tolerance,
            final,
        )
        self._anderson = Anderson(problem.comm, problem.space.owned)
        # A window takes the state around it as exact, so a rough solve would mislead it.
        self._accuracy = FAIR if windows and windows.in_use else ROUGH
        #: What a stagger changes beside the unknowns, as it was before the last one.
        self._former: dict[Expr, NDArray] = {}

    def accuracy(self) -> float:
        problem = self._problem
        if self._windows:
            changed = problem.damage.unknown.symbol, *problem.cracks.lagged
            self._former = {field: problem.space[field].copy() for field in changed}
        return self._accuracy

    def confirms(self) -> bool:
        was, self._accuracy = self._accuracy, self._final
        return was == self._final

    def improve(self, last: Stagger, idle: int) -> None:
        problem, d, windows = (
            self._problem,
            self._problem.d,
            self._windows if idle <= DETOURS else None,
        )
        if problem.case.solver.accelerate and problem.cracks.slide(last.before):
            self._anderson, self._accuracy = Anderson(problem.comm, problem.space.owned), ROUGH
            return
        if windows and windows.ready(d - last.before) and self._accuracy <= FAIR:
            self._accuracy = self._final if windows.solve(_in_window, self._former) else FAIR
            self._anderson = Anderson(problem.comm, problem.space.owned)
            return
        rough = last.change > 1.5 * self._tolerance and not (windows and windows.in_use)
        self._accuracy = ROUGH if rough else self._final
        if problem.case.solver.accelerate:
            d[:] = np.clip(self._anderson.next(last.before, d), *last.bounds)

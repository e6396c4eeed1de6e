"""What shortens the staggers of growth: rough solves, sliding tips and Anderson's extrapolation."""

import numpy as np

from phasefield_hf.stepping.anderson import Anderson
from phasefield_hf.stepping.newton import FINAL, ROUGH
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.stagger import Stagger


class Accelerated:
    """Of one step, on one mesh. See `Acceleration`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.accuracy = problem, ROUGH
        self._anderson = Anderson(problem.comm, problem.space.owned)

    def confirms(self) -> bool:
        was, self.accuracy = self.accuracy, FINAL
        return was == FINAL

    def improve(self, last: Stagger) -> None:
        problem, solver = self._problem, self._problem.case.solver
        self.accuracy = ROUGH if last.change > 1.5 * solver.tolerance else FINAL
        if not solver.accelerate:
            return
        if problem.cracks.slide(last.before):
            self._anderson, self.accuracy = Anderson(problem.comm, problem.space.owned), ROUGH
        else:
            problem.d[:] = np.clip(self._anderson.next(last.before, problem.d), *last.bounds)

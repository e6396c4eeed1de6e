"""Ends staggers that cycle, and tips that oscillate."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.parallel import largest
from phasefield_hf.stepping.problem import Problem

#: Staggers are cycling if so many of them have moved d no further than two would.
CYCLE = 6
#: After so many cycles with changes of d as large as this, a tip is running ahead of its fluid and
#: falling back in turn. Then no stagger may undo the damage of an earlier one. A smaller cycle, as
#: where damage and friction take turns, counts for less.
OSCILLATIONS, OSCILLATION, SMALL_CYCLE = 3, 0.1, 0.4
#: The count in a problem's effort of the staggers that were made irreversible, and its warning.
IRREVERSIBLE = "irreversible_staggers"
OSCILLATED = (
    "In a step, a tip ran ahead and fell back in turn, and was then kept where it had got to. The "
    "crack may have been a few L too long at that time. A smaller phase_field.length may cure it."
)


class Safeguards:
    """Of one step."""

    def __init__(self, problem: Problem) -> None:
        self._comm, self._effort = problem.comm, problem.effort
        #: The d that the cracks were last oriented for, and how far past it they have moved on.
        self._peak, self._advance = np.full_like(problem.d, -1.0), problem.damage.advance
        self._earlier, self._oscillations = problem.d.copy(), 0.0
        #: The staggers since a crack last moved on, and whether they have cycled since.
        self.idle, self.cycling = 0, False

    def has_moved_on(self, d: NDArray) -> bool:
        """Counts a stagger. Only a new peak counts, so a tip that retreats turns no normals."""
        moved = largest(self._comm, np.maximum(d - self._peak, 0)) > self._advance
        if moved:
            self._peak, self.idle, self.cycling = np.maximum(self._peak, d), 0, False
        self.idle += 1
        return moved

    def bounds(self, d: NDArray, lower: NDArray, upper: NDArray) -> tuple[NDArray, NDArray]:
        if self._oscillations < OSCILLATIONS:
            return lower, upper
        self._effort[IRREVERSIBLE] += 1
        return np.maximum(lower, d), np.maximum(upper, d)

    def watch(self, d: NDArray, moved: float) -> None:
        if self.idle % CYCLE == 0:
            if largest(self._comm, d - self._earlier) < 2 * moved:
                self.cycling = True
                self._oscillations += 1 if moved > OSCILLATION else SMALL_CYCLE
            self._earlier = d.copy()

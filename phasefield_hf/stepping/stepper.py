"""Time stepping: the size of each step, its retries, and the mesh that it needs."""

import math
from collections import Counter

from phasefield_hf.case.schema import Case
from phasefield_hf.errors import SolverError
from phasefield_hf.linear.options import NotConverged
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.stepping.problem import TRIAL, MakeModel, Problem
from phasefield_hf.stepping.stagger import Outgrown, stagger
from phasefield_hf.stepping.timing import Timings
from phasefield_hf.stepping.tips import Tips, windows_can_help

MAX_CUTS = 12
#: After a cut, each success lets the step grow by this factor.
RECOVERY = 1.3
#: A crack that runs out of fine cells gets this many L more, or this part of its size.
LOOKAHEAD, LOOKAHEAD_SHARE = 8.0, 0.1


class Stepper:
    def __init__(self, case: Case, make_model: MakeModel, grid: Grid, timings: Timings) -> None:
        self._case, self._make_model, self._timings = case, make_model, timings
        #: The time that has been reached, and the step to try next.
        self.time, self.step = 0.0, case.time.end / case.time.steps
        #: Iterations and cuts, until the caller clears it.
        self.effort: Counter[str] = Counter()
        with timings("setup"):
            self._set_up(grid)

    def _set_up(self, grid: Grid) -> Problem:
        self.problem = Problem(self._case, self._make_model, grid, self._timings, self.effort)
        self._tips = Tips(self.problem) if windows_can_help(self.problem) else None
        return self.problem

    def advance(self, end: float) -> None:
        """Take as many steps as it needs to reach the time `end`."""
        cuts = 0
        while self.time < end:
            start = self.time
            stop, parts = self._plan(end)
            step = (stop - start) / max(parts, 1)
            try:
                self._attempt(start, step)
            except NotConverged as failure:
                self.problem.load()
                self.effort["step_cuts"] += 1
                cuts += 1
                if cuts > MAX_CUTS or not self._case.solves_flow:
                    raise SolverError(
                        f"{self._case.source}: no solution beyond t = {start:.6g} s, with a step "
                        f"of {step:.3g} s: {failure}. See the troubleshooting page of the manual."
                    ) from None
                self.step = step / 2
                continue
            self.problem.accept(start)
            self.time = stop if parts <= 1 else start + step
            longest = self._case.time.end / self._case.time.steps
            self.step, cuts = min(RECOVERY * self.step, longest), max(cuts - 1, 0)

    def _plan(self, end: float) -> tuple[float, int]:
        """The next time at which a step must end, and in how many steps to get there."""
        start, model, margin = self.time, self.problem.model, 1e-6 * (end - self.time)
        stop = min((t for t in model.events() if start + margin < t < end - margin), default=end)
        safe = model.longest_step(start, stop) if self._case.propagates else math.inf
        return stop, math.ceil((stop - start) / min(self.step, safe) - 1e-6)

    def _attempt(self, start: float, step: float) -> None:
        self.problem.begin_step(start, step)
        while True:
            try:
                stagger(self.problem, self._tips)
                return
            except Outgrown:
                self._remesh(start, step)

    def _remesh(self, start: float, step: float) -> None:
        """Set up the step anew on a larger fine zone, with the work so far as its first guess."""
        old, case = self.problem, self._case
        with self._timings("mesh"):
            size = old.model.crack_size() ** (1 / (case.domain.dimension - 1))
            ahead = max(LOOKAHEAD * old.damage.zone.length, LOOKAHEAD_SHARE * size)
            grid = old.enlarged_grid(ahead)
        with self._timings("setup"):
            old.destroy()
            if self._tips:
                self._tips.destroy()
            new = self._set_up(grid)
            new.tables = old.tables
            new.begin_step(start, step)
            new.load(TRIAL)
            new.model.remeshed()
        if grid.cell_count > case.limits.cells:
            new.load()
            raise SolverError(
                f"{case.source}: limits.cells: the mesh has grown to {grid.cell_count} cells. "
                "Raise the limit and resume, or use a larger phase_field.length."
            )

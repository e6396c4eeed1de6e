"""Time stepping: the size of each step, its retries, and the mesh that it needs."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

from phasefield_hf.case.schema import Case
from phasefield_hf.errors import SolverError
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.solvers import friction
from phasefield_hf.solvers.initial import set_crack_pressures
from phasefield_hf.solvers.leak_memory import LeakMemory
from phasefield_hf.solvers.ledger import Ledger
from phasefield_hf.solvers.options import NotConverged
from phasefield_hf.solvers.problem import TRIAL, Problem
from phasefield_hf.solvers.stagger import Outgrown, stagger
from phasefield_hf.solvers.timing import Timings
from phasefield_hf.solvers.tips import Tips, windows_can_help

MAX_CUTS = 12
#: After a cut, each success lets the step grow by this factor.
RECOVERY = 1.3
#: While cracks can grow, a step adds at most this part of what has been pumped so far.
VOLUME_GROWTH = 0.25
#: A crack that runs out of fine cells gets this many L more, or this part of its size.
LOOKAHEAD, LOOKAHEAD_SHARE = 8.0, 0.1


@dataclass
class Progress:
    """What carries over from step to step, beside the fields."""

    #: The time step to try next, and the one that the leak-off memory is scaled to.
    step: float
    time_scale: float
    time: float = 0.0
    ledger: Ledger = field(default_factory=Ledger)


class Stepper:
    def __init__(
        self,
        case: Case,
        grid: Grid,
        initial: InitialCracks | None,
        progress: Progress,
        timings: Timings,
    ) -> None:
        self._case, self._initial, self._timings = case, initial, timings
        self.progress = progress
        self.damping = friction.damping(case, initial)
        self._memory = LeakMemory(progress.time_scale)
        #: Iterations and cuts, until the caller clears it.
        self.effort: Counter[str] = Counter()
        with timings("setup"):
            self._set_up(grid)

    def _set_up(self, grid: Grid) -> Problem:
        self.problem = Problem(self._case, grid, self._timings, self.effort)
        self.problem.space[self.problem.s.damping] = self.damping
        self._tips = Tips(self.problem) if windows_can_help(self.problem) else None
        return self.problem

    def advance(self, end: float) -> None:
        """Take as many steps as it needs to reach the time `end`."""
        progress, cuts = self.progress, 0
        while progress.time < end:
            start = progress.time
            stop = min(end, self._next_change(start, end))
            parts = math.ceil((stop - start) / min(progress.step, self._volume_limit(stop)) - 1e-6)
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
                progress.step = step / 2
                continue
            progress.ledger.record(self.problem, start, step)
            self.problem.accept(self._memory, start + step)
            progress.time = stop if parts <= 1 else start + step
            longest = self._case.time.end / self._case.time.steps
            progress.step, cuts = min(RECOVERY * progress.step, longest), max(cuts - 1, 0)

    def _next_change(self, start: float, end: float) -> float:
        """The next time at which a pumping rate changes."""
        margin = 1e-6 * (end - start)
        times = (time for well in self._case.injections for time, _ in well.schedule)
        return min((t for t in times if start + margin < t < end - margin), default=end)

    def _volume_limit(self, stop: float) -> float:
        """The longest step that does not overload a crack before it has had time to grow."""
        case, start = self._case, self.progress.time
        pumped = [sum(abs(well.volume(t)) for well in case.injections) for t in (start, stop)]
        if not (case.propagates and case.phase_field and pumped[1] > pumped[0]):
            return math.inf
        # About what a crack of 10 L holds when it starts to grow.
        size, rock = 10 * case.phase_field.length, case.rock
        strain = math.sqrt((rock.fracture_energy or 0.0) / (rock.youngs_modulus * size))
        smallest = 4 * strain * size**case.domain.dimension
        return VOLUME_GROWTH * max(pumped[0], smallest) * (stop - start) / (pumped[1] - pumped[0])

    def _attempt(self, start: float, step: float) -> None:
        self.problem.begin_step(start, step, self._memory)
        while True:
            try:
                stagger(self.problem, self._initial, self._tips)
                return
            except Outgrown:
                self._remesh(start, step)

    def _remesh(self, start: float, step: float) -> None:
        """Set up the step anew on a larger fine zone, with the work so far as its first guess."""
        old, case = self.problem, self._case
        assert case.phase_field is not None and self._initial is not None
        with self._timings("mesh"):
            size = old.measure("area") ** (1 / (case.domain.dimension - 1))
            ahead = max(LOOKAHEAD * case.phase_field.length, LOOKAHEAD_SHARE * size)
            grid = old.enlarged_grid(ahead)
        with self._timings("setup"):
            old.destroy()
            if self._tips:
                self._tips.destroy()
            new = self._set_up(grid)
            new.begin_step(start, step, self._memory)
            new.load(TRIAL)
            set_crack_pressures(new, self._initial)
        if grid.cell_count > case.limits.cells:
            new.load()
            raise SolverError(
                f"{case.source}: limits.cells: the mesh has grown to {grid.cell_count} cells. "
                "Raise the limit and resume, or use a larger phase_field.length."
            )

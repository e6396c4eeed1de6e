"""Time stepping: the size of each step, its retries, and the mesh that it needs."""

import gc
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from phasefield_hf.case.schema import Crack
from phasefield_hf.errors import SolverError
from phasefield_hf.linear.options import NotConverged, OutOfMemory
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.partition import imbalance
from phasefield_hf.models.interface import Nucleation, Outgrown
from phasefield_hf.stepping.acceleration import Accelerated
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.remeshing import Stages, doubled, enlarged
from phasefield_hf.stepping.stagger import grow, hold
from phasefield_hf.stepping.timing import Timings

MAX_CUTS = 12
#: From so many cells on, a collection of garbage costs little beside a new mesh.
LARGE = 10_000
#: Garbage is also collected after so many meshes of any size, in all the runs of a process. Each
#: holds some 30 communicators, of which MPICH has 2,048.
KEPT_MESHES = 16
#: A step that violates an invariant is halved so many times before it stands, with a warning.
VIOLATION_CUTS = 2
#: After a cut, each success lets the step grow by this factor.
RECOVERY = 1.3
#: A step fails if so many new meshes in a row have not let a crack grow.
IDLE_MESHES = 8
#: A crack starts within this part of the strength. Steps that find when are at least the second
#: part of the case's, and the one after is the third.
NUCLEATION, SHORTEST, AFTER_NUCLEATION = 0.01, 1e-4, 0.1

_meshes = count(1)


class Stepper:
    def __init__(self, stages: Stages, grid: Grid, timings: Timings) -> None:
        self._stages, self._timings = stages, timings
        self._case, self._make_model = case, _ = stages.on(grid)
        #: Of the accepted state, if it is known.
        self._nucleation: Nucleation | None = None
        #: The time that has been reached, and the step to try next.
        self.time, self.step = 0.0, case.time.end / case.time.steps
        #: Iterations and cuts, until the caller clears it.
        self.effort: Counter[str] = Counter()
        #: The invariants that accepted steps have violated.
        self.violations: list[str] = []
        #: The most cells, or fine cells, that a rank has had on any mesh, over their mean.
        self.imbalance = 1.0
        with timings("setup"):
            self._set_up(grid)

    def _set_up(self, grid: Grid) -> Problem:
        if next(_meshes) % KEPT_MESHES == 0 or grid.cell_count > LARGE:
            gc.collect()  # The earlier meshes are in cycles, which Python seldom frees.
        self.imbalance = max(self.imbalance, imbalance(grid.comm, grid.cell_data["fine"]))
        self.problem = Problem(self._case, self._make_model, grid, self._timings, self.effort)
        return self.problem

    def advance(self, end: float, between: Callable[[], None]) -> None:
        """Take as many steps as it needs to reach the time `end`, and call `between` them."""
        cuts, overloads, retries, longest = 0, 0, 0, self._case.time.end / self._case.time.steps
        ramped = any(side.ramp for side in self._case.boundaries.values())
        ramped |= any(support.ramp for support in self._case.supports)
        gradual = self._case.solves_flow or ramped or self.problem.model.lags_everywhere
        until = end  # or the time at which a crack is expected to start
        while self.time < end:
            if grown := self.problem.model.outgrown():
                self._double(grown)
            start, before = self.time, self._start_cracks()
            stop, parts = self._plan(until)
            step = (stop - start) / max(parts, 1)
            try:
                self._attempt(start, step)
            except NotConverged as failure:
                self._cut(step)
                cuts += 1
                if cuts > MAX_CUTS or not gradual or isinstance(failure, OutOfMemory):
                    raise SolverError(
                        f"{self._case.source}: no solution beyond t = {start:.6g} s, with a step "
                        f"of {step:.3g} s: {failure}. See the troubleshooting page of the manual."
                    ) from None
                continue
            if self.problem.model.outdated(start, step):
                self._renew(self.problem.grid)
                continue
            model = self.problem.model
            if patches := model.patches():
                self._refine(patches, patches.cracks)
                continue
            of_step = list(model.step_violations())
            violated = {*model.state_violations(), *of_step} - {*self.violations}
            if violated and gradual and retries < VIOLATION_CUTS:
                self._cut(step)
                retries += 1
                continue
            nucleation = model.nucleation()
            if nucleation and nucleation.ratio > 1 - NUCLEATION and not nucleation.resolved:
                self._refine(nucleation, ())
                continue
            if (
                nucleation
                and nucleation.ratio > 1 + NUCLEATION
                and step > 1.01 * SHORTEST * longest
            ):
                overloads += 1
                share = ((1 - before) / (nucleation.ratio - before)) ** overloads
                until = start + max(min(share, 0.99) * step, SHORTEST * longest)
                self.problem.load()
                continue
            self.problem.accept(start)
            self.time = stop if parts <= 1 else start + step
            self._nucleation, until, overloads = None, end, 0
            self.step, cuts = min(RECOVERY * self.step, longest), max(cuts - 1, 0)
            # Some show only in what accepting the step has derived.
            found = *self.violations, *model.state_violations(), *of_step
            self.violations = list(dict.fromkeys(found))
            if self.time < end:
                between()

    def _cut(self, step: float) -> None:
        self.problem.load()
        self.effort["step_cuts"] += 1
        self.step = step / 2

    def _start_cracks(self) -> float:
        """Start those that the accepted state calls for. Returns its tension over its strength."""
        nucleation = self._nucleation = self._nucleation or self.problem.model.nucleation()
        if nucleation and nucleation.ratio >= 1 - NUCLEATION:
            self._refine(nucleation, nucleation.cracks)
            row = self._case.time.end / self._case.time.steps
            # A jump that viscosity slows is followed in time. A faster one is taken in one step.
            slowed = nucleation.time_scale if nucleation.time_scale > SHORTEST * row else row
            self.step = min(self.step, AFTER_NUCLEATION * row, slowed)
            self._nucleation = replace(
                nucleation, ratio=1 - 2 * NUCLEATION
            )  # The rest waits for a solve.
        return self._nucleation.ratio if self._nucleation else 0.0

    def _refine(self, nucleation: Nucleation, cracks: tuple[Crack, ...]) -> None:
        """Go back to the accepted state, with fine cells where rock may break, and add `cracks`."""
        old, first = self.problem, len(self._case.cracks)
        with self._timings("mesh"):
            grid = old.grid_around(nucleation.targets, nucleation.zone)
            self._stages.add(cracks, self.time, nucleation.parents)
            self._case, self._make_model = self._stages.on(grid)
        self._renew(grid, first if cracks else None)
        self._check_size()

    def _double(self, grown: Outgrown) -> None:
        with self._timings("mesh"):
            grid, mend = doubled(self.problem, self._stages, grown)
            self._case, self._make_model = self._stages.on(grid)
        with self._timings("setup"):
            mend(self._replace(grid))

    def _renew(self, grid: Grid, first_new: int | None = None) -> None:
        """Set the accepted state up anew, and add the cracks from `first_new` on."""
        with self._timings("setup"):
            new = self._replace(grid)
            new.load()
            if first_new is not None:
                new.cracks.add(first_new, new.solve_damage)
            elif new.model.cracking:
                new.cracks.remeshed()
            new.store()

    def _replace(self, grid: Grid) -> Problem:
        old = self.problem
        old.destroy()
        self._set_up(grid).tables = old.tables
        return self.problem

    def _plan(self, end: float) -> tuple[float, int]:
        """The next time at which a step must end, and in how many steps to get there."""
        start, model, margin = self.time, self.problem.model, 1e-6 * (end - self.time)
        stop = min((t for t in model.events() if start + margin < t < end - margin), default=end)
        safe = model.longest_step(start, stop)
        return stop, math.ceil((stop - start) / min(self.step, safe) - 1e-6)

    def _attempt(self, start: float, step: float) -> None:
        self.problem.begin_step(start, step)
        if not self.problem.grows:
            hold(self.problem)
            return
        reached, idle = 0.0, 0
        while not grow(self.problem, Accelerated(self.problem)):
            size = self.problem.cracks.size()
            reached, idle = max(reached, size), (idle + 1) * (size < 1.001 * reached)
            if idle > IDLE_MESHES:
                raise NotConverged("damage spreads to new cells without lengthening a crack")
            self._remesh(start, step)

    def _remesh(self, start: float, step: float) -> None:
        """Set up the step anew on a larger fine zone, with the work so far as its first guess."""
        with self._timings("mesh"):
            grid, mend = enlarged(self.problem, self._stages)
        with self._timings("setup"):
            mend(new := self._replace(grid))
            new.begin_step(start, step, anew=False)
            new.resume()
            new.cracks.remeshed()
            new.fine_zone.review()
        self._check_size()

    def _check_size(self) -> None:
        grid, case = self.problem.grid, self._case
        if grid.cell_count > case.limits.cells:
            self.problem.load()
            raise SolverError(
                f"{case.source}: limits.cells: the mesh has grown to {grid.cell_count} cells. "
                "Raise the limit and resume, or use a larger phase_field.length."
            )

"""The hydromechanical problem at a given phase field, by Newton's method."""

from __future__ import annotations

from collections import Counter
from itertools import product

import numpy as np
from petsc4py import PETSc

from phasefield_hf.case.schema import Case
from phasefield_hf.parallel import largest
from phasefield_hf.solvers import friction
from phasefield_hf.solvers.linear import LinearSolver
from phasefield_hf.solvers.options import NotConverged, petsc_options, prefixed, weakly
from phasefield_hf.solvers.system import Pairs, System

NEWTON = {"snes_type": "newtonls", "snes_linesearch_type": "basic", "snes_max_it": "40"}
#: An iteration may make the widest opening this many times wider, and add this many L.
WIDENING, SEED = 4.0, 1e-4
#: The part of Newton's tolerance that a linear solve need not resolve.
NEGLIGIBLE = 1e-4
#: Newton's last update over the solution: while the crack still moves, for a window to start
#: from, and to end a step.
ROUGH, FAIR, FINAL = 0.15, 0.025, 1e-5
#: An opening that changes by less than this part leaves the Jacobian fit for one more iteration.
SLIGHT = 0.1
#: Further iterations keep it while each update is below this part of the one before.
CONTRACTION = 0.03
Reason = PETSc.SNES.ConvergedReason


class HydromechanicalSolver:
    def __init__(self, system: System, case: Case, effort: Counter[str]) -> None:
        self._system, self._settings = system, case.solver
        self._effort = effort
        self._nonlinear = system.space.s.gap in system.fields
        self._open, self._fresh, self._restuck = False, True, False
        self._tolerance, self._settled, self._shortened = 0.0, False, False
        self._update, self._contracting = np.inf, False
        self._cavitated = np.zeros(0, dtype=bool)
        self._last: PETSc.Vec | None = None
        self._taken: PETSc.Vec | None = None
        self.linear = LinearSolver(system, case)
        self._create()

    def _create(self) -> None:
        self._options = prefixed("hm_", NEWTON | self.linear.options()) | self._settings.petsc
        self._snes = snes = PETSc.SNES().create(self._system.space.comm)
        snes.setOptionsPrefix("hm_")
        snes.setFunction(weakly(self._residual), self._system.x.duplicate())
        snes.setJacobian(weakly(self._jacobian), *self.linear.operators())
        with petsc_options(self._options):
            snes.setFromOptions()
            self.linear.attach(snes)
        snes.setConvergenceTest(weakly(self._converged))
        snes.setLineSearchPreCheck(weakly(self._restrain))

    def _restrain(self, x: PETSc.Vec, update: PETSc.Vec) -> bool:
        """Shorten an update that would overshoot, or undo the one before."""
        if not self._nonlinear:
            return False
        share = 1 / max(1.0, self._overshoot(x, update))
        # Contact and cavitation can switch to and fro for ever between two full steps.
        if self._taken is not None:
            back = -update.dot(self._taken) / max(self._taken.dot(self._taken), 1e-300)
            share = min(share, 1 / (1 + back)) if back > 0.7 else share
        update.scale(share)
        self._taken, self._shortened = update.copy(), share < 1
        return self._shortened

    def _overshoot(self, x: PETSc.Vec, update: PETSc.Vec) -> float:
        """How many times further the update opens the crack than one iteration may.

        A shut crack has no room for fluid, so its linearisation asks for an absurd pressure.
        """
        space, s = self._system.space, self._system.space.s
        if s.crack_pressure not in self._system.fields:
            return 0.0
        rows = self._system.rows(s.gap)
        gap, rise = x.array_r[rows], -update.array_r[rows]
        cap = WIDENING * largest(space.comm, np.maximum(gap, 0)) + SEED * space[s.length]
        return largest(space.comm, np.maximum(rise, 0) / (cap - gap))

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, into: PETSc.Vec) -> None:
        """Convergence is judged by the update, so the last residual need not be assembled.

        Where the crack conducts well, a residual says little of the error.
        """
        self._system.write(x)
        released = self._nonlinear and friction.release(self._system.space)
        self._restuck |= released
        if self._last is not None:
            update = self._relative(x - self._last, x)
            self._contracting, self._update = update < CONTRACTION * self._update, update
            small = update <= self._tolerance
            enough = not self._nonlinear and (self.linear.exact or self._tolerance == ROUGH)
            self._settled = (small or enough) and not (self._shortened or released)
        self._last = x.copy()
        if self._settled:
            into.set(0.0)
        else:
            self._system.residual(x, into)

    def _relative(self, update: PETSc.Vec, x: PETSc.Vec) -> float:
        """The update of all fields, or of the displacement alone, over their size.

        Under confinement the pressure is large, and would hide the displacement.
        """
        space = self._system.space
        rows = self._system.rows(space.s.displacement)
        change, size = (v.norm(PETSc.NormType.INFINITY) for v in (update, x))
        moved, reach = (largest(space.comm, v.array_r[rows]) for v in (update, x))
        return max(change / size, moved / max(reach, 1e-4 * size)) if size else 0.0

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        space, s = self._system.space, self._system.space.s
        space[s.former_gap] = space[s.iterate_gap if snes.its else s.gap]
        space[s.iterate_gap] = space[s.gap]
        if snes.its and self._contracting and self._settings.accelerate and self._unchanged():
            self.linear.exact = False
            return
        self._cavitated = space[s.crack_pressure] < space[s.pressure_floor]
        # Rounding can keep the updates of a linear problem above the tolerance. Fresh factors
        # solve it as well as it can be solved.
        renew = self._restuck or (not self._nonlinear and snes.its >= 3)
        negligible = NEGLIGIBLE * min(self._tolerance, 1e-3) * x.norm()
        self.linear.update(snes, negligible, self._stale(snes.its), renew)
        self._restuck = False

    def _unchanged(self) -> bool:
        """Whether the last update has left the Jacobian near enough as it was."""
        space, s = self._system.space, self._system.space.s
        gap, moved = space[s.gap], np.abs(space[s.gap] - space[s.former_gap])
        changed = moved > SLIGHT * (np.abs(gap) + 1e-3 * largest(space.comm, gap))
        changed |= (gap < 0) != (space[s.former_gap] < 0)
        changed |= self._cavitated != (space[s.crack_pressure] < space[s.pressure_floor])
        return not (self._restuck or largest(space.comm, changed & (space[s.profile] > 0)))

    def _stale(self, iteration: int) -> Pairs:
        """The blocks of the Jacobian that need not be assembled again."""
        space, s = self._system.space, self._system.space.s
        pairs = list(product(self._system.fields, repeat=2))
        if not self._nonlinear:
            return pairs if iteration else []
        was_open, self._open = self._open, not largest(space.comm, np.minimum(space[s.gap], 0))
        if iteration or self._tolerance < ROUGH or not self._settings.accelerate or self._fresh:
            self._fresh = False
            return []
        # One rough iteration follows a small move of the tip, which the pores hardly feel.
        contact = [(s.displacement, s.gap)] if was_open and self._open else []
        return contact + [pair for pair in pairs if s.pore_pressure in set(pair)]

    def _converged(self, snes: PETSc.SNES, iteration: int, _: tuple[float, ...]) -> int:
        if self._settled:
            return Reason.CONVERGED_SNORM_RELATIVE
        return Reason.DIVERGED_MAX_IT if iteration >= snes.max_it else Reason.CONVERGED_ITERATING

    def solve(self, tolerance: float) -> None:
        """Iterate until an update is below `tolerance` times the solution."""
        self._tolerance = tolerance
        while True:
            self._last, self._taken, self._settled = None, None, False
            self._update = np.inf
            with petsc_options(self._options):
                self._snes.solve(None, self._system.read())
            PETSc.garbage_cleanup(self._system.space.comm)  # under MPI, PETSc frees only here
            self._effort["newton_iterations"] += self._snes.getIterationNumber()
            self._effort["linear_iterations"] += self._snes.getLinearSolveIterations()
            if (reason := self._snes.getConvergedReason()) > 0:
                return
            retry = reason == Reason.DIVERGED_LINEAR_SOLVE and self.linear.strengthen()
            self.destroy()  # a failed factorisation cannot be used again
            self._create()
            if not retry:
                raise NotConverged(f"the hydromechanical solve failed (PETSc SNES reason {reason})")

    def begin_step(self) -> None:
        self._fresh = True
        if self._nonlinear:
            before = self._system.space[self._system.space.s.stuck].copy()
            friction.stick(self._system.space)
            change = before - self._system.space[self._system.space.s.stuck]
            self._restuck |= bool(largest(self._system.space.comm, change))
        if self.linear.relax():
            self.destroy()
            self._create()

    def destroy(self) -> None:
        self._snes.destroy()

"""The coupled unknowns at a given phase field, by Newton's method."""

from collections import Counter
from itertools import product

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from phasefield_hf.case.estimate import MULTIGRID_FROM
from phasefield_hf.case.schema import Solver
from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.fem.system import System
from phasefield_hf.linear.options import (
    WORKSPACE,
    NotConverged,
    OutOfMemory,
    petsc_options,
    prefixed,
    weakly,
)
from phasefield_hf.linear.solver import LinearSolver
from phasefield_hf.models.interface import Nonlinearity
from phasefield_hf.parallel import largest

NEWTON = {"snes_type": "newtonls", "snes_linesearch_type": "basic", "snes_max_it": "500"}
#: The most iterations in a row with the same active set.
PATIENCE = 40
#: The part of Newton's tolerance that a linear solve need not resolve.
NEGLIGIBLE = 1e-4
#: Newton's last update over the solution: while the crack still moves, and to end a step.
ROUGH, FINAL = 0.15, 1e-5
#: A Jacobian may be kept while each update is below this part of the one before.
CONTRACTION = 0.03
Reason = PETSc.SNES.ConvergedReason


class NewtonSolver:
    def __init__(
        self, system: System, nonlinear: Nonlinearity | None, settings: Solver, effort: Counter[str]
    ) -> None:
        self._system, self._nonlinear, self._settings = system, nonlinear, settings
        self._effort, self._fresh, self._switched, self._solves = effort, True, False, 0
        self._tolerance, self._settled, self._shortened = 0.0, False, False
        self._update, self._contracting, self._idle = np.inf, False, 0
        self._checked = False
        self._last: PETSc.Vec | None = None
        self._taken: PETSc.Vec | None = None
        large = system.x.size >= MULTIGRID_FROM[system.space.s.dimension]
        multigrid = settings.linear == "krylov" or (settings.linear == "auto" and large)
        self.linear = LinearSolver(system, multigrid, settings.accelerate)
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
        """Shorten an update that exceeds its step limit, or would undo the one before."""
        if not self._nonlinear:
            return False

        def rise(symbol: Expr) -> tuple[NDArray, NDArray]:
            if symbol not in self._system.fields:  # as when a hole is drilled
                return np.zeros(1), np.zeros(1)
            rows, unit = self._system.rows(symbol), self._system.fields[symbol].unknown.unit
            return unit * x.array_r[rows], -unit * update.array_r[rows]

        share = 1 / max(1.0, self._nonlinear.step_excess(rise))
        # A residual with kinks can go to and fro for ever between two full steps.
        if self._taken is not None:
            back = -update.dot(self._taken) / max(self._taken.dot(self._taken), 1e-300)
            share = min(share, 1 / (1 + back)) if back > 0.7 else share
        update.scale(share)
        self._taken, self._shortened = update.copy(), share < 1
        return self._shortened

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, into: PETSc.Vec) -> None:
        """Convergence is judged by the update, so the last residual need not be assembled.

        Where coefficients are very large, a residual says little of the error.
        """
        self._system.write(x)
        update = np.inf if self._last is None else self._relative(x - self._last, x)
        # A step's first solve and its final ones settle the active set. The rough ones between them
        # look once, at the result of the one before.
        thorough = self._tolerance < ROUGH or not self._solves
        near = update <= ROUGH and not self._shortened if thorough else self._last is None
        switched = self._nonlinear is not None and self._nonlinear.update_active_set(near)
        self._switched, self._idle = self._switched or switched, 0 if switched else self._idle + 1
        if self._last is not None:
            self._contracting, self._update = update < CONTRACTION * self._update, update
            small = update <= self._tolerance
            if small and (border := self._system.border):
                small = border.scalars.imbalance() <= self._tolerance
            linear = not (self._nonlinear or self._system.border)
            enough = linear and (self.linear.exact or self._tolerance == ROUGH)
            self._settled = (small or enough) and not (self._shortened or switched)
        if switched:
            self._taken = None
        self._last = x.copy()
        if self._settled:
            into.set(0.0)
        else:
            self._system.residual(x, into)

    def _relative(self, update: PETSc.Vec, x: PETSc.Vec) -> float:
        """The update of all fields, or of the first, which they may hide, over their size."""
        space = self._system.space
        rows = self._system.rows(next(iter(self._system.fields)))
        change, size = (v.norm(PETSc.NormType.INFINITY) for v in (update, x))
        moved, reach = (largest(space.comm, v.array_r[rows]) for v in (update, x))
        return max(change / size, moved / max(reach, 1e-4 * size)) if size else 0.0

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        if self._nonlinear:
            self._nonlinear.linearise(not snes.its)
            keep = snes.its and self._contracting and self._settings.accelerate
            if keep and not self._switched and self._nonlinear.unchanged():
                self.linear.exact = False
                return
        # Rounding can keep the updates of a linear problem above the tolerance. Fresh factors
        # solve it as well as it can be solved.
        renew = self._switched or (not self._nonlinear and snes.its >= 3)
        negligible = NEGLIGIBLE * min(self._tolerance, 1e-3) * x.norm()
        self.linear.update(snes, negligible, self._stale(snes.its), renew)
        self._switched = False

    def _stale(self, iteration: int) -> Pairs:
        """The blocks of the Jacobian that need not be assembled again."""
        if not self._nonlinear:
            return list(product(self._system.fields, repeat=2)) if iteration else []
        pairs, fresh, self._fresh = self._nonlinear.assembling(), self._fresh, False
        rough = self._tolerance >= ROUGH and self._settings.accelerate
        return pairs if rough and not (iteration or fresh) else []

    def _converged(self, snes: PETSc.SNES, iteration: int, _: tuple[float, ...]) -> int:
        if self._settled:
            return Reason.CONVERGED_SNORM_RELATIVE
        spent = iteration >= snes.max_it or self._idle > PATIENCE
        spent = spent or (self._nonlinear is not None and self._nonlinear.is_stalled())
        return Reason.DIVERGED_MAX_IT if spent else Reason.CONVERGED_ITERATING

    def solve(self, tolerance: float) -> None:
        """Iterate until an update is below `tolerance` times the solution."""
        self._tolerance = tolerance
        while True:
            self._last, self._taken, self._settled = None, None, False
            self._update, self._idle = np.inf, 0
            try:
                with petsc_options(self._options):
                    self._snes.solve(None, self._system.read())
            except NotConverged as failure:  # MUMPS has failed in a solve.
                short = isinstance(failure, OutOfMemory) and failure.status in WORKSPACE
                retry = short and self.linear.widen()
                self.destroy()
                self._create()
                if retry:
                    continue
                raise
            PETSc.garbage_cleanup(self._system.space.comm)  # under MPI, PETSc frees only here
            self._effort["newton_iterations"] += self._snes.getIterationNumber()
            self._effort["linear_iterations"] += self._snes.getLinearSolveIterations()
            if (reason := self._snes.getConvergedReason()) > 0:
                self._solves += 1
                return
            retry = reason == Reason.DIVERGED_LINEAR_SOLVE
            starved = self.linear.starved(self._snes.getKSP().getPC()) if retry else 0
            if starved:
                retry = starved in WORKSPACE and self.linear.widen()
            else:
                retry = retry and self.linear.strengthen()
            self.destroy()  # a failed factorisation cannot be used again
            self._create()
            if starved and not retry:
                raise OutOfMemory(starved)
            if not retry:
                raise NotConverged(f"the hydromechanical solve failed (PETSc SNES reason {reason})")

    def confirms(self) -> bool:
        """Whether a step may end with the last solve. Once a step, it may ask for one more."""
        checked, self._checked = self._checked, True
        return checked or not self.linear.distrust()

    def begin_step(self) -> None:
        self._fresh, self._solves, self._checked = True, 0, False
        if self._nonlinear:
            self._switched |= self._nonlinear.begin_step()
        if self.linear.relax():
            self.destroy()
            self._create()

    def destroy(self) -> None:
        self._snes.destroy()

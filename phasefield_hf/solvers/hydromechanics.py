"""The hydromechanical problem at a given phase field, by Newton's method."""

from __future__ import annotations

from collections import Counter

from petsc4py import PETSc

from phasefield_hf.case.schema import Solver
from phasefield_hf.solvers.linear import LinearSolver
from phasefield_hf.solvers.options import NotConverged, petsc_options, prefixed
from phasefield_hf.solvers.system import System

NEWTON = {"snes_type": "newtonls", "snes_linesearch_type": "basic", "snes_max_it": "40"}
Reason = PETSc.SNES.ConvergedReason
import os
DEBUG=os.environ.get("DEBUG")


class HydromechanicalSolver:
    def __init__(self, system: System, settings: Solver, effort: Counter[str]) -> None:
        self._system, self._settings = system, settings
        self._effort = effort
        self._tolerance = 0.0
        self.linear = LinearSolver.suited_to(system, settings)
        self._create()

    def _create(self) -> None:
        self._options = prefixed("hm_", NEWTON | self.linear.options()) | self._settings.petsc
        self._snes = snes = PETSc.SNES().create(self._system.space.comm)
        snes.setOptionsPrefix("hm_")
        snes.setFunction(self._residual, self._system.x.duplicate())
        snes.setJacobian(self._jacobian, *self.linear.operators())
        with petsc_options(self._options):
            snes.setFromOptions()
            self.linear.attach(snes.getKSP())
        snes.setConvergenceTest(self._converged)

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, into: PETSc.Vec) -> None:
        self._system.write(x)
        self._system.residual(into)

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        space, s = self._system.space, self._system.space.s
        space[s.former_gap] = space[s.iterate_gap if snes.its else s.gap]
        space[s.iterate_gap] = space[s.gap]
        self.linear.update(snes.getKSP(), self._tolerance, x.norm())

    def _converged(self, snes: PETSc.SNES, iteration: int, _: tuple[float, ...]) -> int:
        """Judge by the update. Where the crack conducts well, residuals say little of the error."""
        if not iteration:
            return Reason.CONVERGED_ITERATING
        change = snes.getSolutionUpdate().norm(PETSc.NormType.INFINITY)
        size = snes.getSolution().norm(PETSc.NormType.INFINITY)
        if DEBUG: print("   newton",iteration,change/size,size,snes.getKSP().its)
        if change <= self._tolerance * size:
            return Reason.CONVERGED_SNORM_RELATIVE
        return Reason.DIVERGED_MAX_IT if iteration >= snes.max_it else Reason.CONVERGED_ITERATING

    def solve(self, tolerance: float) -> None:
        """Iterate until an update is below `tolerance` times the solution."""
        self._tolerance = tolerance
        while True:
            with petsc_options(self._options):
                self._snes.solve(None, self._system.read())
            self._effort["newton_iterations"] += self._snes.getIterationNumber()
            self._effort["linear_iterations"] += self._snes.getLinearSolveIterations()
            if (reason := self._snes.getConvergedReason()) > 0:
                return
            retry = reason == Reason.DIVERGED_LINEAR_SOLVE and self.linear.strengthen()
            if DEBUG: print("failed",reason,self._snes.getKSP().reason,retry)
            if DEBUG and self.linear.name=="factorise" and not retry and reason==-3: print(self._snes.getKSP().getPC().getFactorMatrix().getMumpsInfog(1))
            self.destroy()  # a failed factorisation cannot be used again
            self._create()
            if not retry:
                raise NotConverged(f"the hydromechanical solve failed (PETSc SNES reason {reason})")

    def destroy(self) -> None:
        self._snes.destroy()

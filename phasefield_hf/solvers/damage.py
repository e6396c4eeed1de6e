"""The phase-field problem: a bound-constrained solve that cannot heal."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.solvers.blocks import Unknown
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.options import NotConverged, petsc_options, prefixed, weakly
from phasefield_hf.solvers.system import System

#: The operator's condition number is about (L / h)^2 on any size of mesh, so Jacobi is enough.
OPTIONS = {
    "snes_type": "vinewtonrsls",
    "snes_linesearch_type": "basic",
    "snes_max_it": "200",
    "snes_rtol": "0",
    "snes_stol": "0",
    "ksp_type": "cg",
    "ksp_max_it": "5000",
    "ksp_rtol": "1e-4",
    "pc_type": "none",
}


class DamageSolver:
    def __init__(
        self,
        space: Discretisation,
        residual: ufl.Form,
        cells: NDArray,
        fixed: NDArray | None,
        options: Mapping[str, str],
    ) -> None:
        self._symbol = space.s.phase_field
        weight = float(space[space.s.length]) ** (1 - space.s.dimension)
        unknown = Unknown(self._symbol, residual, cells, fixed, weight=weight)
        self._system = system = System(space, [unknown])
        self._lower, self._upper, self._start, self._scale, self._change, self._at_start = (
            system.x.duplicate() for _ in range(6)
        )
        self._options = prefixed("damage_", OPTIONS) | dict(options)
        self._snes = PETSc.SNES().create(space.comm)
        self._snes.setOptionsPrefix("damage_")
        self._snes.setFunction(weakly(self._residual), system.x.duplicate())
        self._snes.setJacobian(lambda *_: None, system.matrix)
        with petsc_options(self._options):
            self._snes.setFromOptions()

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, into: PETSc.Vec) -> None:
        """The residual is linear in d, so one assembly serves the whole solve."""
        self._change.waxpy(-1.0, self._start, x)
        self._system.matrix.multAdd(self._change, self._at_start, into)

    def solve(self, lower: NDArray, upper: NDArray, tolerance: float) -> None:
        """Solve for `lower` <= d <= `upper`, from the present d."""
        system, scale = self._system, self._scale
        x = system.read()
        system.residual(x, self._at_start)
        # Scale to a unit diagonal, as broken cells are many orders stiffer than the others. The
        # residual is then the change that d needs at a node, or more.
        matrix = system.jacobian()
        matrix.getDiagonal(scale)
        softest = scale.min()[1]
        scale.array[:] = np.sqrt(softest / scale.array)
        matrix.diagonalScale(scale, scale)
        matrix.scale(1 / softest)
        self._at_start.array[:] *= scale.array / softest
        system.pack(self._symbol, lower, self._lower.array)
        self._lower.array[:] /= scale.array
        system.pack(self._symbol, upper, self._upper.array)
        self._upper.array[:] /= scale.array
        x.array[:] /= scale.array
        x.copy(self._start)

        self._snes.setVariableBounds(self._lower, self._upper)
        self._snes.setTolerances(atol=tolerance)
        with petsc_options(self._options):
            self._snes.solve(None, x)
        if (reason := self._snes.getConvergedReason()) < 0:
            raise NotConverged(f"the phase-field solve failed (PETSc SNES reason {reason})")
        x.array[:] = np.clip(x.array * scale.array, 0.0, 1.0)
        system.write(x)

    def destroy(self) -> None:
        self._snes.destroy()

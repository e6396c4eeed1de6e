"""The phase-field problem: a bound-constrained solve that cannot heal."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.fem.assembly import derivative, fields_read
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.jit import compiled_form
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.fem.system import System
from phasefield_hf.linear.options import NotConverged, petsc_options, prefixed, weakly
from phasefield_hf.parallel import largest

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
LINEARISATIONS = 100


class DamageSolver:
    def __init__(self, space: Discretisation, unknown: Unknown, options: Mapping[str, str]) -> None:
        self._symbol = d = unknown.symbol
        jacobian = derivative(unknown.tangent or unknown.residual, d)
        self._linear = d not in set(fields_read(compiled_form(space.comm, jacobian)))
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
        """That of the linearised problem, so one assembly serves the whole solve."""
        self._change.waxpy(-1.0, self._start, x)
        self._system.matrix.multAdd(self._change, self._at_start, into)

    def solve(self, lower: NDArray, upper: NDArray, tolerance: float) -> None:
        """Solve for `lower` <= d <= `upper`, from the present d."""
        space = self._system.space
        for _ in range(LINEARISATIONS):
            before = space[self._symbol].copy()
            self._solve_linearised(lower, upper, tolerance)
            if self._linear or largest(space.comm, space[self._symbol] - before) < 10 * tolerance:
                return
        raise NotConverged(f"the phase field did not settle in {LINEARISATIONS} linearisations")

    def _solve_linearised(self, lower: NDArray, upper: NDArray, tolerance: float) -> None:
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

"""Linear solves for one field."""

from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.fem.system import System
from phasefield_hf.linear.options import NotConverged, cholesky, mumps, petsc_options, prefixed

EXACT = {"ksp_type": "preonly"}
JACOBI = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": "1e-9"}


class ScalarSolver:
    """Solves with the positive definite matrix of a linear residual. Fixed values become 0.

    An `easy` one is well conditioned, and never assembled again.
    """

    def __init__(self, space: Discretisation, unknown: Unknown, easy: bool) -> None:
        self._system = system = System(space, [unknown])
        matrix, options = system.jacobian(), mumps("cholesky", space.s.dimension) | EXACT
        if easy:
            options = cholesky(matrix, 2) | EXACT if space.s.dimension == 2 else JACOBI
        self._options = prefixed("band_", options)
        self._solver = PETSc.KSP().create(system.space.comm)
        self._solver.setOptionsPrefix("band_")
        self._solver.setOperators(system.matrix)
        with petsc_options(self._options):
            self._solver.setFromOptions()

    def solve(self, source: NDArray, renew: bool) -> NDArray:
        """Sets the field at which the residual equals `source`, and returns a view of it."""
        system, right = self._system, self._system.x.duplicate()
        ((symbol, field),) = system.fields.items()
        if renew:
            system.jacobian()
        system.pack(symbol, source, right.array)
        with petsc_options(self._options):
            self._solver.solve(right, system.x)
        if (reason := self._solver.getConvergedReason()) < 0:
            raise NotConverged(f"a scalar solve failed (PETSc KSP reason {reason})")
        field.values[~field.free] = 0.0
        system.write(system.x)
        return system.space[symbol]

    def destroy(self) -> None:
        self._solver.destroy()

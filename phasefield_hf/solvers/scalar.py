"""Linear solves for one field."""

from __future__ import annotations

from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.solvers.options import NotConverged, petsc_options, prefixed
from phasefield_hf.solvers.system import System


class ScalarSolver:
    """Solves with the matrix of `system` as it was last assembled. Fixed values become 0."""

    def __init__(self, system: System, options: dict[str, str]) -> None:
        self.system, self._options = system, prefixed("band_", options)
        self._solver = PETSc.KSP().create(system.space.comm)
        self._solver.setOptionsPrefix("band_")
        self._solver.setOperators(system.matrix)
        with petsc_options(self._options):
            self._solver.setFromOptions()

    def solve(self, source: NDArray) -> NDArray:
        """Sets the field, and returns a view of it."""
        system, right = self.system, self.system.x.duplicate()
        ((symbol, field),) = system.fields.items()
        system.pack(symbol, source, right.array)
        with petsc_options(self._options):
            self._solver.solve(right, system.x)
        if (reason := self._solver.getConvergedReason()) < 0:
            raise NotConverged(f"an average over the band failed (PETSc KSP reason {reason})")
        field.values[~field.free] = 0.0
        system.write(system.x)
        return system.space[symbol]

    def destroy(self) -> None:
        self._solver.destroy()

"""Fields that a flow carries, solved for with no new highs or lows on any mesh.

Galerkin's advection joins two nodes by entries of opposite sign. Where the positive one outweighs
their diffusion, both get just so much more of it that it does not: this is discrete upwinding. It
moves nothing out of the body, and is 0 where the cells resolve the field.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl import Form

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.fem.system import System
from phasefield_hf.linear.options import NotConverged, mumps, petsc_options, prefixed
from phasefield_hf.linear.solver import DIRECT_UP_TO, GMRES
from phasefield_hf.parallel import total

#: Factors are kept until a solve needs more iterations than this.
STALE = 12
#: So much of the diffusion may be set against advection. With all of it, a node that the flow
#: leaves on every side could lose its equation.
OFFSET = 0.9
INCOMPLETE = {"pc_type": "asm", "sub_pc_type": "ilu", "sub_pc_factor_levels": "1"}


class TransportSolver:
    def __init__(
        self, space: Discretisation, unknowns: list[Unknown], advection: list[Form]
    ) -> None:
        self._system = system = System(space, unknowns)
        carried = [replace(u, residual=f) for u, f in zip(unknowns, advection, strict=False)]
        self._flow = System(space, carried) if carried else None
        self._matrix, self._work = (system.jacobian().duplicate() for _ in range(2))
        self._starts, self._columns, _ = system.matrix.getValuesCSR()
        self._rows = np.repeat(np.arange(system.layout.size), np.diff(self._starts))
        self._diagonal = self._columns == self._rows + system.layout.first
        self._added = self._diffusing = np.zeros(len(self._rows))
        n = space.s.dimension
        self._factorises = system.x.size < DIRECT_UP_TO[n]
        options = GMRES | {"ksp_rtol": "1e-9", "ksp_max_it": "40" if self._factorises else "5000"}
        self._options = prefixed(
            "carried_", options | (mumps("lu", n) if self._factorises else INCOMPLETE)
        )
        self._create()

    def _create(self) -> None:
        self._solver = PETSc.KSP().create(self._system.space.comm)
        self._solver.setOptionsPrefix("carried_")
        self._solver.setOperators(self._matrix)
        with petsc_options(self._options):
            self._solver.setFromOptions()

    def _both_ways(self, matrix: PETSc.Mat) -> tuple[NDArray, NDArray]:
        """Its entries, and those of its transpose. Each pair of nodes has both."""
        turned = matrix.transpose(PETSc.Mat())
        entries = matrix.getValuesCSR()[2], turned.getValuesCSR()[2]
        turned.destroy()
        return entries

    def _balanced(self, entries: NDArray) -> NDArray:
        """With the diagonal that makes each row's sum 0."""
        entries = entries * ~self._diagonal
        entries[self._diagonal] = -np.bincount(self._rows, entries, len(self._starts) - 1)
        return entries

    def _fill(self, matrix: PETSc.Mat, entries: NDArray) -> PETSc.Mat:
        matrix.setValuesCSR(self._starts, self._columns, entries)
        matrix.assemble()
        return matrix

    def _packed(self, nodal: list[NDArray]) -> NDArray:
        packed = np.zeros(self._system.layout.size)
        for symbol, values in zip(self._system.fields, nodal, strict=False):
            self._system.pack(symbol, values, packed)
        return packed

    def solve(self, fixed: NDArray, inflows: list[tuple[NDArray, NDArray]]) -> float:
        """One step of Newton's method, which is all that a linear residual needs."""
        system, held = self._system, self._packed([fixed]) > 0
        entering, brought = (self._packed(list(part)) for part in zip(*inflows, strict=True))
        x, residual, update = system.read(), system.x.duplicate(), system.x.duplicate()
        own, turned = self._both_ways(system.jacobian())
        carrying = 0 * own
        if self._flow:
            advection = self._both_ways(self._flow.jacobian())
            self._diffusing = np.minimum(np.maximum(own, turned), 0)
            self._added = -np.maximum(np.maximum(*advection) + OFFSET * self._diffusing, 0)
            carrying = self._balanced(advection[0] + self._added)
            carrying[self._diagonal] += entering
        system.residual(x, residual)
        self._fill(self._work, carrying).multAdd(x, residual, residual)
        residual.array[:] -= brought
        entries = own + carrying
        self._fill(self._matrix, np.where(held[self._rows], self._diagonal, entries))
        right = residual.copy()
        right.array[held] = 0.0
        self._iterate(right, update, 1e-14 * x.norm())
        x.axpy(-1.0, update)
        system.write(x)
        self._fill(self._work, -entries).multAdd(update, residual, residual)
        return float(total(system.space.comm, residual.array_r[held].sum()))

    def _iterate(self, right: PETSc.Vec, update: PETSc.Vec, negligible: float) -> None:
        solver = self._solver
        solver.setTolerances(atol=negligible)
        for keep in (True, False) if self._factorises and 0 < solver.its <= STALE else (False,):
            solver.getPC().setReusePreconditioner(keep)
            with petsc_options(self._options):
                solver.solve(right, update)
            if (reason := solver.getConvergedReason()) > 0:
                return
        self.destroy()  # a failed factorisation cannot be used again
        self._create()
        raise NotConverged(f"the solve of an added field failed (PETSc KSP reason {reason})")

    def smearing(self) -> float:
        x, product = self._system.read().copy(), self._system.x.duplicate()
        size = x.norm()
        x.shift(-x.sum() / x.size)
        if self._flow is None or x.norm() <= 1e-9 * size:
            return 0.0
        losses = []
        for entries in (self._added, self._diffusing):
            self._fill(self._work, self._balanced(entries)).mult(x, product)
            losses.append(x.dot(product))
        return losses[0] / (losses[1] + 1e-300)

    def destroy(self) -> None:
        self._solver.destroy()

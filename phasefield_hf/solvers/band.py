"""What the phase field says of the crack: its normal, its area, and the opening across it."""

from __future__ import annotations

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.parallel import largest
from phasefield_hf.physics import opening, tip
from phasefield_hf.physics.symbols import Symbols, test_function
from phasefield_hf.solvers.blocks import Unknown
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.options import NotConverged, mumps, petsc_options, prefixed
from phasefield_hf.solvers.system import System

#: The core indicator rises with d between these values, so that it has an outer edge with AT2
#: too, and reaches 1 in a crack whose d stops just short of it.
CORE_RANGE = (0.05, 0.95)
#: The normal is an average over this many L.
NORMAL_RADIUS = 2.0
#: The tensor's second eigenvalue over its first, from a straight band to a junction.
JUNCTION_RANGE = (0.05, 0.2)


def core_indicator(d: NDArray) -> NDArray:
    low, high = CORE_RANGE
    return np.clip((d - low) / (high - low), 0.0, 1.0)


@cache
def _forms(s: Symbols) -> tuple[ufl.Form, ...]:
    field, test = s.filtered, test_function(s.filtered)
    diffusion = (NORMAL_RADIUS * s.length) ** 2 * ufl.dot(ufl.grad(field), ufl.grad(test))
    tensors = ufl.FunctionSpace(s.domain, s.nodal_element(s.dimension, s.dimension))
    return (
        test * s.dx_nodes,
        opening.area_density(s) * test * s.dx,
        field * test * s.dx_nodes + diffusion * s.dx,
        ufl.inner(opening.orientation_tensor(s), ufl.TestFunction(tensors)) * s.dx,
        *(density * test * s.dx for density in tip.flux_and_volume(s)),
    )


class Band:
    """`mirrors` holds, for each axis, the nodes on a symmetry plane normal to it."""

    def __init__(
        self,
        space: Discretisation,
        cells: NDArray,
        edge: NDArray,
        mirrors: NDArray,
        smoothing: ufl.Form,
    ) -> None:
        self._space, self._cells, self._mirrors = space, cells, mirrors
        s = space.s
        volume, area, helmholtz, orientation, *self._transport = _forms(s)
        volumes = space.vector(space.form(volume, cells))
        # A profile on the edge would reach into cells where no crack flow is solved.
        self._per_volume = ~edge / np.where(volumes, volumes, np.inf)
        self._area = space.form(area, cells)
        self._orientation = space.form(orientation, cells)
        self._filter = System(space, [Unknown(s.filtered, helmholtz, cells)])
        self._filter.jacobian()
        self._smoothing = System(space, [Unknown(s.smooth_opening, smoothing, cells)])
        self._direct = PETSc.KSP().create(space.comm)
        self._direct.setOptionsPrefix("opening_")
        self._options = prefixed(
            "opening_", mumps("cholesky", s.dimension) | {"ksp_type": "preonly"}
        )
        with petsc_options(self._options):
            self._direct.setFromOptions()

    def update_profile(self) -> None:
        space, s = self._space, self._space.s
        space[s.core] = core_indicator(space[s.phase_field])
        space[s.profile] = space.vector(self._area) * self._per_volume

    def update_normal(self) -> None:
        """The main axis of the filtered orientation tensor.

        Far from any crack it gives way to the direction of least in-situ compression.
        """
        space, s = self._space, self._space.s
        source = space.vector(self._orientation)
        tensor = np.zeros((len(self._cells), s.dimension, s.dimension))
        for i, j in combinations_with_replacement(range(s.dimension), 2):
            odd = self._mirrors[:, i] | self._mirrors[:, j] if i != j else None
            nodal = self._filtered(source[:, i, j], odd)
            tensor[:, j, i] = nodal[space.cell_nodes[self._cells]].mean(axis=1)
        prestress = space[s.prestress][self._cells]
        size = np.linalg.norm(prestress, axis=(1, 2), keepdims=True)
        tensor += 1e-5 / space[s.length] ** 2 * prestress / np.where(size, size, 1.0)
        values, axes = np.linalg.eigh(tensor)
        space[s.normal][self._cells] = axes[:, :, -1]
        ratio = values[:, -2] / np.maximum(values[:, -1], 1e-300)
        space[s.junction][self._cells] = np.interp(ratio, JUNCTION_RANGE, (0.0, 1.0))

    def drag(self) -> NDArray:
        """12 mu v, as the ratio of the filtered flux to the filtered volume."""
        space = self._space
        flux, volume = (
            self._filtered(space.vector(space.form(form, self._cells)), None).copy()
            for form in self._transport
        )
        return np.maximum(flux, 0) / (np.abs(volume) + 1e-6 * largest(space.comm, volume) + 1e-300)

    def _filtered(self, source: NDArray, zero: NDArray | None) -> NDArray:
        system, symbol = self._filter, self._space.s.filtered
        matrix, right = system.matrix, system.x.duplicate()
        if zero is not None and self._space.comm.allreduce(zero.any()):
            system.pack(symbol, zero, right.array)
            matrix = matrix.copy()
            matrix.zeroRowsColumns((system.layout.first + np.flatnonzero(right.array)).astype("i4"))
            source = source * ~zero
        system.pack(symbol, source, right.array)
        solver = PETSc.KSP().create(self._space.comm)
        solver.setOperators(matrix)
        solver.setType("cg")
        solver.getPC().setType("jacobi")
        solver.setTolerances(rtol=1e-9)
        _solve(solver, right, system.x)
        solver.destroy()
        system.write(system.x)
        return self._space[symbol]

    def update_opening(self) -> None:
        """Solve for the integral opening as it is reported."""
        system = self._smoothing
        self._space[self._space.s.smooth_opening] = 0.0
        right = system.x.duplicate()
        system.residual(system.read(), right)
        self._direct.setOperators(system.jacobian())
        with petsc_options(self._options):
            _solve(self._direct, -right, system.x)
        system.write(system.x)

    def destroy(self) -> None:
        self._direct.destroy()


def _solve(solver: PETSc.KSP, right: PETSc.Vec, x: PETSc.Vec) -> None:
    solver.solve(right, x)
    if (reason := solver.getConvergedReason()) < 0:
        raise NotConverged(f"an average over the band failed (PETSc KSP reason {reason})")

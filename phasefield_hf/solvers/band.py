"""What the phase field says of the crack: its normal, its area, and the opening across it."""

from __future__ import annotations

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.parallel import largest
from phasefield_hf.physics import opening, tip
from phasefield_hf.physics.symbols import Symbols, test_function
from phasefield_hf.solvers.blocks import Unknown
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.options import mumps
from phasefield_hf.solvers.scalar import ScalarSolver
from phasefield_hf.solvers.substructures import cholesky
from phasefield_hf.solvers.system import System

#: The core indicator rises with d between these values, so that it has an outer edge with AT2
#: too, and reaches 1 in a crack whose d stops just short of it.
CORE_RANGE = (0.05, 0.95)
#: The normal is an average over this many L.
NORMAL_RADIUS = 2.0
#: The tensor's second eigenvalue over its first, from a straight band to a junction.
JUNCTION_RANGE = (0.05, 0.2)

EXACT = {"ksp_type": "preonly"}
JACOBI = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": "1e-9"}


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
        self._mirrored = np.any(space.comm.allgather(mirrors.any(axis=0)), axis=0)
        s = space.s
        volume, area, helmholtz, orientation, *self._transport = _forms(s)
        volumes = space.form(volume, cells).vector()
        # A profile on the edge would reach into cells where no crack flow is solved.
        self._per_volume = ~edge / np.where(volumes, volumes, np.inf)
        self._area = space.form(area, cells)
        self._orientation = space.form(orientation, cells)
        self._helmholtz = helmholtz
        self._filters: dict[tuple[int, ...], ScalarSolver] = {}
        system = System(space, [Unknown(s.smooth_opening, smoothing, cells)])
        self._smoothing = ScalarSolver(system, mumps("cholesky", s.dimension) | EXACT)

    def _filtered(self, source: NDArray, odd: tuple[int, ...] = ()) -> NDArray:
        """The average of a field that changes sign at the mirrors normal to the axes `odd`."""
        space, s = self._space, self._space.s
        odd = tuple(axis for axis in odd if self._mirrored[axis])
        if odd not in self._filters:
            zero = self._mirrors[:, odd].any(axis=1)
            system = System(space, [Unknown(s.filtered, self._helmholtz, self._cells, zero)])
            matrix = system.jacobian()
            options = cholesky(matrix, 2) | EXACT if s.dimension == 2 else JACOBI
            self._filters[odd] = ScalarSolver(system, options)
        return self._filters[odd].solve(source).copy()

    def update_profile(self) -> None:
        space, s = self._space, self._space.s
        space[s.core] = core_indicator(space[s.phase_field])
        space[s.profile] = self._area.vector() * self._per_volume

    def update_normal(self) -> None:
        """The main axis of the filtered orientation tensor.

        Far from any crack it gives way to the direction of least in-situ compression.
        """
        space, s = self._space, self._space.s
        source = self._orientation.vector()
        tensor = np.zeros((len(self._cells), s.dimension, s.dimension))
        for i, j in combinations_with_replacement(range(s.dimension), 2):
            nodal = self._filtered(source[:, i, j], (i, j) if i != j else ())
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
            self._filtered(space.form(form, self._cells).vector()) for form in self._transport
        )
        return np.maximum(flux, 0) / (np.abs(volume) + 1e-6 * largest(space.comm, volume) + 1e-300)

    def update_opening(self) -> None:
        """Solve for the integral opening as it is reported."""
        system, symbol = self._smoothing.system, self._space.s.smooth_opening
        self._space[symbol] = 0.0
        system.jacobian()
        self._smoothing.solve(-system.reaction(symbol))

    def destroy(self) -> None:
        for solver in (self._smoothing, *self._filters.values()):
            solver.destroy()

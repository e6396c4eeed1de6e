"""What the phase field says of the crack: its normal, its area, and the opening across it."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.fem.assembly import BoundForm
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.models.constants import Constants
from phasefield_hf.models.cracked_equations import CrackedEquations
from phasefield_hf.models.interface import LinearSolvers, Solve


def indicator(damage: NDArray, k: Constants) -> NDArray:
    """The margins give AT2's band an outer edge, and c = 1 where d stops just short of 1."""
    return np.interp(damage, (k.indicator_margin, k.indicator_full), (0.0, 1.0))


class Band:
    def __init__(self, space: Discretisation, s: CrackedEquations, linear: LinearSolvers) -> None:
        self._space, self._s, self._linear, self._constants = space, s, linear, s.recipe.constants
        self._mirrors = space[s.mirrored] > 0
        self._mirrored = np.any(space.comm.allgather(self._mirrors.any(axis=0)), axis=0)
        volumes = space.form(test_function(s.filtered) * s.dx_nodes, space.fine).vector()
        # An area on the edge would reach into cells where no crack flow is solved.
        self._per_volume = ~space.edge / np.where(volumes, volumes, np.inf)
        self._sources: dict[ufl.Form, BoundForm] = {}
        #: By operator and odd axes. Those in `_current` have the matrix of the present band.
        self._solvers: dict[tuple[ufl.Form, tuple[int, ...]], Solve] = {}
        self._current: set[tuple[ufl.Form, tuple[int, ...]]] = set()

    def source(self, form: ufl.Form) -> NDArray:
        if form not in self._sources:
            self._sources[form] = self._space.form(form, self._space.fine)
        return self._sources[form].vector()

    def _solve(self, operator: ufl.Form, source: NDArray, odd: tuple[int, ...]) -> NDArray:
        """For a field that changes sign at the mirrors normal to the axes `odd`."""
        space, s = self._space, self._s
        key = operator, tuple(axis for axis in odd if self._mirrored[axis])
        renew = key in self._solvers and key not in self._current and operator is s.summing
        if key not in self._solvers:
            unknown = Unknown(
                s.filtered, operator, space.fine, self._mirrors[:, key[1]].any(axis=1)
            )
            self._solvers[key] = self._linear.scalar(space, unknown, operator is s.averaging)
        self._current.add(key)
        return self._solvers[key](source, renew).copy()

    def average(self, source: NDArray, odd: tuple[int, ...] = ()) -> NDArray:
        """A Helmholtz filter."""
        return self._solve(self._s.averaging, source, odd)

    def across(self, source: NDArray, odd: tuple[int, ...] = ()) -> NDArray:
        """The integral of a density across the band, at each of the band's nodes."""
        return self._solve(self._s.summing, source, odd)

    def tensors(
        self, solve: Callable[[NDArray, tuple[int, ...]], NDArray], form: ufl.Form
    ) -> NDArray:
        """`average` or `across` for a symmetric tensor."""
        source = self.source(form)
        for i, j in combinations_with_replacement(range(self._s.dimension), 2):
            source[:, i, j] = source[:, j, i] = solve(source[:, i, j], (i, j) if i != j else ())
        return source

    def update_area(self) -> None:
        space, s = self._space, self._s
        space[s.indicator] = indicator(space[s.phase_field], self._constants)
        space[s.area_density] = self.source(s.nodal_area) * self._per_volume
        self._current.clear()

    def update_normal(self, cells: NDArray, junctions_only: bool = False) -> None:
        """The main axis of the averaged orientation tensor, and how little it stands out."""
        space, s, k = self._space, self._s, self._constants
        tensor = self.tensors(self.average, s.orientation)[space.cell_nodes[cells]].mean(axis=1)
        self._current.clear()
        values, axes = np.linalg.eigh(tensor)
        if not junctions_only:
            space[s.normal][cells] = axes[:, :, -1]
        ratio = values[:, -2] / np.maximum(values[:, -1], 1e-300)
        space[s.junction][cells] = np.interp(ratio, (k.junction_onset, k.junction_full), (0, 1))

    def update_opening(self) -> None:
        """The integral opening as it is reported."""
        self._space[self._s.smooth_opening] = self.across(self.source(self._s.volume_source))

    def update_slip(self) -> None:
        tensor = self.tensors(self.across, self._s.slip_source)
        self._space[self._s.slip] = np.linalg.norm(tensor, axis=(1, 2)) / np.sqrt(2)

"""A crack as a band of damage: its area, its normal, and the opening across it."""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.fem.assembly import BoundForm
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.equations.band import BandTerms, CrackEquations
from phasefield_hf.models.fracture.interface import Jumps
from phasefield_hf.models.interface import LinearSolvers, Solve
from phasefield_hf.models.rock.rock import Rock


class Band:
    """It lives in the fine zone, and its opening in the `cells` that can break.

    With `solves_opening`, the integral opening is an unknown of the flow, and need not lag it.
    """

    def __init__(
        self,
        rock: Rock,
        terms: BandTerms,
        equations: CrackEquations,
        linear: LinearSolvers,
        cells: NDArray,
        solves_opening: bool,
    ) -> None:
        self._rock, self._space, self._linear, self._cells = rock, rock.space, linear, cells
        self._terms, self._equations, self._s = terms, equations, terms.cracks.band
        self._damage, self._solves_opening = terms.cracks.phase_field.value, solves_opening
        volumes = rock.space.form(terms.node_volumes, rock.space.fine).vector()
        # An area on the edge would reach into cells where no crack flow is solved.
        self._per_volume = ~rock.space.edge / np.where(volumes, volumes, np.inf)
        self._sources: dict[ufl.Form, BoundForm] = {}
        #: By operator and odd axes. Those in `_current` have the matrix of the present band.
        self._solvers: dict[tuple[ufl.Form, tuple[int, ...]], Solve] = {}
        self._current: set[tuple[ufl.Form, tuple[int, ...]]] = set()

    @cached_property
    def _mirrors(self) -> tuple[NDArray, NDArray]:
        """For each axis: the nodes on a mirror that is normal to it, and whether there are any."""
        nodes = self._space[self._rock.medium.boundaries.mirrored] > 0
        return nodes, np.any(self._space.comm.allgather(nodes.any(axis=0)), axis=0)

    def source(self, form: ufl.Form) -> NDArray:
        if form not in self._sources:
            self._sources[form] = self._space.form(form, self._space.fine)
        return self._sources[form].vector()

    def _solve(self, operator: ufl.Form, source: NDArray, odd: tuple[int, ...]) -> NDArray:
        """For a field that changes sign at the mirrors normal to the axes `odd`."""
        space, terms, (mirrors, mirrored) = self._space, self._terms, self._mirrors
        key = operator, tuple(axis for axis in odd if mirrored[axis])
        renew = key in self._solvers and key not in self._current and operator is terms.summing
        if key not in self._solvers:
            unknown = Unknown(
                self._s.filtered, operator, space.fine, mirrors[:, key[1]].any(axis=1)
            )
            self._solvers[key] = self._linear.scalar(space, unknown, operator is terms.averaging)
        self._current.add(key)
        return self._solvers[key](source, renew).copy()

    def average(self, source: NDArray, odd: tuple[int, ...] = ()) -> NDArray:
        """A Helmholtz filter."""
        return self._solve(self._terms.averaging, source, odd)

    def across(self, source: NDArray, odd: tuple[int, ...] = ()) -> NDArray:
        """The integral of a density across the band, at each of the band's nodes."""
        return self._solve(self._terms.summing, source, odd)

    def tensors(
        self, solve: Callable[[NDArray, tuple[int, ...]], NDArray], form: ufl.Form
    ) -> NDArray:
        """`average` or `across` for a symmetric tensor."""
        source = self.source(form)
        for i, j in combinations_with_replacement(range(self._space.s.dimension), 2):
            source[:, i, j] = source[:, j, i] = solve(source[:, i, j], (i, j) if i != j else ())
        return source

    def size(self, cells: NDArray | None = None) -> float:
        return self._space.integral(self._terms.size, self._cells if cells is None else cells)

    def orientation(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        """The main axis of the averaged orientation tensor, and how little it stands out."""
        space, k = self._space, self._rock.constants
        tensor = self.tensors(self.average, self._equations.orientation)
        self._current.clear()  # The caller is about to turn the normals.
        values, axes = np.linalg.eigh(tensor[space.cell_nodes[cells]].mean(axis=1))
        ratio = values[:, -2] / np.maximum(values[:, -1], 1e-300)
        return axes[:, :, -1], np.interp(ratio, (k.junction_onset, k.junction_full), (0, 1))

    def begin_step(self) -> None:
        self._space[self._s.lagging_damage] = self._space[self._damage]

    def follow_damage(self, monotone: bool) -> None:
        space, s, k = self._space, self._s, self._rock.constants
        d, lagging = space[self._damage], space[s.lagging_damage]
        np.clip(lagging, d, d + (1.0 if monotone else k.hysteresis), lagging)
        space[s.indicator] = k.indicator(d)
        space[s.area] = self.source(self._terms.nodal_area) * self._per_volume
        self._current.clear()
        if self._rock.medium.effects.expands:  # Its pull would carry such a node off.
            whole = space.at_corners(d, space.all_cells).min(axis=0) < 1 - k.broken_margin
            space[s.adrift] = ~space.marked(space.cell_nodes[whole])[space.cell_nodes].all(axis=1)

    def update(self, monotone: bool) -> float:
        """Interpolate the opening at the quadrature points.

        In the flanks the pointwise opening is about zero, and its sign switches the flow there.
        """
        space, s, cells, medium = self._space, self._s, self._cells, self._rock.medium
        pointwise = medium.laws.pointwise
        if not (pointwise or self._solves_opening):
            self._sum_opening()
        new, old = space.evaluate(self._equations.openings.own, cells), space[s.opening][cells]
        space[s.opening][cells] = new = np.maximum(new, old) if monotone and pointwise else new
        if not medium.has_flow or (self._solves_opening and not pointwise):
            return 0.0
        least = space[self._damage][space.cell_nodes[cells]].min(axis=1)
        conducts = least > self._rock.constants.conducting_damage
        moved, size = (space.comm.allreduce((v[conducts] ** 2).sum()) for v in (new - old, new))
        return float(np.sqrt(moved / size)) if size else 0.0

    def _sum_opening(self) -> None:
        volume = self.source(self._equations.openings.volume_source)
        self._space[self._s.smooth_opening] = self.across(volume)

    def remember(self) -> None:
        space, s, cells = self._space, self._s, self._cells
        self._sum_opening()
        tensor = self.tensors(self.across, self._equations.openings.slip_source)
        space[s.slip] = np.linalg.norm(tensor, axis=(1, 2)) / np.sqrt(2)
        if self._rock.case.propagates:
            space[s.stress][cells] = space.cell_means(self._equations.band_stress, cells)

    def jumps(self) -> Jumps:
        space, s = self._space, self._s
        return Jumps(space[s.smooth_opening], space[s.slip], self._equations.openings.pointwise)

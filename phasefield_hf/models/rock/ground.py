"""The regions of a case on a mesh, and the properties and the in-situ state that they give it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.in_situ import pressure_at, stress_at
from phasefield_hf.case.regions import depth_in
from phasefield_hf.case.schema import Case, InSitu, Region, Rock
from phasefield_hf.case.varying import GIVEN, Arrays, value_at
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.parallel import highest

#: Gives a value of one region at some points, which have these arrays of the mesh.
Sample = Callable[[Region, NDArray, Arrays], NDArray]


class Ground:
    def __init__(self, space: Discretisation, case: Case) -> None:
        self._space, self.regions = space, [Region(case.rock, case.in_situ), *case.regions]
        self._uneven = case.uneven
        self._values: dict[str, NDArray] = {}
        #: Of each cell's region.
        self.number = self._numbers(space.grid.centres, space.all_cells)
        #: The pore pressure at the nodes.
        self.pressure = self.at_nodes(pressure_at)
        # Without gravity, the pore pressure's gradient stands for the fluid's weight.
        slope = (case.in_situ.gradient or {}).get("pore_pressure", (0.0,) * space.s.dimension)
        gravity, density = case.domain.gravity, case.fluid.density if case.fluid else 0.0
        self.fluid_weight = density * np.array(gravity) if gravity else np.array(slope)

    def _numbers(self, points: NDArray, cells: NDArray) -> NDArray:
        grid, numbers = self._space.grid, np.zeros(len(cells), dtype=int)
        for k, region in enumerate(self.regions[1:], 1):
            inside = depth_in(region, points) >= 0
            if region.name is not None:
                inside &= np.isin(grid.cell_data["region"][cells], grid.regions[region.name])
            numbers[inside] = k
        return numbers

    def _sampled(self, sample: Sample, points: NDArray, cells: NDArray, of: NDArray) -> NDArray:
        """At points, with the mesh's arrays in `cells` and the values `of` these regions."""
        arrays = {k: v for k, v in self._space.grid.cell_data.items() if k.startswith(GIVEN)}
        values = np.zeros((len(cells), *sample(self.regions[0], points[:0], {}).shape[1:]))
        for k in np.unique(of):
            own = of == k
            held = {name: array[cells[own]] for name, array in arrays.items()}
            values[own] = sample(self.regions[k], points[own], held)
        return values

    def _in_cells(self, sample: Sample, cells: NDArray) -> NDArray:
        return self._sampled(sample, self._space.grid.centres[cells], cells, self.number[cells])

    def values(self, key: str, absent: float = 0.0) -> NDArray:
        """A number of [rock] or [in_situ] in each cell, or `absent` where it is not given."""
        if key not in self._values:
            self._values[key] = self._in_cells(_number(key), self._space.all_cells)
        return np.where(np.isnan(self._values[key]), absent, self._values[key])

    def fields(self) -> dict[str, NDArray]:
        """For output: the regions' numbers, and the values that differ from place to place.

        A named region has its tags in the mesh. The others count on from the last of those.
        """
        grid = self._space.grid
        shaped = np.array([k > 0 and part.name is None for k, part in enumerate(self.regions)])
        last = max((tag for tags in grid.regions.values() for tag in tags), default=0)
        region = np.where(shaped[self.number], last + self.number, grid.cell_data["region"])
        names = {key: key if _is_of_rock(key) else f"in_situ_{key}" for key in self._uneven}
        return {"region": region.astype(np.int32)} | {names[k]: self.values(k) for k in names}

    def stress(self, cells: NDArray) -> NDArray:
        """(cells, 3, 3), with compression positive."""
        return self._in_cells(lambda region, *places: stress_at(region.in_situ, *places), cells)

    def at_nodes(self, value: Callable[[InSitu, NDArray, Arrays], NDArray]) -> NDArray:
        """Of the in-situ state. Where regions or a mesh's values meet, it is the mean of theirs."""
        space, cells, own = self._space, self._space.all_cells, self.regions[0].in_situ
        values = base = value(own, space.points, {})
        for k, region in enumerate(self.regions):
            if region.in_situ != own:
                share = space.nodal_mean(cells, 1.0 * (self.number == k))
                values = values + share * (value(region.in_situ, space.points, {}) - base)
        if any(name.startswith(GIVEN) for name in space.grid.cell_data):
            excess = self._in_cells(
                lambda r, at, held: value(r.in_situ, at, held) - value(r.in_situ, at, {}), cells
            )
            values = values + space.nodal_mean(cells, excess)
        return values

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._space.grid.centres, compact_nodes=False)

    def anywhere(self, key: str, points: NDArray, as_at: NDArray | None = None) -> NDArray:
        """A number of [rock] at points that are the same on all ranks, however thin a region is.

        With `as_at`, each has the rock that lies at that other point, continued to its own.
        """
        shape, n = points.shape[:-1], points.shape[-1]
        where = np.broadcast_to(points if as_at is None else as_at, points.shape).reshape(-1, n)
        distance, cells = self._tree.query(where)
        mine = distance == -highest(self._space.comm, -distance)
        cells, values = cells[mine], np.full(len(where), -np.inf)
        numbers = self._numbers(where[mine], cells)
        values[mine] = self._sampled(_number(key), points.reshape(-1, n)[mine], cells, numbers)
        return highest(self._space.comm, values).reshape(shape)


def _is_of_rock(key: str) -> bool:
    return key in Rock.__dataclass_fields__


def _number(key: str) -> Sample:
    of_rock = _is_of_rock(key)
    return lambda region, *places: value_at(
        region.rock if of_rock else region.in_situ, key, *places
    )

"""Reads a solved state: fields for output, values at probes, and the cracks' centre lines."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import mid_surface
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.models.cracks import Cracks
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.stresses import Stresses
from phasefield_hf.parallel import joined

#: Gives the added fields by name: in the rock, and in the cracks.
AddedValues = Callable[[], dict[str, tuple[NDArray, NDArray]]]


class _Nodal(NamedTuple):
    """The pressures are absolute, and `integral` is that opening."""

    damage: NDArray
    pore_pressure: NDArray
    crack_pressure: NDArray
    integral: NDArray
    slip: NDArray


class Outputs:
    def __init__(
        self, rock: Rock, cracks: Cracks | None, stresses: Stresses, added: AddedValues
    ) -> None:
        self._rock, self._space, self._cracks = rock, rock.space, cracks
        self._stresses, self._added = stresses, added
        self._uses_pointwise = cracks is not None and rock.medium.laws.pointwise

    def _nodal(self) -> _Nodal:
        cracks, pores = self._cracks, self._rock.pore_pressure()
        if cracks is None:
            nothing = np.zeros(len(pores))
            return _Nodal(nothing, pores, pores, nothing, nothing)
        (opening, slip, _), damage = cracks.fracture.jumps(), cracks.phase_field.values
        return _Nodal(damage, pores, cracks.fluid_pressure(), np.maximum(opening, 0.0), slip)

    def _pointwise(self, cells: NDArray) -> NDArray:
        if self._cracks is None:
            return np.zeros(len(cells))
        return self._space.cell_means(self._cracks.fracture.jumps().pointwise, cells)

    def fields(self, with_crack_pressure: bool) -> MeshData:
        space, nodal = self._space, self._nodal()
        inside, pointwise = (
            nodal.damage > self._rock.constants.in_crack,
            np.zeros(len(space.all_cells)),
        )
        cells = space.all_cells[inside[space.cell_nodes].all(axis=1)]
        pointwise[cells] = self._pointwise(cells)
        own = integral = nodal.integral * inside
        if self._uses_pointwise:
            own = space.nodal_mean(cells, pointwise[cells])
        point_data = {
            "displacement": space[self._rock.symbols.displacement].copy(),
            "pressure": np.where(inside, nodal.crack_pressure, nodal.pore_pressure),
            "phase_field": nodal.damage.copy(),
            "opening": own,
            "opening_integral": integral,
            "slip": nodal.slip * inside,
        }
        point_data |= {
            k: np.where(inside, crack, rock) for k, (rock, crack) in self._added().items()
        }
        if with_crack_pressure:
            point_data["crack_pressure"] = nodal.crack_pressure * inside
        cell_data = {"opening_pointwise": pointwise, "region": space.grid.cell_data["region"]}
        cell_data |= self._stresses.fields(point_data["pressure"])
        cells = space.cell_nodes.astype(np.int64)
        return MeshData(space.grid.cell_type, space.points, cells, cell_data, point_data)

    @cached_property
    def _places(self) -> list[tuple[NDArray, NDArray]]:
        return [self._space.grid.interpolation(np.array(p.point)) for p in self._rock.case.probes]

    def probes(self) -> dict[str, float]:
        """On a face between cells, a value that differs among them is their mean."""
        space, row, stresses = self._space, dict[str, float](), dict[str, float]()
        fields = *self._nodal(), *space[self._rock.symbols.displacement].T
        for probe, (cells, weights) in zip(self._rock.case.probes, self._places, strict=True):
            name, nodes = probe.name, space.cell_nodes[cells]
            values = [(field[nodes] * weights).sum(1) for field in fields]
            if self._uses_pointwise:
                values[3] = self._pointwise(cells)
            means = joined(space.comm, np.array(values).T).mean(0)
            damage, pore, crack, opening, slip, *moved = means
            inside = damage > self._rock.constants.in_crack
            row[f"{name}.pressure"] = pressure = float(crack if inside else pore)
            row[f"{name}.opening"] = float(opening if inside else 0.0)
            row[f"{name}.slip"] = float(slip if inside else 0.0)
            for axis, value in zip("xyz", moved, strict=False):
                row[f"{name}.displacement_{axis}"] = float(value)
            for key, both in self._added().items():
                own = (both[int(inside)][nodes] * weights).sum(1)
                row[f"{name}.{key}"] = float(joined(space.comm, own).mean())
            stresses |= self._stresses.probe(name, np.array(probe.point), cells, pressure)
        return row | stresses

    def cracks(self) -> dict[str, NDArray]:
        """Points about a cell apart on the middle of the broken band, with the values there."""
        space, n, k, nodal = (
            self._space,
            self._space.s.dimension,
            self._rock.constants,
            self._nodal(),
        )
        # The pointwise opening needs broken rock. The integral one holds out to the tip.
        margin = k.broken_margin if self._uses_pointwise else k.tip_margin
        cells, added = space.cells_above(nodal.damage, 1 - margin), self._added()
        names = [*"xyz"[:n], "opening", "pressure", "opening_integral", "slip", "crack", *added]
        if self._cracks is None or not space.comm.allreduce(len(cells)):
            return dict.fromkeys(names, np.empty(0))
        nodes, zone, paths = (
            space.cell_nodes[cells],
            self._cracks.damage.zone,
            self._cracks.symbols.paths,
        )
        integral, pressure = nodal.integral[nodes].mean(1), nodal.crack_pressure[nodes].mean(1)
        opening = self._pointwise(cells) if self._uses_pointwise else integral
        columns = [
            space.grid.centres[cells],
            space[paths.normal][cells],
            opening,
            pressure,
            integral,
        ]
        columns += [nodal.slip[nodes].mean(1), space[paths.origin][cells] - 1]
        columns += [crack[nodes].mean(1) for _, crack in added.values()]
        table = joined(space.comm, np.column_stack(columns))
        table = table[np.lexsort(table[:, :n].round(12).T[::-1])]
        width, spacing = zone.length + zone.first, zone.listed_spacing
        points = mid_surface(space.comm, table[:, :n], table[:, n : 2 * n], width, spacing)
        values = table[KDTree(table[:, :n]).query(points)[1], 2 * n :]
        return dict(zip(names, np.c_[points, values].T, strict=True))

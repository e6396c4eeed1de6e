"""Reads a solved state: fields for output, values at probes, and the cracks' centre lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from ufl.core.expr import Expr

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.sampling import mid_surface
from phasefield_hf.mesh.build import Zone
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.models.constants import Constants
from phasefield_hf.parallel import joined

#: The two openings disagree where they differ by this part of the largest one.
DISAGREEMENT = 0.25


def listed(space: Discretisation, damage: NDArray, margin: float) -> NDArray:
    """The cells that are within `margin` of broken."""
    return space.all_cells[damage[space.cell_nodes].min(axis=1) > 1 - margin]


@dataclass
class Outputs:
    space: Discretisation
    constants: Constants
    #: Nodal values. The pressures are absolute, and `integral` is that opening.
    displacement: NDArray
    pore_pressure: NDArray
    crack_pressure: NDArray
    damage: NDArray
    integral: NDArray
    slip: NDArray
    #: The added fields by name: in the rock, and in the cracks.
    added: dict[str, tuple[NDArray, NDArray]]
    #: With cracks: the paper's opening, and whether it is the model's own.
    pointwise: Expr | None = None
    uses_pointwise: bool = False
    normal: Expr | None = None
    origin: NDArray | None = None
    zone: Zone | None = None

    @property
    def inside(self) -> NDArray:
        return self.damage > self.constants.in_crack

    def _pointwise(self, cells: NDArray) -> NDArray:
        if self.pointwise is None:
            return np.zeros(len(cells))
        return self.space.cell_means(self.pointwise, cells)

    def fields(self) -> MeshData:
        space, inside = self.space, self.inside
        pointwise = np.zeros(len(space.all_cells))
        cells = space.all_cells[inside[space.cell_nodes].all(axis=1)]
        pointwise[cells] = self._pointwise(cells)
        integral = self.integral * inside
        point_data = {
            "displacement": self.displacement.copy(),
            "pressure": np.where(inside, self.crack_pressure, self.pore_pressure),
            "phase_field": self.damage.copy(),
            "opening": space.nodal_mean(cells, pointwise[cells])
            if self.uses_pointwise
            else integral,
            "opening_integral": integral,
            "slip": self.slip * inside,
        }
        point_data |= {k: np.where(inside, crack, rock) for k, (rock, crack) in self.added.items()}
        cell_data = {"opening_pointwise": pointwise, "region": space.grid.cell_data["region"]}
        cells = space.cell_nodes.astype(np.int64)
        return MeshData(space.grid.cell_type, space.points, cells, cell_data, point_data)

    def probes(self, places: dict[str, tuple[NDArray, NDArray]]) -> dict[str, float]:
        """On a face between cells, a value that differs among them is their mean."""
        space, row = self.space, {}
        nodal = [self.damage, self.pore_pressure, self.crack_pressure, self.integral, self.slip]
        for name, (cells, weights) in places.items():
            nodes = space.cell_nodes[cells]
            values = [(field[nodes] * weights).sum(1) for field in (*nodal, *self.displacement.T)]
            if self.uses_pointwise:
                values[3] = self._pointwise(cells)
            damage, pore, crack, opening, slip, *moved = joined(
                space.comm, np.array(values).T
            ).mean(0)
            inside = damage > self.constants.in_crack
            row[f"{name}.pressure"] = float(crack if inside else pore)
            row[f"{name}.opening"] = float(opening if inside else 0.0)
            row[f"{name}.slip"] = float(slip if inside else 0.0)
            for axis, value in zip("xyz", moved, strict=False):
                row[f"{name}.displacement_{axis}"] = float(value)
            for key, both in self.added.items():
                own = (both[int(inside)][nodes] * weights).sum(1)
                row[f"{name}.{key}"] = float(joined(space.comm, own).mean())
        return row

    def cracks(self) -> dict[str, NDArray]:
        """Points about a cell apart on the middle of the broken band, with the values there."""
        space, n, k, zone = self.space, self.space.s.dimension, self.constants, self.zone
        # The pointwise opening needs broken rock. The integral one holds out to the tip.
        cells = listed(space, self.damage, k.broken_margin if self.uses_pointwise else k.tip_margin)
        names = [*"xyz"[:n], "opening", "pressure", "opening_integral", "slip", "crack"]
        names += self.added
        if zone is None or self.origin is None or not space.comm.allreduce(len(cells)):
            return dict.fromkeys(names, np.empty(0))
        nodes = space.cell_nodes[cells]
        integral, pressure = self.integral[nodes].mean(1), self.crack_pressure[nodes].mean(1)
        opening = self._pointwise(cells) if self.uses_pointwise else integral
        columns = [space.grid.centres[cells], space[self.normal][cells]]
        table = joined(
            space.comm,
            np.column_stack(
                [
                    *columns,
                    opening,
                    pressure,
                    integral,
                    self.slip[nodes].mean(1),
                    self.origin[cells] - 1,
                    *(crack[nodes].mean(1) for _, crack in self.added.values()),
                ]
            ),
        )
        table = table[np.lexsort(table[:, :n].round(12).T[::-1])]
        width, spacing = zone.length + zone.first, zone.listed_spacing
        points = mid_surface(space.comm, table[:, :n], table[:, n : 2 * n], width, spacing)
        values = table[KDTree(table[:, :n]).query(points)[1], 2 * n :]
        return dict(zip(names, np.c_[points, values].T, strict=True))


def disagreement(cracks: dict[str, NDArray]) -> Iterator[str]:
    pointwise, integral = cracks["opening"], cracks["opening_integral"]
    apart = np.abs(pointwise - integral) > DISAGREEMENT * integral.max(initial=0.0)
    if apart.size and apart.mean() >= 0.05:  # more than the tips alone
        spans = {axis: cracks[axis][apart] for axis in "xyz" if axis in cracks}
        where = ", ".join(f"{k} from {v.min():.4g} to {v.max():.4g}" for k, v in spans.items())
        yield (
            f"The pointwise opening disagrees with the integral one along {apart.mean():.0%} of "
            f"the cracks ({where}). It holds only in a fully broken band 2 L wide, which a grown "
            'crack is not. Use the column opening_integral, or set model.opening = "integral".'
        )

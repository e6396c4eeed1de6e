"""Rectangles that are fine only in a window, which moves with a tip along the bottom of a box.

The rows never change. The columns are halvings of one lattice, so a move only adds and removes
nodes, and the fluid that interpolation loses does not add up from move to move.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.boxes.quadrilaterals import quadrilateral_grid
from phasefield_hf.mesh.data import MeshData, emptied, whole
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.parallel import together

#: Cells are squares so many L behind a tip, beside it and ahead. It may run for the last.
BEHIND, BESIDE, AHEAD, RUN = 2.0, 1.5, 1.5, 6.0
#: From there, a row gains this much height for each unit of distance, and a column at most as much.
GAIN = 0.25


@dataclass(frozen=True)
class Window:
    box: tuple[float, ...]
    #: L, the side of a square, and the x of the given tip.
    length: float
    size: float
    given: float

    @classmethod
    def of(cls, case: Case) -> "Window":
        assert case.phase_field and case.domain.size
        length, tip = case.phase_field.length, max(x for x, _ in case.cracks[0].points)
        return cls(case.domain.size, length, length / case.mesh.refinement, tip)

    def rows(self) -> NDArray:
        """The first is half a square, so that with its mirror image one row breaks and not two."""
        count = int(np.ceil(self.length / self.size - 1e-9))
        y = [0.0, *np.linspace(self.size / 2, self.length, count + 1)]
        while y[-1] < self.box[1]:
            y.append(y[-1] + self.size + GAIN * max(y[-1] - BESIDE * self.length, 0))
        return _ending_at(np.array(y), self.box[1])

    def columns(self, back: float, front: float) -> NDArray:
        """For a tip between `back` and `front`. The given band's round end keeps cells of L / 2."""
        length, size = self.length, self.size
        spots = [
            (back - BEHIND * length, front + AHEAD * length, size),
            (self.given - 2 * length, self.given, length / 2),
            (0.0, 0.0, 2 * length),
        ]
        nodes = np.array([0, 2 ** int(np.ceil(np.log2(self.box[0] / size)))])
        while True:
            left, right, widths = size * nodes[:-1], size * nodes[1:], np.diff(nodes)
            most = [h + GAIN * np.maximum(a - right, left - b).clip(0) for a, b, h in spots]
            wide = (size * widths > np.min(most, axis=0)) & (widths > 1)
            if not wide.any():
                return _ending_at(size * nodes, self.box[0])
            nodes = np.union1d(nodes, (nodes[:-1] + widths // 2)[wide])

    def mesh(self, back: float, tip: float, radius: float) -> MeshData:
        """Its "fine" cells, long ones too, reach `radius` past where the tip may run. They reach
        further to the side, where faint damage spreads and a move would not help."""
        front = tip + RUN * self.length
        data = quadrilateral_grid(self.columns(back, front), self.rows())
        x, y = data.points[data.cells].min(axis=1).T
        data.cell_data["fine"] = (x < front + radius) & (y < 3 * radius)
        return data

    def moved(self, grid: Grid, back: float, tip: float, radius: float) -> Grid:
        """That mesh, with the arrays of `grid`."""
        comm, shares = grid.comm, grid.comm.gather(own := grid.data())

        def made() -> MeshData:
            return _filled(self.mesh(back, tip, radius), whole(shares)) if shares else emptied(own)

        return Grid.distribute(comm, together(comm, made))


def _ending_at(places: NDArray, end: float) -> NDArray:
    """With no sliver at the end."""
    middles = (places[:-1] + places[1:]) / 2
    return np.append(places[:-1][(middles < end) | (places[:-1] == 0)], end)


def _filled(new: MeshData, old: MeshData) -> MeshData:
    """Nodal arrays are linear along a row, and a cell takes those of the cell at its centre."""
    x, y = (np.unique(along) for along in old.points.T)

    def places(points: NDArray) -> tuple[NDArray, NDArray]:
        column = np.searchsorted(x, points[:, 0], "right") - 1
        return column, np.searchsorted(y, points[:, 1], "right") - 1

    node, cell = np.zeros((2, len(x), len(y)), dtype=int)
    node[places(old.points)] = np.arange(len(old.points))
    cell[places(old.points[old.cells].mean(axis=1))] = np.arange(len(old.cells))
    column, row = places(new.points)
    column = np.minimum(column, len(x) - 2)
    share = (new.points[:, 0] - x[column]) / np.diff(x)[column]
    left, right = node[column, row], node[column + 1, row]
    holder = cell[places(new.points[new.cells].mean(axis=1))]
    return replace(
        new,
        point_data={
            name: (values[left].T * (1 - share) + values[right].T * share).T
            for name, values in old.point_data.items()
        },
        cell_data={name: values[holder] for name, values in old.cell_data.items()} | new.cell_data,
    )

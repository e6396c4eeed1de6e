"""The sharp wakes on one mesh. Their thin cells are a band like any other, done growing."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.fractures import Place
from phasefield_hf.parallel import joined, total

#: A band smears what it leaks over a bell of so many L. A steady flow's kink is then lacking within
#: one over the second.
SMEARED, KINK = 1.8, 1.4


class Wake:
    def __init__(self, space: Discretisation, zone: Zone) -> None:
        self._space, self._zone = space, zone
        self.cells = space.all_cells[space.grid.in_wake]
        #: The fine cells that are not thin.
        self.wide = space.fine[~space.grid.in_wake[space.fine]]
        #: A mask of their nodes.
        self.nodes = space.marked(space.cell_nodes[self.cells])

    @cached_property
    def settled(self) -> NDArray:
        """A mask of the nodes whose damage stays as it is: theirs, and where a band fades out."""
        space, radius = self._space, self._zone.radius
        tree = KDTree(joined(space.comm, space.points[self.nodes]))
        return tree.query(space.points, distance_upper_bound=radius)[0] < radius

    def drawn_in(self, faces: NDArray, rise: NDArray, q: NDArray, volumes: NDArray) -> NDArray:
        """A change of a field that has no integral, and raises it by `rise` on the `faces`.

        What a wide band has leaked lies all across it. This gathers it in a skin, 1 / q thick.
        """
        space, length = self._space, self._zone.length
        table = joined(space.comm, np.c_[space.points, rise, q][faces])
        distance, row = KDTree(table[:, :2]).query(space.points, distance_upper_bound=3 * length)
        near, change = np.isfinite(distance), np.zeros(len(space.points))
        (rise, q), depth = table[row[near], 2:].T, distance[near] * ~self.nodes[near] / length
        skin, band = np.exp(-depth * (q * length + KINK)), np.exp(-((depth / SMEARED) ** 2))
        weights = rise * volumes[near] * (np.flatnonzero(near) < space.owned)
        gathered, smeared = total(space.comm, [weights @ skin, weights @ band])
        share = np.clip(gathered / smeared, 0, 1) if smeared else 1.0
        change[near] = rise * (skin - share * band) / max(1 - share, 0.5)
        return change

    def _spines(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        """The corners at the ends of each cell's longest side."""
        corners = self._space.points[self._space.cell_nodes[cells]]
        first = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2).argmax(axis=1)
        return first, (first + 1) % corners.shape[1]

    def _weights(self, cells: NDArray, shares: NDArray) -> NDArray:
        """Of the nodes, at that share of the way along each cell."""
        (first, second), corners = self._spines(cells), np.eye(self._space.cell_nodes.shape[1])
        return (1 - shares[:, None]) * corners[first] + shares[:, None] * corners[second]

    def spots(self, cells: NDArray) -> Place:
        """The centres of these cells; but points all along those that are thin, and so long."""
        space = self._space
        thin = space.grid.in_wake[cells]
        counts = np.where(thin, np.ceil(space.grid.diameters[cells] / self._zone.size), 1)
        rows = np.repeat(np.arange(len(cells)), counts.astype(int))
        shares = (np.arange(len(rows)) - (counts.cumsum() - counts)[rows] + 0.5) / counts[rows]
        weights = np.full(space.cell_nodes[cells[rows]].shape, 1 / space.cell_nodes.shape[1])
        weights[thin[rows]] = self._weights(cells[rows][thin[rows]], shares[thin[rows]])
        return Place(cells[rows], weights)

    def spread(
        self, density: NDArray, volumes: NDArray, cells: NDArray, spots: NDArray, rings: NDArray
    ) -> tuple[NDArray, NDArray]:
        """The places and sizes of the areas of this rank's own nodes, with the wakes' shared out
        among their `spots`, which lie in the `cells` and stand for `rings`."""
        space, thin = self._space, self._space.grid.in_wake[cells]
        areas, sharp, cells = (
            (density * volumes)[: space.owned],
            self.nodes[: space.owned],
            cells[thin],
        )
        shares = density[space.cell_nodes[cells]].mean(axis=1) * space.volumes[cells] * rings[thin]
        shares /= np.bincount(cells)[cells]
        area, shared = total(space.comm, [areas[sharp].sum(), shares.sum()])
        nodes = np.flatnonzero(areas * ~sharp)
        return np.r_[space.points[nodes], spots[thin]], np.r_[
            areas[nodes], shares * area / (shared or 1)
        ]

    def nearest(self, point: NDArray, broken: NDArray) -> tuple[float, Place]:
        """The distance to the cells whose nodes are `broken`, and on one rank the place there."""
        space = self._space
        cells = self.cells[broken[space.cell_nodes[self.cells]].all(axis=1)]
        corners, rows = space.points[space.cell_nodes[cells]], np.arange(len(cells))
        start, end = (corners[rows, corner] for corner in self._spines(cells))
        way = end - start
        shares = np.clip(((point - start) * way).sum(axis=1) / (way**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(start + shares[:, None] * way - point, axis=1)
        least = space.comm.allgather(distances.min(initial=np.inf))
        best = np.argsort(distances)[: int(np.argmin(least) == space.comm.rank)]
        return float(min(least)), Place(cells[best], self._weights(cells[best], shares[best]))

"""Makes straight segments edges of a mesh of triangles.

A node near a segment moves onto it where that keeps its cells in shape. Edges that still cross
are split.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.sharp.slits import facets_of

#: A node moves onto a segment that cuts one of its edges within this part of it.
SNAP = 0.4
#: No cell may be left with less than this part of the area that it had in the uncut mesh.
SQUEEZE = 0.3


def cross(first: NDArray, second: NDArray) -> NDArray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def areas(corners: NDArray) -> NDArray:
    """Of triangles, with a sign for their sense."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def edge_keys(edges: NDArray) -> NDArray:
    return edges[..., 0].astype(np.int64) << 32 | edges[..., 1]


class Cutter:
    """Points within `tolerance` of each other are one. A node moves by at most its `leeway`."""

    def __init__(self, mesh: MeshData, tolerance: float, leeway: NDArray | None = None) -> None:
        self._leeway = np.full(len(mesh.points), np.inf) if leeway is None else leeway
        self._mesh, self._tolerance = mesh, tolerance
        self.points, self.cells = mesh.points.copy(), mesh.cells.copy()
        self._tags, self._parent = mesh.cell_data["facets"].copy(), np.arange(len(mesh.cells))
        self._first_areas = areas(self.points[self.cells])
        #: Nodes that may not move: on the boundary, between regions, and on the segments.
        self._pinned = np.zeros(len(self.points), dtype=bool)
        edges, region = facets_of(self.cells), mesh.cell_data["region"]
        keys = np.c_[edge_keys(edges).ravel(), np.repeat(region, 3)]
        _, inverse, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        self._pinned[edges[(counts[inverse].reshape(-1, 3) == 1) | (self._tags != 0)]] = True

    def mesh(self) -> MeshData:
        data = {name: values[self._parent] for name, values in self._mesh.cell_data.items()}
        data["facets"] = self._tags
        return replace(self._mesh, points=self.points, cells=self.cells, cell_data=data)

    def _around(self, low: NDArray, high: NDArray) -> NDArray:
        """The cells that reach into a box."""
        codes = np.c_[self.points < low - self._tolerance, self.points > high + self._tolerance]
        outside = (codes @ (1, 2, 4, 8))[self.cells.T]
        return np.flatnonzero(outside[0] & outside[1] & outside[2] == 0)

    def _move(self, node: int, place: NDArray, cells: NDArray) -> bool:
        """`cells` holds all of the node's."""
        if self._pinned[node] or np.linalg.norm(place - self.points[node]) > self._leeway[node]:
            return False
        cells = cells[(self.cells[cells] == node).any(axis=1)]
        corners = np.where(
            (self.cells[cells] == node)[..., None], place, self.points[self.cells[cells]]
        )
        if (areas(corners) / self._first_areas[cells] < SQUEEZE).any():
            return False
        self.points[node], self._pinned[node] = place, True
        return True

    def _split(self, cells: NDArray, corners: NDArray, place: NDArray) -> None:
        """Join a new node to these cells. It lies between the nodes `corners`, on all of them."""
        node, rows = len(self.points), []
        self.points, self._pinned = np.r_[self.points, [place]], np.r_[self._pinned, True]
        for cell in cells:
            replaced = np.flatnonzero(np.isin(self.cells[cell], corners))
            for vertex in replaced:
                nodes, tags = self.cells[cell].copy(), self._tags[cell].copy()
                nodes[vertex], tags[replaced[replaced != vertex]] = node, 0
                rows.append((nodes, tags, self._parent[cell]))
        kept = np.ones(len(self.cells), dtype=bool)
        kept[cells] = False
        new_nodes, new_tags, parents = map(np.array, zip(*rows, strict=True))
        self.cells, self._tags = (
            np.r_[self.cells[kept], new_nodes],
            np.r_[self._tags[kept], new_tags],
        )
        self._parent = np.r_[self._parent[kept], parents]
        self._first_areas = np.r_[self._first_areas[kept], areas(self.points[new_nodes])]

    def _with(self, nodes: NDArray) -> NDArray:
        """The cells that have all of these nodes."""
        cells = np.flatnonzero((self.cells == nodes[0]).any(axis=1))
        return cells[np.isin(self.cells[cells], nodes).sum(axis=1) == len(nodes)]

    def insert(self, point: NDArray) -> None:
        """Have a node at a point, if that is in the mesh."""
        cells = self._around(point, point)
        arms = self.points[self.cells[cells]] - point
        first, second = arms[:, [1, 2, 0]], arms[:, [2, 0, 1]]
        sense = np.sign(self._first_areas[cells])[:, None]
        heights = sense * cross(first, second) / np.linalg.norm(first - second, axis=2)
        if not len(cells) or heights.min(axis=1).max() < -self._tolerance:
            return
        best = heights.min(axis=1).argmax()
        nodes, distances = self.cells[cells[best]], np.linalg.norm(arms[best], axis=1)
        nearest = nodes[distances.argmin()]
        if distances.min() < self._tolerance:
            self._pinned[nearest] = True
        elif not self._move(nearest, point, np.arange(len(self.cells))):
            corners = nodes[heights[best] > self._tolerance]
            self._split(self._with(corners), corners, point)

    def _crossing(self, start: NDArray, end: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The cells near a segment, the edges that it crosses, and how far along each it does."""
        cells = self._around(np.minimum(start, end), np.maximum(start, end))
        length = np.linalg.norm(end - start)
        edges = facets_of(self.cells[cells]).reshape(-1, 2)
        sides = cross((end - start) / length, self.points[edges] - start)
        crossed = (sides.min(axis=1) < -self._tolerance) & (sides.max(axis=1) > self._tolerance)
        edges, first = np.unique(edges[crossed], axis=0, return_index=True)
        sides = sides[crossed][first]
        shares = sides[:, 0] / (sides[:, 0] - sides[:, 1])
        along = (self._between(edges, shares) - start) @ (end - start) / length
        within = (along > self._tolerance) & (along < length - self._tolerance)
        return cells, edges[within], shares[within]

    def _between(self, edges: NDArray, shares: NDArray) -> NDArray:
        first, second = self.points[edges[:, 0]], self.points[edges[:, 1]]
        return first + shares[:, None] * (second - first)

    def join(self, start: NDArray, end: NDArray) -> NDArray:
        """Make edges of a segment whose ends have been inserted, and return those."""
        _, edges, shares = self._crossing(start, end)
        length, nearness = np.linalg.norm(end - start), np.minimum(shares, 1 - shares)
        tangent, nodes = (end - start) / length, np.where(shares < 0.5, *edges.T)
        touching = np.flatnonzero(np.isin(self.cells, nodes).any(axis=1))
        for node in nodes[nearness.argsort()][np.sort(nearness) < SNAP]:
            if 0 < (along := (self.points[node] - start) @ tangent) < length:
                self._move(node, start + along * tangent, touching)
        _, edges, shares = self._crossing(start, end)
        for edge, place in zip(edges, self._between(edges, shares), strict=True):
            self._split(self._with(edge), edge, place)
        edges = facets_of(self.cells[self._crossing(start, end)[0]]).reshape(-1, 2)
        arms = self.points[edges] - start
        on = np.abs(cross(tangent, arms)) <= self._tolerance
        on &= np.abs(arms @ tangent - length / 2) <= length / 2 + self._tolerance
        self._pinned[found := np.unique(edges[on.all(axis=1)], axis=0)] = True
        return found

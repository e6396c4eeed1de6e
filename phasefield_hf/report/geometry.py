"""Lines, surfaces and fronts from the unordered points that a run stores for its cracks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError


@dataclass(frozen=True)
class Cloud:
    points: NDArray
    opening: NDArray
    pressure: NDArray
    slip: NDArray
    #: The row of each in its table.
    rows: NDArray

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: NDArray) -> Cloud:
        return Cloud(*(column[rows] for column in vars(self).values()))

    def mirrored(self, axis: int, position: float, cell: float) -> Cloud:
        """With its image in a plane. A crack that lies in the plane is its own image."""
        if np.abs(self.points[:, axis] - position).max(initial=0.0) < cell:
            return self
        both = self[np.tile(np.arange(len(self)), 2)]
        both.points[len(self) :, axis] = 2 * position - self.points[:, axis]
        return both


def reach(points: NDArray, cell: float) -> float:
    """The distance up to which two points count as neighbours on a crack."""
    wanted = 2 * points.shape[1] - 1
    if len(points) < wanted:
        return 3 * cell
    return 3 * max(cell, float(np.median(KDTree(points).query(points, k=wanted)[0][:, -1])))


def links(points: NDArray, cell: float, count: int = 4) -> NDArray:
    """Pairs of each point with its `count` nearest neighbours, and with itself."""
    if not len(points):
        return np.empty((0, 2), dtype=int)
    _, nearest = KDTree(points).query(points, k=count + 1, distance_upper_bound=reach(points, cell))
    pairs = np.stack([np.repeat(np.arange(len(points)), count + 1), nearest.ravel()], axis=1)
    return np.unique(np.sort(pairs[pairs[:, 1] < len(points)], axis=1), axis=0)


def pieces(points: NDArray, cell: float) -> list[NDArray]:
    """The rows of each separate crack, the largest first."""
    pairs = links(points, cell, count=12)
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    count, labels = connected_components(graph, directed=False)
    return sorted((np.flatnonzero(labels == label) for label in range(count)), key=len)[::-1]


def near(points: NDArray, others: NDArray, distance: float) -> NDArray:
    """Which of `points` are within `distance` of any of `others`."""
    return KDTree(others).query(points)[0] <= distance


def frame_of(points: NDArray) -> NDArray:
    """Unit axes along a flat cloud, as near to x, y and z as they can be, and then its normal."""
    dimension = points.shape[1]
    centred = points - points.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    nearest = int(np.argmax(abs(normal)))
    if abs(normal[nearest]) > 0.999:
        normal = np.eye(dimension)[nearest]
    along = np.delete(np.eye(dimension), nearest, axis=0)
    axes, triangle = np.linalg.qr(np.vstack([normal, along]).T)
    axes = (axes * np.sign(np.diag(triangle))).T
    return np.vstack([axes[1:], axes[0] * np.sign(normal[nearest])])


def axis_name(axis: NDArray, otherwise: str) -> str:
    return "xyz"[int(np.argmax(axis))] if axis.max() > 1 - 1e-9 else otherwise


def triangles(points: NDArray, axes: NDArray, cell: float) -> NDArray:
    """The surface through points in space, as seen along the normal of `axes`."""
    try:
        flat = points @ axes[:2].T
        found = Delaunay(flat - flat[:1]).simplices
    except (QhullError, ValueError):  # Too few points, or all in a line.
        return np.empty((0, 3), dtype=int)
    sides = np.linalg.norm(points[found] - points[np.roll(found, 1, axis=1)], axis=2)
    # The points on a thin layer draw apart away from its front.
    spacing = KDTree(points).query(points, k=min(7, len(points)))[0][:, -1]
    return found[
        sides.max(axis=1) <= np.maximum(reach(points, cell), 2 * spacing[found].max(axis=1))
    ]


def front(flat: NDArray, surface: NDArray) -> NDArray:
    """The rim of a triangulated surface, as segments (n, 2, 2)."""
    edges = np.sort(np.stack([surface, np.roll(surface, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    return flat[edges[uses == 1]]

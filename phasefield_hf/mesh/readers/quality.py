"""Measures of a user's cells: their size, their soundness and how they hang together."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phasefield_hf.mesh.blocks import FACETS, row_numbers
from phasefield_hf.mesh.data import MeshData


def jacobians(points: NDArray, cells: NDArray) -> NDArray:
    """(cells, k): the determinant of a simplex's map, or that at each corner of another cell."""
    corners, dimension = points[cells], points.shape[1]
    if cells.shape[1] == dimension + 1:
        return np.linalg.det(corners[:, 1:] - corners[:, :1])[:, None]
    bits = 1 << np.arange(dimension)
    return np.column_stack(
        [np.linalg.det(corners[:, k | bits] - corners[:, k & ~bits]) for k in range(2**dimension)]
    )


def cell_sizes(points: NDArray, cells: NDArray) -> NDArray:
    """The side of the square or cube that each cell is, or would be cut from."""
    return np.abs(jacobians(points, cells)).mean(axis=1) ** (1 / points.shape[1])


def unsound(points: NDArray, cells: NDArray) -> NDArray:
    """Which cells are flat, folded or not convex. Either sense of rotation is sound."""
    determinants = jacobians(points, cells)
    least = 1e-10 * np.ptp(points[cells], axis=1).max(axis=1) ** points.shape[1]
    return ~((determinants.min(axis=1) > least) | (determinants.max(axis=1) < -least))


def halves(points: NDArray, quadrilaterals: NDArray) -> NDArray:
    """Two triangles for each quadrilateral, cut along the shorter diagonal that lies inside it."""
    corners = points[quadrilaterals]
    lengths = np.linalg.norm(corners[:, [3, 2]] - corners[:, [0, 1]], axis=2)
    if points.shape[1] == 2:
        turns = np.sign(jacobians(points, quadrilaterals))
        lengths[turns[:, [1, 0]] * turns[:, [2, 3]] <= 0] = np.inf
    cuts = np.array([[0, 1, 3, 0, 3, 2], [0, 1, 2, 1, 3, 2]])
    return np.take_along_axis(quadrilaterals, cuts[lengths.argmin(axis=1)], axis=1).reshape(-1, 3)


def fault(mesh: MeshData) -> str | None:
    """What keeps the cells from being one body, and the cure."""

    def near(cells: NDArray) -> str:
        centre = mesh.points[mesh.cells[cells][0]].mean(axis=0)
        return f"near ({', '.join(f'{x:.6g}' for x in centre)})"

    if (bad := unsound(mesh.points, mesh.cells)).any():
        return f"has {bad.sum()} flat or folded cells, the first {near(bad)}. Mesh it again."
    local = FACETS[mesh.cell_type]
    facets = row_numbers(mesh.cells[:, local].reshape(-1, len(local[0])))
    owners = np.arange(len(facets)) // len(local)
    join = 'With SetFactory("OpenCASCADE"), join the parts by BooleanFragments or Coherence.'
    if (crowded := np.bincount(facets)[facets] > 2).any():
        return f"has cells that overlap, {near(owners[crowded])}. {join}"
    touches = coo_array((np.ones(len(facets), dtype=bool), (owners, facets))).tocsr()
    count, piece = connected_components(touches @ touches.T, directed=False)
    if count > 1:
        return (
            f"falls into {count} pieces that share no facet, the smallest "
            f"{near(piece == np.bincount(piece).argmin())}. {join}"
        )
    return None

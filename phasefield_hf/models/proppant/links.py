"""Finite volumes on the cracks' points: which are neighbours, and how wide their faces are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import Delaunay, KDTree, QhullError

from phasefield_hf.models.vectors import dot


class Links(NamedTuple):
    first: NDArray
    second: NDArray
    #: The extent of the face between two points, along the crack: 1 in plane strain.
    widths: NDArray


def links_of(points: NDArray, areas: NDArray, cracks: NDArray, longest: float) -> Links:
    """No link is longer than `longest`."""
    if points.shape[1] == 2:
        first, second = _along_lines(points, longest)
        shares = areas / np.maximum(np.bincount(np.r_[first, second], None, len(points)), 1)
        lengths = np.linalg.norm(points[first] - points[second], axis=1)
        return Links(first, second, (shares[first] + shares[second]) / lengths)
    parts = [_on_surface(points, np.flatnonzero(cracks == k), longest) for k in np.unique(cracks)]
    # Where two cracks meet, each point has a link to the nearest of the other.
    pairs = KDTree(points).query_pairs(longest / 2, output_type="ndarray")
    pairs = pairs[cracks[pairs[:, 0]] != cracks[pairs[:, 1]]]
    pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
    parts.append(Links(pairs[:, 0], pairs[:, 1], np.sqrt(areas[pairs[:, 0]])))
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def _along_lines(points: NDArray, longest: float) -> tuple[NDArray, NDArray]:
    """The pairs that no third point is nearer to than they are to each other."""
    distance, near = KDTree(points).query(points, [*range(2, min(len(points), 9) + 1)])
    between = np.linalg.norm(points[near][:, :, None] - points[near][:, None], axis=-1)
    passed = (np.maximum(between, distance[:, None]) < distance[:, :, None] * (1 - 1e-9)).any(
        axis=2
    )
    first, column = np.nonzero(~passed & (distance < longest) & (distance > 0))
    return tuple(np.unique(np.sort(np.c_[first, near[first, column]]), axis=0).T)


def _on_surface(points: NDArray, rows: NDArray, longest: float) -> Links:
    """Voronoi's faces, from triangles in the plane that fits the crack best."""
    arms = points[rows] - points[rows].mean(axis=0)
    try:
        triangles = rows[Delaunay(arms @ np.linalg.eigh(arms.T @ arms)[1][:, 1:]).simplices]
    except (QhullError, ValueError):  # too few to span a surface
        return Links(rows[:0], rows[:0], np.zeros(0))
    sides = points[triangles[:, [1, 2, 0]]] - points[triangles]
    twice = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    lengths = np.linalg.norm(sides, axis=2)
    kept = (lengths.max(axis=1) < longest) & (twice > 0.05 * lengths.max(axis=1) ** 2)
    cotangents = -dot(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]])[kept] / twice[kept, None]
    ends = np.sort(np.stack([triangles, triangles[:, [1, 2, 0]]], axis=-1)[kept].reshape(-1, 2))
    faces = sparse.coo_array(((cotangents * lengths[kept] / 2).ravel(), ends.T), (len(points),) * 2)
    faces.sum_duplicates()
    return Links(*(column[faces.data > 0] for column in (faces.row, faces.col, faces.data)))

"""Evenly spread points on the middle of a band of cells, and values on another mesh."""

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.parallel import joined


def interpolated(source: fem.Function, like: fem.Function) -> NDArray:
    """A nodal field on another mesh of the same body. Collective."""
    space, result = like.function_space, like.copy()
    cells = np.arange(len(space.dofmap.list), dtype=np.int32)
    extent = space.mesh.comm.allreduce(np.abs(space.mesh.geometry.x).max(initial=0.0), max)
    where = fem.create_interpolation_data(space, source.function_space, cells, 1e-12 * extent)
    result.interpolate_nonmatching(source, cells, where)
    result.x.scatter_forward()
    return result.x.array.reshape(-1, *like.ufl_shape)


def mid_surface(
    comm: MPI.Comm, centres: NDArray, normals: NDArray, width: float, spacing: float
) -> NDArray:
    """Slide evenly spread centres along their normals to the middle of those around them."""
    seeds = np.array_split(thinned(centres, spacing), comm.size)[comm.rank]
    tree, points, normals = KDTree(centres), centres[seeds], normals[seeds]
    for _ in range(5):
        around = tree.query_ball_point(points, width + spacing)
        shift = np.reshape([centres[near].mean(axis=0) for near in around], points.shape) - points
        points = points + normals * (shift * normals).sum(axis=1, keepdims=True)
    points = joined(comm, points)
    return points[thinned(points, spacing)]


def thinned(points: NDArray, spacing: float) -> NDArray:
    """The numbers of a subset of the points, no two of them much closer than `spacing`."""
    tree, free, kept = KDTree(points), np.ones(len(points), dtype=bool), []
    for k, point in enumerate(points):
        if free[k]:
            kept.append(k)
            free[tree.query_ball_point(point, 0.9 * spacing)] = False
    return np.array(kept, dtype=int)

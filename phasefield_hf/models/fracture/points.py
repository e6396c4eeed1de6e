"""Points on the middle of a band, with the values there."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.sampling import mid_surface
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.parallel import joined, total


def listed(
    space: Discretisation, zone: Zone, spots: NDArray, normals: NDArray, values: dict[str, NDArray]
) -> dict[str, NDArray]:
    """About a cell apart, each with the `values` of the nearest of these `spots`."""
    n, names = space.s.dimension, [*"xyz"[: space.s.dimension], *values]
    if not space.comm.allreduce(len(spots)):
        return dict.fromkeys(names, np.empty(0))
    table = joined(space.comm, np.column_stack([spots, normals, *values.values()]))
    table = table[np.lexsort(table[:, :n].round(12).T[::-1])]
    width, spacing = zone.length + zone.first, zone.listed_spacing
    points = mid_surface(space.comm, table[:, :n], table[:, n : 2 * n], width, spacing)
    nearest = table[KDTree(table[:, :n]).query(points)[1], 2 * n :]
    return dict(zip(names, np.c_[points, nearest].T, strict=True))


def weights(
    space: Discretisation, points: dict[str, NDArray], spots: NDArray, areas: NDArray
) -> NDArray:
    """What each point stands for: the `areas` of this rank's `spots` that are nearest to it."""
    places = np.column_stack([points[axis] for axis in "xyz"[: space.s.dimension]])
    if not len(places):
        return np.empty(0)
    nearest = KDTree(places).query(spots)[1]
    return total(space.comm, np.bincount(nearest, areas, len(places)))

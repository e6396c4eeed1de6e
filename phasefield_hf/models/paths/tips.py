"""The ends of cracks, found from points that cover them."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.models.interface import Tips
from phasefield_hf.models.vectors import across, unit

#: By dimension: a point is at an end if it lies this share of their radius off the middle of its
#: neighbours. At a tip the share is 1 / 2, on a straight front 4 / (3 pi), and inside it is 0.
OFF_CENTRE = {2: 0.35, 3: 0.25}


def ends(
    points: NDArray, cracks: KDTree, radius: float, normals: NDArray | None = None
) -> tuple[NDArray, NDArray]:
    """A mask of the `points` that are at an end of the `cracks`, and each one's way out."""
    around = cracks.query_ball_point(points, radius)
    offsets = points - np.reshape([cracks.data[near].mean(axis=0) for near in around], points.shape)
    outward = unit(offsets) if normals is None else across(offsets, normals)
    return (offsets * outward).sum(axis=1) > OFF_CENTRE[points.shape[1]] * radius, outward


def of_band(broken: NDArray, length: float) -> Tips:
    """Of a band whose broken nodes these are."""
    outermost, outward = ends(broken, KDTree(broken), 4 * length)
    points, outward = broken[outermost], outward[outermost]
    # Points at the sides of a tip look outwards; together with their neighbours, onwards.
    around = KDTree(points).query_ball_point(points, length)
    onward = np.reshape([outward[near].sum(axis=0) for near in around], points.shape)
    return Tips(points, unit(onward))

"""The front of a growing crack in 3D. Its broken cells end about L inside that."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import thinned
from phasefield_hf.models.paths.crack_path import FRONT, CrackPath
from phasefield_hf.models.paths.surface import AHEAD, Surface
from phasefield_hf.models.vectors import across, dot

#: A point is on an edge if it lies this share of their radius off the middle of so many
#: neighbours. On a straight edge the share is 4 / (3 pi), and inside it is 0.
EDGE, NEIGHBOURS = 0.25, 25
#: The values that vanish at a front.
JUMPS = ("opening", "opening_integral", "slip")


def with_fronts(
    cracks: dict[str, NDArray], surface: Surface, path: CrackPath
) -> dict[str, NDArray]:
    """The cracks' points, and those of their fronts. Collective."""
    tree = KDTree(np.column_stack([cracks[axis] for axis in "xyz"]))
    if tree.n < 3 or not len(edge := _edge(tree, surface, path)):
        return cracks
    front = _ends(edge, surface, path)
    nearest = tree.query(front)[1]
    rows = {name: column[nearest] * (name not in JUMPS) for name, column in cracks.items()}
    rows |= dict(zip("xyz", front.T, strict=True))
    return {name: np.r_[column, rows[name]] for name, column in cracks.items()}


def _edge(tree: KDTree, surface: Surface, path: CrackPath) -> CrackPath:
    """The outermost of the points, with the way out. The path's own front has gaps."""
    points = tree.data
    distances, around = tree.query(points, min(NEIGHBOURS, len(points)))
    offsets, nearest = points - points[around].mean(axis=1), surface.nearest(path, points)
    outward = across(offsets, nearest.normals)
    outermost = dot(offsets, outward) > EDGE * distances[:, -1]
    return CrackPath.of(points, nearest.normals, outward, nearest.crack, FRONT)[outermost]


def _ends(edge: CrackPath, surface: Surface, path: CrackPath) -> NDArray:
    """Where the crack ends by its area: the indicator's integral along the way out.

    An edge on the boundary, or on another crack, is no front.
    """
    zone = surface.zone
    step = zone.size / 4
    damage = surface.damage_at(edge.rays(AHEAD * zone.length, step), outside=True)
    inside = surface.constants.indicator(damage)
    inside *= np.logical_and.accumulate(inside > 0, axis=1)
    ends = edge.points + step * (0.5 + inside.sum(axis=1, keepdims=True)) * edge.onward
    ends = ends[(inside[:, -1] == 0) & (surface.nearest(path, ends).crack == edge.crack)]
    ends = np.clip(ends, *surface.space.grid.bounds)
    return ends[thinned(ends, zone.listed_spacing)]

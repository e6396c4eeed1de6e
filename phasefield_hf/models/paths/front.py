"""The front of a growing crack in 3D. Its broken cells end about L inside that."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import thinned
from phasefield_hf.models.paths.crack_path import FRONT, CrackPath
from phasefield_hf.models.paths.surface import AHEAD, Surface
from phasefield_hf.models.paths.tips import ends

#: The outermost points are told from those within so many spacings.
NEIGHBOURS = 4
#: The values that vanish at a front.
JUMPS = ("opening", "opening_integral", "slip", "weight")


def with_fronts(
    cracks: dict[str, NDArray], surface: Surface, path: CrackPath
) -> dict[str, NDArray]:
    """The cracks' points, and those of their fronts. Collective."""
    tree = KDTree(np.column_stack([cracks[axis] for axis in "xyz"]))
    if tree.n < 3 or not len(edge := _edge(tree, surface, path)):
        return cracks
    front = _front(edge, surface, path)
    nearest = tree.query(front)[1]
    rows = {name: column[nearest] * (name not in JUMPS) for name, column in cracks.items()}
    rows |= dict(zip("xyz", front.T, strict=True))
    return {name: np.r_[column, rows[name]] for name, column in cracks.items()}


def _edge(tree: KDTree, surface: Surface, path: CrackPath) -> CrackPath:
    """The outermost of the points, with the way out. The path's own front has gaps."""
    points = tree.data
    nearest = surface.nearest(path, points)
    outermost, outward = ends(
        points, tree, NEIGHBOURS * surface.zone.listed_spacing, nearest.normals
    )
    return CrackPath.of(points, nearest.normals, outward, nearest.crack, FRONT)[outermost]


def _front(edge: CrackPath, surface: Surface, path: CrackPath) -> NDArray:
    """Where the crack ends by its area: the indicator's integral along the way out.

    An edge on the boundary, or on another crack, is no front.
    """
    zone = surface.zone
    step = zone.size / 4
    damage = surface.damage_at(edge.rays(AHEAD * zone.length, step), outside=True)
    inside = surface.constants.indicator(damage)
    inside *= np.logical_and.accumulate(inside > 0, axis=1)
    found = edge.points + step * (0.5 + inside.sum(axis=1, keepdims=True)) * edge.onward
    found = found[(inside[:, -1] == 0) & (surface.nearest(path, found).crack == edge.crack)]
    found = np.clip(found, *surface.space.grid.bounds)
    return found[thinned(found, zone.listed_spacing)]

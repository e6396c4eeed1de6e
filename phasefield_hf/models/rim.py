"""The outline of a growing crack in 3D. Its broken cells end about L inside that."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import thinned
from phasefield_hf.models.band import indicator
from phasefield_hf.models.surface import AHEAD, Surface
from phasefield_hf.models.trace import FRONT, Trace
from phasefield_hf.models.vectors import across, dot

#: A point is on an edge if it lies this share of their radius off the middle of so many
#: neighbours. On a straight edge the share is 4 / (3 pi), and inside it is 0.
EDGE, NEIGHBOURS = 0.25, 25
#: The values that vanish at a front.
JUMPS = ("opening", "opening_integral", "slip")


def with_rim(cracks: dict[str, NDArray], surface: Surface, trace: Trace) -> dict[str, NDArray]:
    """The cracks' points, and those of their fronts. Collective."""
    tree = KDTree(np.column_stack([cracks[axis] for axis in "xyz"]))
    if tree.n < 3 or not len(edge := _edge(tree, surface, trace)):
        return cracks
    rim = _ends(edge, surface, trace)
    nearest = tree.query(rim)[1]
    rows = {name: column[nearest] * (name not in JUMPS) for name, column in cracks.items()}
    rows |= dict(zip("xyz", rim.T, strict=True))
    return {name: np.r_[column, rows[name]] for name, column in cracks.items()}


def _edge(tree: KDTree, surface: Surface, trace: Trace) -> Trace:
    """The outermost of the points, with the way out. The trace's own front has gaps."""
    points = tree.data
    distances, around = tree.query(points, min(NEIGHBOURS, len(points)))
    offsets, nearest = points - points[around].mean(axis=1), surface.nearest(trace, points)
    outward = across(offsets, nearest.normals)
    outermost = dot(offsets, outward) > EDGE * distances[:, -1]
    return Trace.of(points, nearest.normals, outward, nearest.crack, FRONT)[outermost]


def _ends(edge: Trace, surface: Surface, trace: Trace) -> NDArray:
    """Where the crack ends by its area: the indicator's integral along the way out.

    An edge on the boundary, or on another crack, is no front.
    """
    zone = surface.zone
    step = zone.size / 4
    damage = surface.damage_at(edge.rays(AHEAD * zone.length, step), outside=True)
    inside = indicator(damage, surface.s.constants)
    inside *= np.logical_and.accumulate(inside > 0, axis=1)
    ends = edge.points + step * (0.5 + inside.sum(axis=1, keepdims=True)) * edge.onward
    ends = ends[(inside[:, -1] == 0) & (surface.nearest(trace, ends).crack == edge.crack)]
    ends = np.clip(ends, *surface.space.grid.bounds)
    return ends[thinned(ends, zone.listed_spacing)]

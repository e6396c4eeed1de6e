"""A crack that has grown, as a crack that a case could give."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.spatial import Delaunay

from phasefield_hf.case import geometry
from phasefield_hf.case.schema import BOX_FACES, Crack, Domain

#: An outline may be off by this many L.
TOLERANCE = 0.05
#: Gives the corners with the tips or the front moved on by a distance.
Outline = Callable[[float], NDArray]


def line(given: NDArray, grown: NDArray, onward: NDArray, length: float) -> Outline:
    """A polyline with the points that have `grown` from its ends, in the order that they did."""
    points, headings = list(given), np.zeros((2, 2))
    for point, heading in zip(grown, onward, strict=True):
        end = int(np.linalg.norm(point - points[-1]) < np.linalg.norm(point - points[0]))
        points.insert(end * len(points), point)
        headings[end] = heading

    def moved(distance: float) -> NDArray:
        corners = np.array(shapely.LineString(points).simplify(TOLERANCE * length).coords)
        corners[[0, -1]] += distance * headings
        return corners

    return moved


def extended(given: NDArray, grown: NDArray, stride: float) -> NDArray | None:
    """A polyline with the points that have `grown` from its ends, in the order that they did.

    None if any is further than a `stride` from both ends.
    """
    points = deque(given.tolist())
    for point in grown.tolist():
        distances = [math.dist(point, points[end]) for end in (0, -1)]
        if min(distances) > stride:
            return None
        (points.appendleft if distances[0] < distances[1] else points.append)(point)
    return np.array(points)


def polygon(points: NDArray, normal: NDArray, domain: Domain, length: float) -> Outline | None:
    """Around points that cover a flat crack, and their mirror images. None if it is not flat."""
    if np.abs((points - points[0]) @ normal).max() > length:
        return None
    for axis, end in (BOX_FACES[name] for name in domain.symmetry):
        if abs(normal[axis]) < 1e-6:
            image = points.copy()
            image[:, axis] = 2 * end * (domain.size or ())[axis] - points[:, axis]
            points = np.r_[points, image]
    origin, plane = points[0], null_space(normal[None])
    flat = (points - origin) @ plane
    triangles = flat[Delaunay(flat).simplices]
    short = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(1) < 3 * length
    parts = shapely.get_parts(shapely.union_all(shapely.polygons(triangles[short])))
    whole = shapely.Polygon(min(parts, key=shapely.Point(0, 0).distance).exterior)
    # Narrower bays than this are the cells' doing.
    whole = whole.buffer(4 * length)

    def moved(distance: float) -> NDArray:
        rim = whole.buffer(distance - 4 * length).simplify(TOLERANCE * length)
        rim = max(shapely.get_parts(rim), key=shapely.area)
        return origin + np.array(rim.exterior.coords[:-1]) @ plane.T

    return moved


def with_size(outline: Outline, size: float, domain: Domain, length: float) -> Crack:
    """With its front where it has this length or area within the domain."""

    def crack(distance: float) -> Crack:
        return Crack(tuple(map(tuple, outline(distance).tolist())))

    now, further = (geometry.measure(crack(distance), domain) for distance in (0.0, length))
    return crack(length * float(np.clip((size - now) / max(further - now, 1e-300), 0, 2)))

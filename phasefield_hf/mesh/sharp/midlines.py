"""The middles of plane cracks, and which parts of them can be sharp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely.ops import substring

#: A wake keeps this many L from a tip, a junction, another crack and another rock.
BEHIND = 5.0
#: It is made of straight pieces, which are off the crack by at most this.
TOLERANCE = 0.03
#: The wide band goes on along it for so many cells, and then fades over so many L. The node at a
#: wake's end belongs to both faces, and any stiffness of its cells would tie those together.
OVERLAP, FADING = 2.0, 1.5


@dataclass(frozen=True)
class Midlines:
    """Polylines, and the points around which the bands stay wide."""

    lines: list[NDArray]
    kept: NDArray


class Stations:
    """Points a `spacing` apart on all the lines, each with its distance along them."""

    def __init__(self, lines: list[NDArray], spacing: float) -> None:
        self.lines, self._lines = lines, [shapely.LineString(line) for line in lines]
        self._along = [np.linspace(0, s.length, int(s.length / spacing) + 2) for s in self._lines]
        parts = map(shapely.line_interpolate_point, self._lines, self._along)
        points = [shapely.get_coordinates(part) for part in parts]
        self.points, self.line = np.concatenate(points), _numbered(points)
        ways = np.concatenate([np.gradient(part, axis=0) for part in points])
        self.tangents = ways / np.linalg.norm(ways, axis=1, keepdims=True)
        #: Lines lie far apart on this scale.
        self.along = (
            np.concatenate(self._along) + self.line * 1e3 * shapely.length(self._lines).sum()
        )

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points, compact_nodes=False)

    def feet(self, points: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """For each point: the nearest station, and its own place along and across the line."""
        rows = self._tree.query(points)[1]
        arms, ways = points - self.points[rows], self.tangents[rows]
        across = arms[:, 1] * ways[:, 0] - arms[:, 0] * ways[:, 1]
        return rows, self.along[rows] + (arms * ways).sum(axis=1), across

    def distance(self, points: NDArray, mask: NDArray) -> NDArray:
        """From some of the stations."""
        return KDTree(self.points[mask], compact_nodes=False).query(points)[0]

    def crossings(self) -> NDArray:
        """The points where lines meet each other, or themselves."""
        pieces = shapely.get_parts(shapely.node(shapely.MultiLineString(self._lines)))
        ends = shapely.get_coordinates([shapely.get_point(pieces, k) for k in (0, -1)])
        ends, counts = np.unique(ends, return_counts=True, axis=0)
        return ends[counts > 2]

    def runs(self, mask: NDArray, shortest: float, tolerance: float) -> tuple[NDArray, list]:
        """The mask without its short runs, and each of the others as a polyline."""
        mask, found = mask.copy(), []
        breaks = np.flatnonzero((np.diff(self.line) > 0) | (mask[1:] != mask[:-1])) + 1
        along = np.concatenate(self._along)
        for rows in np.split(np.arange(len(mask)), breaks):
            mask[rows] &= np.ptp(along[rows]) >= shortest
            if mask[rows[0]]:
                part = substring(self._lines[self.line[rows[0]]], *along[rows[[0, -1]]])
                found.append(shapely.get_coordinates(part.simplify(tolerance)))
        return mask, found


def _numbered(parts: list[NDArray]) -> NDArray:
    return np.repeat(np.arange(len(parts)), [len(part) for part in parts])


class Wakes:
    """The `sharp` ones of some midlines' `stations`, and their `lines`."""

    def __init__(self, midlines: Midlines, length: float, size: float) -> None:
        self.stations = stations = Stations(midlines.lines, size / 2)
        self._overlap, reach = OVERLAP * size + np.array([0, FADING * length]), BEHIND * length
        kept = np.r_[midlines.kept, stations.crossings()]
        sharp = KDTree(kept).query(stations.points)[0] > reach
        for line in np.unique(stations.line):  # A wide band would overlap it.
            own = stations.line == line
            sharp[own] &= stations.distance(stations.points[own], ~sharp & ~own) > reach
        self.sharp, self.lines = stations.runs(sharp, length, TOLERANCE * length)
        self.length = sum(shapely.LineString(line).length for line in self.lines)

    def band(self, points: NDArray) -> NDArray:
        """The part of a wide band's damage that is left at each point."""
        stations = self.stations
        rows, along, _ = stations.feet(points)
        wide = stations.along[~self.sharp, None]
        behind = KDTree(wide).query(along[:, None])[0] * self.sharp[rows]
        return np.interp(behind, self._overlap, (1.0, 0.0))

"""New cracks in a plane where the tension is shallow: at a cooled wall, or beside a cooled crack.

Such a crack unloads only about its own depth of rock, so many start side by side. None starts
until the tension reaches its end, since the band cannot make it shorter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Crack
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import highest

#: The tension has reached a crack's end where it is this part of the strength. It is shallow if
#: it is under the second part of that at the crack's start.
REACHED, SHALLOW = 0.1, 0.5
#: Cracks start so many of their lengths from each other, and from the tips of others.
CLEAR = 2.0
#: With one, all start that are at least this part as near to it.
TOGETHER = 0.5
#: A crack leaves the side of another within so many degrees of a right angle.
SQUARE = 30.0
#: Of Lloyd's iterations, which even out their spacing.
SPREADINGS = 30


class Sites(NamedTuple):
    """Places where a crack might start: the tension over the strength, and its half length."""

    ratio: NDArray
    half: NDArray
    points: NDArray
    normals: NDArray
    #: The boundary's outward normal, or 0.
    outward: NDArray

    def __call__(self, rows: NDArray) -> "Sites":
        return Sites(*(column[rows] for column in self))

    def ends(self) -> NDArray:
        """(sites, 2, 2). At a boundary the second lies inwards."""
        along = self.normals[:, ::-1] * (-1, 1)
        along *= np.where(dot(along, self.outward) > 0, -self.half, self.half)[:, None]
        return self.points[:, None] + np.array([[-1], [1]]) * along[:, None]


def on_sides(sites: Sites, cracks: KDTree) -> tuple[NDArray, NDArray]:
    """A mask of the sites whose crack would leave the side of one other, and where it would."""
    found, feet = np.zeros(len(sites.ratio), dtype=bool), sites.points.copy()
    reach = CLEAR * sites.half
    for k, rows in enumerate(cracks.query_ball_point(sites.points, reach)):
        arms = cracks.data[rows] - sites.points[k]
        way = sites.normals[k, ::-1] * (-1, 1)
        beside, across = arms @ sites.normals[k], arms @ way
        if len(rows) < 3 or min(beside.max(), -beside.min()) < 0.75 * reach[k]:
            continue
        slope, offset = np.polyfit(beside, across, 1)
        straight = np.abs(across - slope * beside - offset).max() < sites.half[k] / 3
        found[k] = straight and abs(slope) < np.tan(np.radians(SQUARE))
        feet[k] += offset * way
    return found, feet


def at_ends(sites: Sites, grid: Grid, tensions: NDArray) -> NDArray:
    """The lesser of the cells' `tensions` at the two ends of each crack. Collective."""
    known = np.flatnonzero(np.isfinite(tensions))
    distance, cell = KDTree(grid.centres[known]).query(sites.ends())
    nearest = distance == -highest(grid.comm, -distance)
    values = np.where(nearest, np.append(tensions[known], -np.inf)[cell], -np.inf)
    return highest(grid.comm, values).min(axis=1)


def side_by_side(sites: Sites, cell: float, pressure: float | None) -> list[Crack]:
    """The cracks of the sites that are about as loaded as any, evenly spaced."""
    sites = sites(sites.ratio >= TOGETHER * sites.ratio.max())
    sites = sites(np.lexsort(sites.points.round(9).T[::-1]))
    chosen, cracks = sites(_spread(sites.points, CLEAR * sites.half)), []
    for (first, last), point, half, outward in zip(
        chosen.ends(), chosen.points, chosen.half, chosen.outward, strict=True
    ):
        start = point + cell * (first - point) / half if outward.any() else first
        cracks.append(Crack((tuple(start.tolist()), tuple(last.tolist())), pressure=pressure))
    return cracks


def _spread(points: NDArray, apart: NDArray) -> NDArray:
    """Rows of points that are about so far `apart`, each in the middle of those nearest to it.

    A crack with more room on one side would curve that way.
    """
    free, rows = np.ones(len(points), dtype=bool), []
    while free.any():
        rows.append(int(free.argmax()))
        free &= np.linalg.norm(points - points[rows[-1]], axis=1) >= apart[rows[-1]]
    middles = points[rows]
    for _ in range(SPREADINGS):
        owner = KDTree(middles).query(points)[1]
        parts = (points[owner == k] for k in np.unique(owner))
        middles = np.array([(part.min(axis=0) + part.max(axis=0)) / 2 for part in parts])
    return np.unique(KDTree(points).query(middles)[1])

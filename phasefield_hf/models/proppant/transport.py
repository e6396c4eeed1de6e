"""Grains that the flow in the cracks carries, and that settle, bridge and pack.

The cracks' points are few, so every rank does all of this. It conserves their mass to rounding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from phasefield_hf.models.proppant.links import Links
from phasefield_hf.models.vectors import unit

#: Grains pass no opening below so many diameters.
BRIDGING = 3.0
#: Others hinder their settling by exp(-HINDRANCE c), and by 1 - c for the fluid that flows back.
HINDRANCE = 5.9
#: They slow down over the last part of the way to a pack.
CROWDED = 0.1
#: A step is cut into so many parts that they pass about a point in each, but at most these.
MOST_PARTS = 100


class Cloud(NamedTuple):
    """The points of the cracks, each with the volumes that it stands for."""

    points: NDArray
    areas: NDArray
    #: Between the faces, and of the grains alone.
    volumes: NDArray
    grains: NDArray
    #: For how long its faces have been open.
    ages: NDArray

    def carried(self, points: NDArray, areas: NDArray) -> "Cloud":
        """To other points. What each had is shared among the nearest of those."""
        count = min(points.shape[1], len(points))
        distance, near = KDTree(points).query(self.points, [*range(1, count + 1)])
        shares = 1 / (distance + 1e-9 * distance.max(initial=0.0) + 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)

        def spread(values: NDArray) -> NDArray:
            return np.bincount(near.ravel(), (shares * values[:, None]).ravel(), len(points))

        ages = spread(self.ages * self.areas) / np.maximum(spread(self.areas), areas)
        return Cloud(points, areas, spread(self.volumes), spread(self.grains), ages)


@dataclass(frozen=True)
class Grains:
    diameter: float
    packing: float
    #: Stokes's, of one alone.
    velocity: NDArray


def advanced(
    old: Cloud, volumes: NDArray, links: Links, grains: Grains, fed: NDArray, step: float
) -> Cloud:
    """After a step that ends with these `volumes`. `fed` has the slurry and the grains in it that
    each point gets from the wells."""
    first, second, widths = links
    # The step was solved with the old grains, so a point that has closed on those keeps them.
    held, open_ = old.grains, old.grains < (1 - CROWDED / 4) * grains.packing * volumes
    open_ &= volumes / old.areas >= BRIDGING * grains.diameter
    passed = _passed(old, volumes, links, fed[0], step, ~open_ & (volumes < old.volumes))
    arms = old.points[second] - old.points[first]
    falling = step * widths * (unit(arms) @ grains.velocity)
    room = np.maximum(volumes, 1e-3 * volumes.mean() + 1e-300)
    moves = np.abs(passed) / room[first] + np.abs(falling) / old.areas[first]
    parts = int(np.clip(np.median(moves) if len(moves) else 1, 4, MOST_PARTS))
    for share in np.arange(1, parts + 1) / parts:
        room = np.maximum(old.volumes + share * (volumes - old.volumes), 1e-300)
        most = np.maximum(grains.packing * room * open_, held)
        crowding = np.minimum(held / room, grains.packing)
        loose = np.minimum((1 - crowding / grains.packing) / CROWDED, 1)
        loose *= open_
        settling = (1 - crowding) * np.exp(-HINDRANCE * crowding)
        rates = []
        for sign, source, target in ((1, first, second), (-1, second, first)):
            carried = np.maximum(sign * passed, 0) / np.maximum(room[source], 1e-6 * room.max())
            fallen = np.maximum(sign * falling, 0) / old.areas[source] * settling[target]
            rates.append((carried + fallen) * loose[target] * open_[source] / parts)
        leaving = _joining(len(room), np.r_[first, second], np.r_[second, first], np.r_[*rates])
        held = spsolve((leaving + sparse.eye_array(len(room))).tocsc(), held + fed[1] / parts)
        held = _spilled(old.points, held, most)
    return old._replace(volumes=volumes, grains=held, ages=(old.ages + step) * (volumes > 0))


def _joining(size: int, source: NDArray, target: NDArray, rates: NDArray) -> sparse.coo_array:
    """What leaves each point, less what reaches it, for the value at each."""
    entries = np.r_[source, target], np.r_[source, source]
    return sparse.coo_array((np.r_[rates, -rates], entries), (size, size))


def _passed(
    old: Cloud, volumes: NDArray, links: Links, fed: NDArray, step: float, closing: NDArray
) -> NDArray:
    """The volume along each link that takes the points from their old volumes to the new ones.

    What is left over has leaked off, and is shared out by Carter's law. A point that is `closing`
    on its grains leaks what it loses: as clean fluid that would wash its neighbours empty.
    """
    (first, second, widths), size = links, len(volumes)
    cubes = (np.maximum(volumes, old.volumes) / old.areas) ** 3
    cubes = cubes / (cubes.max() + 1e-300) + 1e-9
    lengths = np.linalg.norm(old.points[second] - old.points[first], axis=1)
    ease = widths / lengths * 2 / (1 / cubes[first] + 1 / cubes[second])
    matrix = _joining(size, np.r_[first, second], np.r_[second, first], np.r_[ease, ease]).tocsc()
    _, piece = connected_components(matrix, directed=False)
    excess = fed - (volumes - old.volumes) * ~closing
    leaking = old.areas * (np.sqrt(old.ages + step) - np.sqrt(old.ages))
    leaking *= ((volumes > 0) & ~closing) + 1e-9
    excess -= leaking * (np.bincount(piece, excess) / np.bincount(piece, leaking))[piece]
    anchors = np.zeros(size)
    anchors[np.unique(piece, return_index=True)[1]] = ease.max(initial=1.0)
    potential = spsolve((matrix + sparse.diags_array(anchors)).tocsc(), excess)
    return ease * (potential[first] - potential[second])


def _spilled(points: NDArray, held: NDArray, most: NDArray) -> NDArray:
    """What a point has beyond the `most` goes to the nearest with room, while any has some."""
    for _ in range(len(held)):
        excess, free = np.maximum(held - most, 0), np.flatnonzero(held < most * (1 - 1e-9))
        if excess.sum() <= 1e-9 * held.sum() or not len(free):
            break
        full = np.flatnonzero(excess)
        nearest = free[KDTree(points[free]).query(points[full])[1]]
        held = np.minimum(held, most) + np.bincount(nearest, excess[full], len(held))
    return held

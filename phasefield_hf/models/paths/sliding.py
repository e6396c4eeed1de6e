"""Slides the damage at the tips on to where the staggers would take it, as their next guess.

A stagger moves a tip by a distance that is in proportion to G / Gc - 1, and so to the way that it
still has to go. The last step has shown in what proportion. A tip that rests is never moved.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.models.interface import Tips
from phasefield_hf.models.paths.surface import Surface
from phasefield_hf.models.totals import Pace
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import total

#: One slide is at most so many L, so that the path still turns with the stress. A shorter one than
#: the second disturbs the profile more than it gains.
LONGEST, SHORTEST = 1.0, 0.15
#: They stop so many cells short. A tip that has gone too far can rest there, held by the cells.
SHORT_BY = 0.4
#: Tips that a step's first stagger moves by less than this many L have told nothing of their pace.
RESTING = 0.003
#: The profile reaches so many L from a front. This far behind, none of it slides, and all does.
AROUND, SLIDING = 5.0, (3.5, 2.5)
#: A slide disturbs so many staggers, which may then show no motion where there is some to come.
DISTURBED = 2
#: In 3D a front moves as its mean over so many L does.
SMOOTHING = 3.0


class Profile:
    """The damage near the fronts, by its distance past them and from the cells that they cut.

    So it slides along a row of cells at any slant. Each tip has its own, and a front has one.
    """

    def __init__(self, surface: Surface, tips: Tips, damage: NDArray) -> None:
        space, zone = surface.space, surface.zone
        self._comm, self._cell, reach = space.comm, zone.size, AROUND * zone.length
        upper = space[surface.s.upper_bound]
        nodes = np.flatnonzero(upper)
        distance, tip = KDTree(tips.points).query(space.points[nodes], distance_upper_bound=reach)
        self.nodes, self._tip = nodes, tip = nodes[distance < reach], tip[distance < reach]
        past = dot(space.points[nodes] - tips.points[tip], tips.onward[tip])
        self._shares = np.interp(-past / zone.length, SLIDING[::-1], (1.0, 0.0))
        self._past = (past + reach) / zone.size
        self._off = (1 - np.sqrt(upper[nodes])) * zone.radius / zone.size
        self._owned, self._count, plane = (
            nodes < space.owned,
            len(tips.points),
            space.s.dimension == 2,
        )
        self._table = tip * plane
        lengths = (int(extent / zone.size) + 3 for extent in (2 * reach, zone.radius))
        self._shape = (self._count if plane else 1, *lengths)
        entries, weights = self._entries(self._past)
        size, weights = np.prod(self._shape), weights * self._owned
        sums = [
            np.bincount(entries.ravel(), (weights * v).ravel(), size) for v in (1, damage[nodes])
        ]
        held, summed = total(space.comm, sums)
        self._known, self._values = held > 1e-6, summed / np.maximum(held, 1e-6)
        self._now = self._at(self._past)
        self._near = None
        if not plane:
            tree = KDTree(tips.points)
            pairs = tree.sparse_distance_matrix(
                tree, SMOOTHING * zone.length, output_type="ndarray"
            )
            self._near = pairs["i"], pairs["j"]

    def _entries(self, past: NDArray) -> tuple[NDArray, NDArray]:
        """Of the table, around each node's place in it; and their bilinear weights."""
        (along, row), (across, column) = map(
            np.modf, (np.clip(past, 0, self._shape[1] - 2), self._off)
        )
        first = np.ravel_multi_index(
            (self._table, row.astype(int), column.astype(int)), self._shape
        )
        corners = list(product((0, 1), repeat=2))
        entries = [first + i * self._shape[2] + j for i, j in corners]
        weights = [np.abs(1 - i - along) * np.abs(1 - j - across) for i, j in corners]
        return np.array(entries), np.array(weights)

    def _at(self, past: NDArray) -> NDArray:
        entries, weights = self._entries(past)
        weights *= self._known[entries]
        return (weights * self._values[entries]).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-9)

    def gain(self, distances: NDArray) -> NDArray:
        """At the `nodes`, if each tip moves on by its distance."""
        slid = self._at(self._past - distances[self._tip] / self._cell)
        return self._shares * np.maximum(slid - self._now, 0)

    def motion(self, change: NDArray) -> NDArray:
        """The distance of each tip that comes nearest to a `change` of the damage."""
        ahead, behind = (self._at(self._past + shift) for shift in (-0.5, 0.5))
        mode = self._shares * np.maximum(ahead - behind, 0) / self._cell * self._owned
        parts = mode * change[self.nodes], mode**2
        sums = total(self._comm, [np.bincount(self._tip, part, self._count) for part in parts])
        if self._near:
            sums = np.array([np.bincount(self._near[0], part[self._near[1]]) for part in sums])
        return np.maximum(sums[0], 0) / np.maximum(sums[1], 1e-300)


class Sliding:
    """`size_with` gives the cracks' size if they had some damage."""

    def __init__(self, surface: Surface, pace: Pace, size_with: Callable[[NDArray], float]) -> None:
        self._surface, self._pace, self._size_with = surface, pace, size_with
        self._damage, self._length = surface.space[surface.phase_field.value], surface.zone.length

    def slide(self, tips: Tips, before: NDArray, free: NDArray) -> bool:
        """The `free` nodes, after a stagger from the damage `before`. Returns whether it did."""
        pace, damage, length = self._pace, self._damage, self._length
        if not len(tips.points) or pace.left < SHORTEST * length:
            return False
        profile = Profile(self._surface, tips, damage)
        moved, nodes = profile.motion(damage - before), profile.nodes

        def after(distances: NDArray) -> NDArray:
            slid, most = damage.copy(), self._surface.space[self._surface.s.upper_bound][nodes]
            gain = profile.gain(distances) * free[nodes]
            slid[nodes] = np.maximum(np.minimum(damage[nodes] + gain, most), damage[nodes])
            return slid

        if pace.left == np.inf:
            pace.left = (pace.gain - 1) * moved.max() - SHORT_BY * self._surface.zone.size
            if moved.max() > RESTING * length:
                share, pace.start = moved.max() / (length / 2), self._size_with(before)
                now = self._size_with(damage)
                pace.first = share * (self._size_with(after(moved / share)) - now)
        distances = np.minimum(min(pace.left, LONGEST * length), (pace.gain - 1) * moved)
        if distances.max() < SHORTEST * length:
            pace.idle += 1
            pace.left *= pace.idle < DISTURBED
            return False
        pace.left, pace.idle = pace.left - distances.max(), 0
        damage[:] = after(distances)
        return True

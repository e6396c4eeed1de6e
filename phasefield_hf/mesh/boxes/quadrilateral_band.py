"""A square lattice in a 2D box, and the patches of it that lie near given lines.

Lattice nodes have integer indices. A patch is the 2 x 2 cells from node 2 (i, j) to node
2 (i + 1, j + 1): the mesh is built of patches, and subdivided once at the end.
"""

import math
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

#: The corners of a unit square, anticlockwise.
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class Lattice:
    """Squares of side `step`, turned by `angle`, with `anchor` midway across a row of them.

    An upright lattice bends its outermost lines onto the box's faces, so it can fill the box.
    """

    def __init__(self, size: NDArray, step: float, angle: float, anchor: NDArray) -> None:
        self.size, self.step = size, step
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        self.axes = np.array([[cos, sin], [-sin, cos]])
        self.origin = anchor - step / 2 * self.axes[1]
        self.ticks: list[NDArray] = []
        if abs(math.remainder(angle, 90)) < 1e-9:
            self.ticks = [_ticks(self.origin[axis], step, size[axis]) for axis in (0, 1)]
            self.axes, self.origin = np.eye(2), np.zeros(2)

    def place(self, nodes: NDArray) -> NDArray:
        """The positions of `nodes` (..., 2)."""
        if self.ticks:
            return np.stack([self.ticks[i].take(nodes[..., i], mode="clip") for i in (0, 1)], -1)
        return self.origin + self.step * nodes @ self.axes

    def fits(self, patches: NDArray) -> NDArray:
        """Which patches are in the box. Turned ones leave room for a cell beside each face."""
        if self.ticks:
            counts = [len(ticks) // 2 for ticks in self.ticks]
            return ((patches >= 0) & (patches < counts)).all(axis=1)
        corners = self.place(2 * (patches[:, None] + SQUARE))
        return (np.minimum(corners, self.size - corners) >= self.step).all(axis=(1, 2))

    def near(self, lines: list[NDArray], radius: float) -> NDArray:
        """The patches (n, 2) that reach within `radius` of the lines, and into the box."""
        radius += 1.5 * self.step  # from a patch's corner to its centre
        samples = _samples(lines, self.step / 2, -radius, self.size + radius)
        if not len(samples):
            return np.zeros((0, 2), dtype=np.int64)
        # Search only the tiles around each sample: the whole lattice may have 1e9 patches.
        width = math.ceil(radius / (2 * self.step)) + 2
        nodes = (samples - self.origin) @ self.axes.T / self.step
        tiles = unique_pairs(np.floor(nodes / (2 * width)).astype(np.int64))
        tiles = unique_pairs(tiles[:, None] + list(product((-1, 0, 1), repeat=2)))
        patches = (width * tiles[:, None] + list(product(range(width), repeat=2))).reshape(-1, 2)
        if self.ticks:
            patches = patches[self.fits(patches)]
        centres = self.place(2 * patches + 1)
        close = KDTree(samples).query(centres, distance_upper_bound=radius)[0] < radius
        inside = (np.minimum(centres, self.size - centres) > -1.5 * self.step).all(axis=1)
        return patches[close & inside]

    def without_pinches(self, patches: NDArray) -> NDArray:
        """Add patches, or failing that remove some, until no two meet only at a corner."""
        while True:
            gaps = _pinches(patches)[1]
            if not (room := self.fits(gaps)).any():
                break
            patches = unique_pairs(np.concatenate([patches, gaps[room]]))
        while (pinched := _pinches(patches)[0]).any():
            patches = patches[~pinched]
        return patches


def keys(pairs: NDArray) -> NDArray:
    """One integer for each pair (..., 2) of integers, to sort and search them by."""
    return (pairs[..., 0].astype(np.int64) << 32) + pairs[..., 1]


def unique_pairs(pairs: NDArray) -> NDArray:
    pairs = pairs.reshape(-1, 2)
    return pairs[np.unique(keys(pairs), return_index=True)[1]]


def _pinches(patches: NDArray) -> tuple[NDArray, NDArray]:
    """Which patches touch the next column only at a corner, and the gaps beside those corners."""
    pinched, gaps = np.zeros(len(patches), dtype=bool), []
    for up in (1, -1):
        shifted = patches + np.array([[[1, up]], [[1, 0]], [[0, up]]])
        across, first, second = np.isin(keys(shifted), keys(patches))
        found = across & ~first & ~second
        pinched |= found
        gaps.extend(shifted[1:, found])
    return pinched, np.concatenate(gaps)


def _ticks(through: float, step: float, length: float) -> NDArray:
    """An even number of intervals from 0 to `length`, all but the outermost of width `step`."""
    first = math.ceil(0.5 - 1e-6 - through / step)
    last = math.floor((length - through) / step - 0.5 + 1e-6)
    ticks = np.concatenate([[0.0], through + step * np.arange(first, last + 1), [length]])
    if len(ticks) == 2:
        return np.linspace(0.0, length, 3)
    if len(ticks) % 2:
        return ticks
    if through < length / 2:
        return np.concatenate([ticks[:-3], np.linspace(ticks[-3], length, 4)])
    return np.concatenate([np.linspace(0.0, ticks[2], 4), ticks[3:]])


def _samples(lines: list[NDArray], spacing: float, low: float, high: NDArray) -> NDArray:
    """Points at most `spacing` apart on the parts of the lines between `low` and `high`."""
    samples = [np.zeros((0, 2))]
    for line in lines:
        for start, end in pairwise(np.asarray(line, dtype=float)):
            run = np.where(np.abs(end - start) < 1e-30, 1e-30, end - start)
            crossings = np.sort([(low - start) / run, (high - start) / run], axis=0)
            enter, leave = max(0.0, crossings[0].max()), min(1.0, crossings[1].min())
            if enter <= leave:
                count = math.ceil((leave - enter) * math.hypot(*run) / spacing) + 1
                samples.append(start + np.linspace(enter, leave, count)[:, None] * run)
    return np.concatenate(samples)

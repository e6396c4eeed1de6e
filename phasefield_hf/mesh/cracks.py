"""The initial cracks as segments or triangles, and which cells and points they cover."""

from __future__ import annotations

from collections import Counter
from copy import copy
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case, Crack

if TYPE_CHECKING:
    from phasefield_hf.mesh.grid import Grid

DISC_SIDES = 96


def simplices(crack: Crack) -> NDArray:
    """(pieces, dimension, dimension): the segments of a polyline, or a surface's triangles."""
    if crack.radius is not None:
        turn = np.linspace(0, 2 * np.pi, DISC_SIDES, endpoint=False)
        plane = null_space(np.array([crack.normal])).T
        centre = np.array(crack.centre)
        rim = centre + crack.radius * np.c_[np.cos(turn), np.sin(turn)] @ plane
        return np.stack([np.broadcast_to(centre, rim.shape), rim, np.roll(rim, -1, axis=0)], 1)
    points = np.array(crack.points)
    if points.shape[1] == 2:
        return np.stack([points[:-1], points[1:]], axis=1)
    return points[_clip_ears(points)]


def pieces_of(case: Case, named: dict[str, NDArray]) -> list[NDArray]:
    """Those of each crack, with the groups of the case's mesh for those that it names."""
    return [named[crack.name] if crack.name else simplices(crack) for crack in case.cracks]


def _clip_ears(polygon: NDArray) -> NDArray:
    """Triangulate a simple planar polygon, convex or not."""
    outward = np.cross(polygon, np.roll(polygon, -1, axis=0)).sum(axis=0)
    left, triangles = list(range(len(polygon))), []
    while len(left) > 2:
        for i in range(len(left)):
            ear = [left[i - 2], left[i - 1], left[i]]
            corners, others = polygon[ear], polygon[[k for k in left if k not in ear]]
            sides = np.roll(corners, -1, axis=0) - corners
            covers = (np.cross(sides, others[:, None] - corners) @ outward >= 0).all(axis=1)
            if np.cross(sides[0], sides[1]) @ outward > 0 and not covers.any():
                triangles.append(ear)
                left.remove(ear[1])
                break
        else:
            break  # what is left has no area
    return np.array(triangles)


def unit_normal(piece: NDArray) -> NDArray:
    return null_space(piece[1:] - piece[0])[:, 0]


def _sample(piece: NDArray, spacing: float) -> NDArray:
    """Points that cover a point, a segment or a triangle."""
    if len(piece) == 1:
        return piece
    if len(piece) == 2:
        count = int(np.linalg.norm(piece[1] - piece[0]) / spacing) + 2
        return np.linspace(piece[0], piece[1], count)
    opposite = np.linalg.norm(np.roll(piece, 1, axis=0) - np.roll(piece, -1, axis=0), axis=1)
    apex, *base = np.roll(piece, -opposite.argmin(), axis=0)
    rows = np.linspace([apex, apex], base, int(opposite.max() / spacing) + 2)
    return np.concatenate([_sample(row, spacing) for row in rows])


def sampled(pieces: NDArray, spacing: float) -> NDArray:
    return np.concatenate([_sample(piece, spacing) for piece in pieces])


def front(pieces: NDArray, spacing: float) -> tuple[NDArray, NDArray]:
    """Points on a crack's tips or front, and the directions in which it would go on."""
    sides = [(np.delete(piece, k, axis=0), piece[k]) for piece in pieces for k in range(len(piece))]
    uses = Counter(frozenset(map(tuple, side)) for side, _ in sides)
    points, directions = [np.empty((0, pieces.shape[2]))], [np.empty((0, pieces.shape[2]))]
    for side, behind in sides:
        if uses[frozenset(map(tuple, side))] == 1:
            outward = side[0] - behind
            for edge in side[1:] - side[0]:
                outward = outward - edge * (edge @ outward) / (edge @ edge)
            points.append(_sample(side, spacing))
            directions.append(np.broadcast_to(outward / np.linalg.norm(outward), points[-1].shape))
    return np.concatenate(points), np.concatenate(directions)


class InitialCracks:
    """The cracks of a case, sampled finely against the cell size `size`."""

    def __init__(self, cracks: list[NDArray], size: float, grid: Grid) -> None:
        self.size, self.count = size, len(cracks)
        self.pieces = np.concatenate(cracks)
        spacing = size / (8 if grid.dimension == 2 else 3)
        samples = [_sample(piece, spacing) for piece in self.pieces]
        self.points = np.concatenate(samples)
        self._piece = np.repeat(np.arange(len(samples)), [len(rows) for rows in samples])
        self._crack = np.repeat(np.arange(len(cracks)), [len(c) for c in cracks])[self._piece]
        self.tree = KDTree(self.points, compact_nodes=False)

        # A crack on the boundary takes the cells on the side where the domain is.
        normals = np.array([unit_normal(piece) for piece in self.pieces])
        middle = grid.bounds.mean(axis=0)
        inward = np.einsum("ij,ij->i", middle - self.pieces[:, 0], normals)
        self._normals = normals * np.where(inward < -size, -1.0, 1.0)[:, None]

        # An end on the boundary or on another crack is no tip.
        fronts = [front(pieces, spacing) for pieces in cracks]
        ends, onward = (np.concatenate(part) for part in zip(*fronts, strict=True))
        owner = np.repeat(np.arange(len(cracks)), [len(points) for points, _ in fronts])
        free = grid.contains(ends + onward * size / 2) & grid.contains(ends)
        for k, near in enumerate(self.tree.query_ball_point(ends, size / 2)):
            free[k] &= (self._crack[near] == owner[k]).all()
        self.tips, self.onward, self.tip_crack = ends[free], onward[free], owner[free]
        self._depth = np.full(len(self.points), np.inf)
        for k in np.unique(owner[free]):
            own = self._crack == k
            self._depth[own] = KDTree(ends[free & (owner == k)]).query(self.points[own])[0]

    @property
    def numbers(self) -> NDArray:
        return np.unique(self._crack)

    def points_of(self, crack: int) -> NDArray:
        return self.points[self._crack == crack]

    def lines(self, crack: int) -> list[NDArray]:
        """The polylines that a plane crack is made of."""
        pieces = shapely.multilinestrings(self.pieces[np.unique(self._piece[self._crack == crack])])
        return list(map(shapely.get_coordinates, shapely.get_parts(shapely.line_merge(pieces))))

    def only(self, wanted: NDArray) -> InitialCracks:
        """Those that this masks, with the numbers and the tips that they have among all."""
        some, kept, tips = copy(self), wanted[self._crack], wanted[self.tip_crack]
        pieces, some._piece = np.unique(self._piece[kept], return_inverse=True)
        some.pieces, some._normals = self.pieces[pieces], self._normals[pieces]
        some.points, some._crack, some._depth = (
            v[kept] for v in (self.points, self._crack, self._depth)
        )
        some.tips, some.onward, some.tip_crack = (
            v[tips] for v in (self.tips, self.onward, self.tip_crack)
        )
        some.tree = KDTree(some.points, compact_nodes=False)
        return some

    @cached_property
    def block_size(self) -> float | None:
        """If the cracks close loops, and so cut blocks out of the rock, their median extent."""
        count = self.count
        if count < 3:
            return None
        cells = np.c_[np.floor(self.points / self.size), self._crack]
        sparse = np.unique(cells, axis=0, return_index=True)[1]
        pairs = KDTree(self.points[sparse]).query_pairs(2 * self.size, output_type="ndarray")
        links = np.unique(np.sort(self._crack[sparse][pairs], axis=1), axis=0)
        links = links[links[:, 0] != links[:, 1]]
        graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
        if len(links) == count - connected_components(graph, directed=False)[0]:
            return None  # a forest
        extents = [np.ptp(self.points[self._crack == k], axis=0) for k in self.numbers]
        return float(np.median(np.linalg.norm(extents, axis=1)))

    def _trims(self, trim: float) -> NDArray:
        """For each crack `trim`, or less if it is too short for that and would lose its middle."""
        deepest = np.zeros(self.count)
        np.maximum.at(deepest, self._crack, self._depth)
        return np.minimum(trim, deepest - self.size / 2)

    def nearest(self, points: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """For each point the distance to the nearest crack, its number and its normal there."""
        distance, sample = self.tree.query(points)
        crack, _, normals = self.sampled(sample)
        return distance, crack, normals

    def normals_near(self, points: NDArray, cracks: NDArray, rough: NDArray) -> NDArray:
        """Those of the given `cracks` at points where they are about these `rough` ones."""
        near = self.tree.query(points, min(16, len(self.points)))[1]
        normals = self._normals[self._piece[near]]
        fit = np.abs(np.einsum("cki,ci->ck", normals, rough)) * (
            self._crack[near] == cracks[:, None]
        )
        best = normals[np.arange(len(points)), fit.argmax(axis=1)]
        # A crack that was drawn onto another to meet it has a piece of its own there.
        return np.where(fit.max(axis=1, keepdims=True) > np.cos(0.01), best, rough)

    def sampled(self, sample: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The crack, place and normal of some of `points`."""
        return self._crack[sample], self.points[sample], self._normals[self._piece[sample]]

    def within(self, points: NDArray, radius: float, trim: float) -> NDArray:
        """Which points are within `radius` of the cracks, each shortened by `trim` at its tips."""
        kept = self._depth >= self._trims(trim)[self._crack]
        tree = KDTree(self.points[kept], compact_nodes=False)
        return tree.query(points, distance_upper_bound=radius)[0] < radius

    def past_core(self, points: NDArray, trim: float) -> NDArray:
        """How far along its crack each point is past the part that is `trim` from the tips."""
        sample = self.tree.query(points)[1]
        crack, feet, normals = self.sampled(sample)
        if not len(self.tips):
            return np.zeros(len(points))
        offset = points - feet
        offset -= normals * (offset * normals).sum(axis=1, keepdims=True)
        outward = (offset * self.onward[KDTree(self.tips).query(feet)[1]]).sum(axis=1)
        beyond = np.where(outward > self.size, np.linalg.norm(offset, axis=1), outward)
        return np.maximum(beyond - self._depth[sample] + self._trims(trim)[crack], 0.0)

    def cut_cells(self, corners: NDArray, onward: float) -> NDArray:
        """Which cells, given by their corners, the cracks cut if they go so far `onward`."""
        cut = np.zeros(len(corners), dtype=bool)
        near = 0.75 * self.size + onward * (self._depth < self.size / 2)
        centres = corners.mean(axis=1)
        reach = np.linalg.norm(corners - centres[:, None], axis=2).max(initial=0.0) + self.size
        tree = KDTree(centres)
        first, second = np.array(list(combinations(range(corners.shape[1]), 2))).T
        starts = np.searchsorted(self._piece, np.arange(len(self.pieces) + 1))
        for k, (piece, normal) in enumerate(zip(self.pieces, self._normals, strict=True)):
            middle = piece.mean(axis=0)
            radius = np.linalg.norm(piece - middle, axis=1).max() + reach + onward
            cells = np.array(tree.query_ball_point(middle, radius), dtype=int)
            height = (corners[cells] - piece[0]) @ normal - 1e-6 * self.size
            straddles = (height.min(axis=1) < 0) & (height.max(axis=1) > 0)
            cells, height = cells[straddles], height[straddles]
            low, high = height[:, first], height[:, second]
            crossed = low * high < 0
            share = (low / np.where(crossed, low - high, 1.0))[..., None]
            hits = (1 - share) * corners[cells][:, first] + share * corners[cells][:, second]
            section = (hits * crossed[..., None]).sum(axis=1) / crossed.sum(axis=1)[:, None]
            own = slice(starts[k], starts[k + 1])
            distance, sample = KDTree(self.points[own]).query(section)
            cut[cells[distance < near[own][sample]]] = True
        return cut

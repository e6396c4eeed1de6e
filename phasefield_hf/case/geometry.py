"""Measures of the cracks as the case gives them, and how they lie in the box."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES, Crack, Domain, Point

#: Relative to the box: a point this close to a face is on it.
TOLERANCE = 1e-9


def inside(point: Point, size: Point) -> bool:
    slack = TOLERANCE * max(size)
    return all(-slack <= x <= side + slack for x, side in zip(point, size, strict=True))


def without_repeats(points: Sequence[Point]) -> tuple[Point, ...]:
    return tuple(point for i, point in enumerate(points) if i == 0 or point != points[i - 1])


def polyline_length(points: Sequence[Point]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(points))


def clip_polyline(points: Sequence[Point], size: Point) -> list[tuple[Point, ...]]:
    """The pieces of a polyline that lie in the box."""
    slack = TOLERANCE * max(size)
    pieces: list[list[Point]] = []
    for a, b in pairwise(points):
        start, end = 0.0, 1.0
        for p, q, side in zip(a, b, size, strict=True):
            if max(p, q) < -slack or min(p, q) > side + slack:
                end = -1.0
            elif min(p, q) < -slack or max(p, q) > side + slack:
                enter, leave = sorted((-p / (q - p), (side - p) / (q - p)))
                start, end = max(start, enter), min(end, leave)
        if (end - start) * math.dist(a, b) <= slack:
            continue
        first, last = (
            tuple(
                min(max(q if t == 1 else p + t * (q - p), 0.0), side)
                for p, q, side in zip(a, b, size, strict=True)
            )
            for t in (start, end)
        )
        if pieces and pieces[-1][-1] == first:
            pieces[-1].append(last)
        else:
            pieces.append([first, last])
    return [tuple(piece) for piece in pieces]


def outline(crack: Crack) -> NDArray:
    """The corners of a 3D crack; for a disc, those of a polygon close to it."""
    if crack.radius is None:
        return np.array(crack.points)
    plane = np.linalg.svd(np.array([crack.normal]))[2][1:]
    turn = np.linspace(0, 2 * np.pi, 128, endpoint=False)
    return crack.centre + crack.radius * np.column_stack([np.cos(turn), np.sin(turn)]) @ plane


def area_vector(corners: NDArray) -> NDArray:
    if len(corners) < 3:
        return np.zeros(3)
    arms = corners - corners[0]
    return np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0) / 2


def crosses_itself(corners: NDArray) -> bool:
    """Whether two sides of a planar polygon cross."""
    normal = area_vector(corners)
    inward = np.cross(normal, np.roll(corners, -1, axis=0) - corners)
    # Entry (i, j): on which side of side i corner j lies.
    side = inward @ corners.T - (inward * corners).sum(axis=1)[:, None]
    side = np.sign(side) * (np.abs(side) > TOLERANCE * np.abs(side).max())
    straddles = side * np.roll(side, -1, axis=1) < 0
    return bool((straddles & straddles.T).any())


def clip_polygon(corners: NDArray, size: Point) -> NDArray:
    """The part of a polygon in the box (Sutherland and Hodgman)."""
    slack = TOLERANCE * max(size)
    for axis, far in BOX_FACES.values():
        depth = slack + (size[axis] - corners[:, axis] if far else corners[:, axis])
        kept = []
        for i in range(len(corners)):
            if (depth[i - 1] < 0) != (depth[i] < 0):
                share = depth[i - 1] / (depth[i - 1] - depth[i])
                kept.append(corners[i - 1] + share * (corners[i] - corners[i - 1]))
            if depth[i] >= 0:
                kept.append(corners[i])
        corners = np.array(kept).reshape(-1, 3)
    return corners


def measure(crack: Crack, domain: Domain) -> float:
    """The length or area within the box. 0 for a physical group, which only the mesh knows."""
    if domain.dimension == 2:
        pieces = clip_polyline(crack.points, domain.size) if domain.size else [crack.points]
        return sum(map(polyline_length, pieces))
    if crack.name is not None:
        return 0.0
    corners = clip_polygon(outline(crack), domain.size) if domain.size else outline(crack)
    return float(np.linalg.norm(area_vector(corners)))


def mirrors(crack: Crack, domain: Domain) -> tuple[int, int]:
    """How many of a box's symmetry planes the crack meets, and how many it lies in."""
    if domain.size is None or crack.name is not None:
        return 0, 0
    points = outline(crack)
    slack = TOLERANCE * max(domain.size)
    met = held = 0
    for axis, far in (BOX_FACES[face] for face in domain.symmetry):
        depth = domain.size[axis] - points[:, axis] if far else points[:, axis]
        if np.abs(depth).max() <= slack:
            held += 1
        elif depth.min() <= slack:
            met += 1
    return met, held


def half_length(crack: Crack, domain: Domain) -> float:
    """Half the length, or the radius of a disc of equal area, of the whole mirrored crack."""
    if crack.radius is not None:
        return crack.radius
    whole = measure(crack, domain) * 2 ** mirrors(crack, domain)[0]
    if domain.axisymmetric and crack.points and min(x for x, _ in crack.points) <= 0:
        return whole
    return whole / 2 if domain.dimension == 2 else math.sqrt(whole / math.pi)


def distance(point: Point, crack: Crack) -> float:
    """From a point to a crack. 0 for a physical group."""
    if crack.name is not None:
        return 0.0
    corners = outline(crack) - point
    if len(point) == 3:
        normal = area_vector(corners)
        normal /= np.linalg.norm(normal)
        height = corners[0] @ normal
        flat = corners - height * normal
        following = np.roll(flat, -1, axis=0)
        turns = np.arctan2(np.cross(flat, following) @ normal, (flat * following).sum(axis=1))
        if abs(turns.sum()) > np.pi:
            return float(abs(height))
        corners = np.vstack([corners, corners[:1]])
    start, along = corners[:-1], np.diff(corners, axis=0)
    share = -(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)
    return float(np.linalg.norm(start + share.clip(0, 1)[:, None] * along, axis=1).min())

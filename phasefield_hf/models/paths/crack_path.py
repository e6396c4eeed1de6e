"""The mid-surface of what has grown, as points with normals. It is the same on all ranks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import thinned
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.models.paths.tips import ends

#: What a point is: behind a front, on one, where a front has leapt to or across another crack, or
#: in the taper of a given tip that has kinked. Rock is broken at once at the last two.
WAKE, FRONT, LEAP, BLUNT = 0, 1, 2, 3
#: A front in 3D has a gap where no point is within this many spacings.
GAP = 0.9


@dataclass(frozen=True)
class CrackPath:
    """A row for each point. Ahead of a front, the surface goes on as the plane through it."""

    points: NDArray
    normals: NDArray
    onward: NDArray
    #: The number of the given crack that it grew from.
    crack: NDArray
    kind: NDArray
    #: The number, from 1, of a shut crack ahead: positive to cross it, and negative to end on it.
    ahead: NDArray
    #: The distance from the given tip, along the way that the front took.
    grown: NDArray

    @classmethod
    def of(
        cls, points: NDArray, normals: NDArray, onward: NDArray, crack: NDArray, kind: int
    ) -> CrackPath:
        return cls(points, normals, onward, crack, 0 * crack + kind, 0 * crack, 0.0 * crack)

    @classmethod
    def empty(cls, dimension: int) -> CrackPath:
        none = np.empty((0, dimension))
        return cls.of(none, none, none, np.empty(0, dtype=int), WAKE)

    @classmethod
    def stored(cls, tables: dict[str, NDArray], dimension: int) -> CrackPath:
        columns = [tables[f"trace.{field.name}"] for field in fields(cls)]
        return cls(*(column.reshape(-1, dimension) for column in columns[:3]), *columns[3:])

    def tables(self) -> dict[str, NDArray]:
        return {f"trace.{field.name}": getattr(self, field.name) for field in fields(self)}

    @classmethod
    def at_tips(
        cls, given: InitialCracks, free: NDArray, spacing: float, depth: float
    ) -> CrackPath:
        """The `free` ones of the given tips, and their cracks as far as `depth` behind them."""
        tips = np.flatnonzero(free)[thinned(given.tips[free], spacing)]
        points, crack = given.tips[tips], given.tip_crack[tips]
        front = cls.of(points, given.nearest(points)[2], given.onward[tips], crack, FRONT)
        distance, tip = front.tree.query(given.points, distance_upper_bound=depth)
        near = np.flatnonzero((distance > spacing / 2) & (distance < depth))
        _, owner, normals = given.nearest(given.points[near])
        wake = cls.of(given.points[near], normals, front.onward[tip[near]], owner, WAKE)
        return front + wake[owner == crack[tip[near]]].thinned(spacing / 2)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: NDArray | slice) -> CrackPath:
        return CrackPath(*(column[rows] for column in self.tables().values()))

    def __add__(self, other: CrackPath) -> CrackPath:
        pairs = zip(self.tables().values(), other.tables().values(), strict=True)
        return CrackPath(*map(np.concatenate, pairs))

    def with_rows(self, rows: NDArray, new: CrackPath) -> CrackPath:
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(new))
        return (self + new)[order]

    def changes(self, other: CrackPath) -> NDArray:
        """The places where the two surfaces differ."""
        both = slice(min(len(self), len(other)))
        first, second = (np.c_[t.points, t.normals, t.kind][both] for t in (self, other))
        rows = (first != second).any(axis=1)
        return np.concatenate(
            [p for t in (self, other) for p in (t.points[both][rows], t.points[both.stop :])]
        )

    def thinned(self, spacing: float) -> CrackPath:
        return self[thinned(self.points, spacing)]

    @property
    def leading(self) -> NDArray:
        """The rows of the fronts."""
        return np.flatnonzero(self.kind == FRONT)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, compact_nodes=False)

    def rays(self, length: float, spacing: float) -> NDArray:
        """(points, steps, dimension): the way onward, from one spacing ahead."""
        steps = spacing * np.arange(1, round(length / spacing) + 1)
        return self.points[:, None] + steps[:, None] * self.onward[:, None]

    def advanced(
        self,
        rows: NDArray,
        spacing: float,
        steps: NDArray,
        ended: NDArray,
        leaps: NDArray,
        aside: NDArray,
    ) -> CrackPath:
        """With these points of a front so many `steps` on. One that has `ended` is a front no more,
        and one that `leaps` has passed the crack ahead of it. Each goes `aside` by that slope."""
        which, step = np.nonzero(np.arange(steps.max(initial=0)) < steps[:, None])
        new, distance = self[rows[which]], spacing * (step + 1)
        leads = (step == steps[which] - 1) & ~ended[which]
        new = replace(
            new,
            points=new.points + distance[:, None] * (new.onward + aside[which, None] * new.normals),
            kind=np.where(leads, FRONT, np.where(leaps[which], LEAP, WAKE)),
            ahead=new.ahead * ~leaps[which],
            grown=new.grown + distance,
        )
        kind = self.kind.copy()
        kind[rows[(steps > 0) | ended]] = WAKE
        return replace(self, kind=kind) + new

    def filled(self, spacing: float, broken: Callable[[NDArray], NDArray]) -> CrackPath:
        """With more points where those of a front in 3D have drawn apart."""
        front = self[self.leading]
        along = spacing * np.cross(front.normals, front.onward)
        beside = replace(front + front, points=np.r_[front.points + along, front.points - along])
        alone = self.tree.query(beside.points)[0] > GAP * spacing
        return self + beside[broken(beside.points) & alone].thinned(spacing)

    def continued(
        self, grown: CrackPath, given: InitialCracks, spacing: float, length: float
    ) -> CrackPath:
        """With points that have `grown` from its fronts, and whose own fronts are not known."""
        radius = 3 * length
        whole = np.r_[grown.points, given.points[thinned(given.points, spacing)]]
        tree = KDTree(whole)
        leads, onward = ends(grown.points, tree, radius, grown.normals)
        for k in np.flatnonzero(leads):
            around = whole[tree.query_ball_point(grown.points[k], radius)]
            leads[k] = ((around - grown.points[k]) @ onward[k]).max() < spacing / 2
        passed = grown.tree.query(self.points)[0] < length
        grown = replace(grown, onward=onward, kind=np.where(leads, FRONT, WAKE))
        return replace(self, kind=np.where(passed, WAKE, self.kind)) + grown

"""Cracks that follow a tracked path. The phase field decides when one grows, and how far."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.mesh import outline
from phasefield_hf.models.equations.two_pressure import NearTip
from phasefield_hf.models.interface import Tables, Tips
from phasefield_hf.models.paths import limits
from phasefield_hf.models.paths.crack_path import CrackPath
from phasefield_hf.models.paths.front import with_fronts
from phasefield_hf.models.paths.interface import Obstacles, Orientation
from phasefield_hf.models.paths.origins import Origins
from phasefield_hf.models.paths.sliding import Sliding
from phasefield_hf.models.paths.surface import AHEAD, Surface
from phasefield_hf.models.paths.tracker import Tracker
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import Pace
from phasefield_hf.models.vectors import dot, unit


class TrackedPaths:
    def __init__(
        self,
        rock: Rock,
        origins: Origins,
        near_tip: NearTip,
        orientation: Orientation,
        layers: Obstacles | None,
        pace: Pace,
    ) -> None:
        self._rock, self._space, self._origins = rock, rock.space, origins
        self._orientation = orientation
        self._s = origins.cracks.paths
        self._surface = Surface(rock, origins.cracks, near_tip, origins.given, origins.zone)
        self._tracker = Tracker(self._surface, layers)
        self._pace = pace
        self.path = CrackPath.empty(rock.space.s.dimension)
        #: The solves of this step so far. Outside a step, none is among its first.
        self._solves = math.inf

    @property
    def tables(self) -> Tables:
        return self.path.tables()

    def restore(self, tables: Tables) -> None:
        """A checkpoint of format 1 or 2 has none, and its paths are found from the phase field."""
        if tables:
            self.path = CrackPath.stored(tables, self._space.s.dimension)
        else:
            self._origins.spread()
            self.path = self._tracker.rebuilt(self._given(0))

    def _given(self, first: int) -> CrackPath:
        cracks = enumerate(self._rock.case.cracks)
        return self._tracker.first(np.array([c.propagate and k >= first for k, c in cracks]))

    def add(self, first: int) -> None:
        self.path = self.path[self.path.crack < first] + self._given(first)

    def remeshed(self) -> None:
        self._surface.paint(self.path, anew=True)
        self._date()

    def begin_step(self) -> None:
        self._surface.paint(self.path, anew=True)
        self._solves = 0
        if self._rock.medium.has_flow:
            self._space[self._s.unopened], self._space[self._s.old_points] = 0.0, len(self.path)

    def reorient(self, turnable: NDArray) -> None:
        self._surface.paint(self.path)
        self._space[self._s.junction][turnable] = self._orientation(turnable)[1]

    def update(self) -> float:
        self._solves += 1
        old, self.path = self.path, self._tracker.followed(self.path, self._solves)
        if self.path is old:
            return 0.0
        self._surface.paint(self.path)
        self._date()
        return 1.0

    def _date(self) -> None:
        """Find how late in the step a front passed each cell, were its speed steady."""
        space, s, zone, front = (
            self._space,
            self._s,
            self._origins.zone,
            self.path[self.path.leading],
        )
        space[s.unopened], old = 0.0, self.path[: int(space[s.old_points])]
        if not (len(front) and len(old)):
            return
        advance, centres = old.tree.query(front.points)[0] + 1e-300, self._surface.cell_tree.data
        distance, row = front.tree.query(centres, distance_upper_bound=advance.max() + zone.radius)
        near = np.isfinite(distance)
        row = row[near]
        behind = np.maximum(dot(front.points[row] - centres[near], front.onward[row]), 0)
        wet = behind + self._rock.constants.fluid_ahead * zone.length
        space[s.unopened][space.fine[near]] = 1 - wet / np.maximum(advance[row], wet)

    def bounds(self) -> tuple[NDArray, NDArray]:
        space, old = self._space, self._space[self._origins.cracks.phase_field.before]
        return np.maximum(old, space[self._s.lower_bound]), space[self._s.upper_bound]

    def tips(self) -> Tips:
        front = self.path[self.path.leading]
        return Tips(front.points, front.onward)

    def sharp_tips(self) -> NDArray:
        """Where the `tips` end by their area: the indicator's integral along their way."""
        front, zone = self.path[self.path.leading], self._surface.zone
        behind, step = (
            replace(front, points=front.points - 3 * zone.length * front.onward),
            zone.size / 4,
        )
        damage = self._surface.damage_at(behind.rays((3 + AHEAD) * zone.length, step))
        inside = self._rock.constants.indicator(damage).sum(axis=1, keepdims=True)
        return (
            behind.points
            + step
            * np.maximum(0.5 + inside, 3 * zone.length / step * (front.grown > 0)[:, None])
            * front.onward
        )

    def midlines(self) -> tuple[list[NDArray], NDArray]:
        """Of plane cracks: their polylines, and the points on them that must stay in a wide band.

        Those are their ends within the rock, and all of a crack that is no single line.
        """
        given, size = self._surface.given, self._surface.zone.size
        lines, kept = [], [np.empty((0, 2))]
        for k in given.numbers:
            grown, parts = self.path[(self.path.crack == k) & (self.path.grown > 0)], given.lines(k)
            line = outline.extended(parts[0], grown.points, 2 * size) if len(parts) == 1 else None
            if line is None:
                lines += parts
                kept += [given.points_of(k), self.path.points[self.path.crack == k]]
                continue
            ways = unit(line[[0, -1]] - line[[1, -2]])
            ends = line[[0, -1]]
            within = self._space.grid.contains(ends)
            inside = within & self._space.grid.contains(ends + ways * size / 2)
            inside |= (ends != parts[0][[0, -1]]).any(axis=1)
            line[[0, -1]] += ways * size * (within & ~inside)[:, None]
            lines.append(line)
            kept.append(ends[inside])
        return lines, np.concatenate(kept)

    def slide(self, before: NDArray, free: NDArray, size_with: Callable[[NDArray], float]) -> bool:
        return Sliding(self._surface, self._pace, size_with).slide(self.tips(), before, free)

    def find_origins(self) -> None:
        cells = self._origins.listed_cells()
        self._space[self._s.origin] = 0.0
        nearest = self._surface.nearest(self.path, self._space.grid.centres[cells])
        self._space[self._s.origin][cells] = nearest.crack + 1

    def outlined(self, points: dict[str, NDArray]) -> dict[str, NDArray]:
        spatial = self._space.s.dimension == 3
        return with_fronts(points, self._surface, self.path) if spatial else points

    def warnings(self) -> Iterator[str]:
        return limits.warnings(self._surface, self._origins, self.path)

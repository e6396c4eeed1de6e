"""Keeps the path of the cracks just ahead of their phase field.

The phase field decides when a crack grows, and how far. The path decides where.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import mid_surface
from phasefield_hf.models.fractures import Holding
from phasefield_hf.models.paths.crack_path import BLUNT, WAKE, CrackPath
from phasefield_hf.models.paths.criteria import crosses
from phasefield_hf.models.paths.interface import Obstacles
from phasefield_hf.models.paths.kinking import Kinking
from phasefield_hf.models.paths.surface import AHEAD, Nearest, Surface
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import joined

#: A front has met a crack within this many spacings. No line passes between two rows of points.
MEETING = 0.72
#: A front at rest turns after so many of a step's first solves, if by more than so many
#: times the least turn.
LOOKS, RESTING = 3, 3
#: In 3D, its way onward may be this many radians off within the surface.
VEER = 0.1


class Tracker:
    def __init__(self, surface: Surface, layers: Obstacles | None) -> None:
        self._surface, self._kinking, self._layers = surface, Kinking(surface), layers
        self._space, self._s, self._constants = surface.space, surface.s, surface.constants
        self._length = surface.zone.length
        self._spacing = surface.zone.size * (surface.space.s.dimension - 1) / 2
        self._depth = self._constants.tip_allowance * self._length + 2 * surface.zone.size

    def first(self, propagating: NDArray) -> CrackPath:
        """The path of the given cracks, some of which may grow."""
        given = self._surface.given
        return CrackPath.at_tips(given, propagating[given.tip_crack], self._spacing, self._depth)

    def rebuilt(self, first: CrackPath) -> CrackPath:
        """With what has grown in the phase field of a checkpoint that has no path."""
        space, s, given, zone = self._space, self._s, self._surface.given, self._surface.zone
        least = space[self._surface.phase_field.value][space.cell_nodes[space.fine]].min(axis=1)
        cells = space.fine[least > self._constants.tracked_damage]
        centres, normals, origin = (
            joined(space.comm, rows[cells])
            for rows in (space.grid.centres, space[s.normal], space[s.origin])
        )
        if not (given.nearest(centres)[0] > zone.first + self._length).any():
            return first
        points = mid_surface(space.comm, centres, normals, zone.length + zone.first, zone.size)
        if not len(points := points[given.nearest(points)[0] > zone.size]):
            return first
        cell = CrackPath.of(centres, normals, normals, origin, WAKE).tree.query(points)[1]
        grown = CrackPath.of(points, normals[cell], 0 * points, origin[cell].astype(int) - 1, WAKE)
        return first.continued(grown, given, zone.size, self._length)

    def followed(self, old: CrackPath, solves: float) -> CrackPath:
        """The path after so many `solves` of a step. It is `old` if nothing has changed."""
        return self._kinked(self._advanced(old), len(old), solves <= LOOKS)

    def _kinked(self, path: CrackPath, first_new: int, all_fronts: bool) -> CrackPath:
        """One that is about to cross a crack is not drawn aside by the band of that."""
        rows = path.leading[path.ahead[path.leading] <= 0]
        if not len(rows := rows[(rows >= first_new) | all_fronts]):
            return path
        new, moved = self._kinking.kinked(path, rows), rows >= first_new
        least = np.radians(self._constants.least_turn) * np.where(moved, 1, RESTING)
        turned = np.linalg.norm(new.normals - path.normals[rows], axis=1) > least
        turned |= new.kind != path.kind[rows]
        turned |= np.linalg.norm(new.onward - path.onward[rows], axis=1) > VEER
        if not turned.any():
            return path
        return self._blunted(path.with_rows(rows[turned], new[turned]), new[turned])

    def _blunted(self, path: CrackPath, turned: CrackPath) -> CrackPath:
        """A given tip tapers along its crack, so one that kinks is broken through to the corner."""
        given, k, front = self._surface.given, self._constants, turned[turned.grown == 0]
        straight = np.abs(dot(front.normals, given.nearest(front.points)[2]))
        if not len(kinked := front[straight < np.cos(np.radians(k.blunting_turn))]):
            return path
        distance, row = kinked.tree.query(path.points)
        blunt = (distance < self._depth) & (path.crack == kinked.crack[row])
        blunt &= (path.kind == WAKE) & (path.grown == 0)
        least = k.blunt_allowance * self._length + self._surface.zone.size
        blunt[blunt] = KDTree(given.tips).query(path.points[blunt])[0] > least
        return replace(path, kind=np.where(blunt, BLUNT, path.kind))

    def _broken(self, points: NDArray) -> NDArray:
        return self._surface.damage_at(points) > self._constants.tracked_damage

    def _sighted(self, path: CrackPath, rows: NDArray, length: float) -> tuple[NDArray, Nearest]:
        """The steps that points of a front can take before they meet a crack, or -1; and that."""
        rays = path[rows].rays(length, self._spacing)
        seen = self._surface.nearest(path, rays)
        if self._layers:
            distance, sample = self._layers.shapes.tree.query(rays)
            nearer = distance < seen.distance
            for column, own in zip(
                seen, (distance, *self._layers.shapes.sampled(sample)), strict=True
            ):
                column[nearer] = own[nearer]
        meets = seen.distance < MEETING * self._spacing
        first = np.where(meets.any(axis=1), meets.argmax(axis=1), -1)
        return first, Nearest(*(values[np.arange(len(rows)), first] for values in seen))

    def _advanced(self, path: CrackPath) -> CrackPath:
        """With the fronts at the end of the broken rock, or on a crack that they have met."""
        rows, spacing, k = path.leading, self._spacing, self._constants
        rays = path[rows].rays(AHEAD * self._length, spacing)
        steps = np.logical_and.accumulate(self._broken(rays), axis=1).sum(axis=1)
        if toughness := self._surface.toughness:
            steps = np.minimum(steps, toughness.steps_to_tougher(path[rows], rays))
        started = (steps > 0) | (path.grown[rows] > 0)
        rows, steps, front = rows[started], steps[started], path[rows[started]]
        # Counted from where the fronts will be, since the next solve has them there.
        sight = k.crossing_sight * self._length + spacing * steps.max(initial=0)
        first, seen = self._sighted(path, rows, sight)

        # Whether a front will cross is decided before its band and fluid reach the other crack.
        ahead = np.where((first >= 0) & (np.abs(front.ahead) == seen.crack + 1), front.ahead, 0)
        if (new := (first >= 0) & (seen.crack != front.crack) & (ahead == 0)).any():
            verdict = self._verdict(front[new], Nearest(*(column[new] for column in seen)))
            ahead[new] = (seen.crack[new] + 1) * verdict
        if (ahead != front.ahead).any():
            path = path.with_rows(rows, replace(front, ahead=ahead))
        if not steps.any():
            return path

        # Where the two bands overlap, they share their opening, and a tip would be held back.
        sine = np.maximum(
            np.abs(dot(front.onward, seen.normals)), k.crossing_leap / k.crossing_sight
        )
        leap = np.round(k.crossing_leap * self._length / (sine * spacing)).astype(int)
        leaps = (ahead != 0) & (steps > 0) & (first - steps < leap)
        met = (first >= 0) & (first < steps) | leaps
        steps = np.where(met, first + leap * (leaps & (ahead > 0)), steps)
        steps += met & self._is_layer(seen.crack)  # It has no broken cells to join.
        path = path.advanced(rows, spacing, steps, met & (ahead <= 0), leaps, self._centring(front))
        return path.filled(spacing, self._broken) if self._space.s.dimension == 3 else path

    def _centring(self, front: CrackPath) -> NDArray:
        """The slope that leads each plane tip back to the middle of its band.

        Within one row of cells the rock does not feel where the path is, so the cells' noise would
        walk it into the next row, where the tip would rest.
        """
        space, size = self._space, self._surface.zone.size
        if space.s.dimension == 3:
            return np.zeros(len(front))
        across = np.arange(-2 * self._length, 2.001 * self._length, size / 4)
        behind = front.points[:, None] - self._length * np.array([[1], [2]]) * front.onward[:, None]
        points = behind[:, :, None] + across[:, None] * front.normals[:, None, None]
        inside = self._constants.indicator(self._surface.damage_at(points)).sum(axis=1)
        off = inside @ across / np.maximum(inside.sum(axis=1), 1e-9)
        low, high = (
            space.grid.bounds
        )  # A band that a boundary cuts, or a second one, has no middle.
        whole = ((points > low) & (points < high)).all(axis=(1, 2, 3)) & (np.abs(off) < 0.7 * size)
        return whole * off / (self._constants.centring_length * self._length)

    def _is_layer(self, cracks: NDArray) -> NDArray:
        return np.isin(cracks, self._layers.shapes.numbers if self._layers else [])

    def _verdict(self, front: CrackPath, seen: Nearest) -> NDArray:
        """1 to cross the crack ahead, -1 to end on it, and 0 if it is open or out of sight."""

        def judged(rows: NDArray, faces: Holding) -> NDArray:
            ways = front.onward[rows], front.normals[rows], seen.normals[rows]
            return faces.shut * np.where(crosses(*ways, *faces[:4]) & faces.stuck, 1, -1)

        space, near_tip, verdict = self._space, self._surface.near_tip, np.zeros(len(front), int)
        s, (mine, cells) = near_tip.faces, self._surface.cells_at(seen.feet)
        band = Holding(
            space.cell_means(near_tip.stuck_stress, cells),
            space[s.friction][cells],
            space.cell_means(near_tip.cohesion, cells),
            self._surface.rock.strengths(cells),
            space[s.gap][space.cell_nodes[cells]].max(axis=1) < 0,
            space[s.stuck][cells] > 0,
        )
        verdict[mine] = judged(mine, band)
        verdict = space.comm.allreduce(verdict)
        if self._layers and (thin := self._is_layer(seen.crack)).any():
            verdict[thin] = judged(thin, self._layers.holding(seen.feet[thin]))
        return verdict

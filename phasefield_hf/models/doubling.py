"""Doubles L as a crack grows, so that its cost does not grow with it.

Where its wake can be sharp, only its tips are broken again, on a mesh that is made anew as any is.
Elsewhere, as in 3D, all of it is, as if the case had given it, and it takes over the old one's
fluid. What varies along the crack passes as a mean across the band, which is twice as wide now.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import shapely
import ufl
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Crack
from phasefield_hf.fem.sampling import interpolated
from phasefield_hf.mesh import outline
from phasefield_hf.mesh.sharp.midlines import BEHIND, FADING, TOLERANCE, Midlines
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fractures import REACH
from phasefield_hf.models.interface import Outgrown
from phasefield_hf.models.paths.tracked import TrackedPaths
from phasefield_hf.parallel import anywhere, joined, total

#: The faces' history of friction would be lost. So L waits while more than this part is shut.
SHUT = 0.02
#: To hold what it held, the pore pressure in the fine zone may change by this part.
ADJUSTED = 0.5


class Doubling:
    def __init__(
        self, given: Given, equations: TwoPressureEquations, paths: TrackedPaths, solves_pores: bool
    ) -> None:
        assert equations.lubrication is not None
        self._rock, self._space, self._shapes = given.rock, given.rock.space, given.shapes
        self._equations, self._paths, self._solves_pores = equations, paths, solves_pores
        self._faces, self._flow = equations.faces.symbols, equations.lubrication
        self._cracks, self._first_length = equations.faces.band.cracks, given.first_length

    def _areas(self) -> NDArray:
        """The crack's, at this rank's own nodes."""
        return (self._space[self._cracks.band.area] * self._rock.volumes)[: self._space.owned]

    def outgrown(self, midlines: Callable[[], Midlines | None] | None) -> Outgrown | None:
        """The cracks, if they are open and would have the case's resolution with twice the L."""
        space, case, path = self._space, self._rock.case, self._paths.path
        assert case.phase_field and case.phase_field.resolution
        front, length = path[path.leading], self._rock.length
        if not (len(front) and path.grown.any()):
            return None
        for crack in np.unique(front.crack):
            points = self._within(
                np.r_[self._shapes.points_of(crack), path.points[path.crack == crack]]
            )
            reach = front[front.crack == crack].tree.query(points)[0].max()
            if reach < 2 * case.phase_field.resolution * length:
                return None
        area, gap = self._areas(), space[self._faces.gap][: space.owned]
        size, shut = total(space.comm, [area.sum(), area[gap <= 0].sum()])
        if shut > SHUT * size:
            return None
        if midlines and (lines := midlines()):
            return self._at_tips(lines)
        whole = self._whole(size)
        return Outgrown((whole,), None) if whole else None

    def _within(self, points: NDArray) -> NDArray:
        """A given crack may overhang a mirror plane, beyond which it has no front."""
        low, high = self._space.grid.bounds + np.array([[-0.5], [0.5]]) * self._rock.length
        return points[((points > low) & (points < high)).all(axis=1)]

    def _at_tips(self, midlines: Midlines) -> Outgrown | None:
        """L waits for cracks that are no single lines, and for tips to pass the probes."""
        case, tips, length = self._rock.case, self._paths.tips(), 2 * self._rock.length
        beside = self._beside_cracks()
        if len(midlines.lines) != len(case.cracks):
            return None
        if (KDTree(tips.points).query(beside)[0] < (BEHIND + 2 * FADING) * length).any():
            return None
        sharp, lines = self._paths.sharp_tips(), []
        for line in midlines.lines:
            distance, tip = KDTree(tips.points).query(line[[0, -1]])
            line[[0, -1]] = np.where(distance[:, None] == 0, sharp[tip], line[[0, -1]])
            simple = shapely.LineString(line).simplify(TOLERANCE * length)
            lines.append(shapely.get_coordinates(simple))
        cracks = tuple(
            replace(crack, name=None, points=tuple(map(tuple, line.tolist())))
            for crack, line in zip(case.cracks, lines, strict=True)
        )
        others = midlines.kept[KDTree(tips.points).query(midlines.kept)[0] > 0]
        return Outgrown(cracks, Midlines(lines, np.r_[sharp, others]))

    def _beside_cracks(self) -> NDArray:
        """The probes that a band of the first L would not reach."""
        case, path = self._rock.case, self._paths.path
        probes = np.reshape([probe.point for probe in case.probes], (-1, case.domain.dimension))
        nearest = np.minimum(self._shapes.tree.query(probes)[0], path.tree.query(probes)[0])
        return probes[nearest > REACH * self._first_length + self._shapes.size]

    def warnings(self) -> Iterator[str]:
        space, damage = self._space, self._space[self._cracks.phase_field.value]
        for point in self._beside_cracks() if self._rock.length > self._first_length else ():
            cells, weights = space.grid.interpolation(point)
            inside = (damage[space.cell_nodes[cells]] * weights).sum(axis=1)
            if anywhere(space.comm, inside > self._rock.constants.in_crack):
                yield (
                    f"As L has doubled, a band has grown over the probe at {point.tolist()}. "
                    "While it is there, the probe gives the crack's values and not the rock's. A "
                    "larger phase_field.resolution puts that off."
                )

    def _whole(self, size: float) -> Crack | None:
        """The one crack, to be broken again all along."""
        space, case, path, given = self._space, self._rock.case, self._paths.path, self._shapes
        grown, length = path[path.grown > 0], self._rock.length
        points = np.r_[given.points, grown.points]
        shape: outline.Outline | None
        if space.s.dimension == 2:
            shape = outline.line(
                np.array(case.cracks[0].points), grown.points, grown.onward, length
            )
        else:
            points = points[np.unique((4 * points / length).round(), return_index=True, axis=0)[1]]
            points = np.r_[given.points[:1], points]
            shape = outline.polygon(points, given.nearest(points[:1])[2][0], case.domain, length)
        return None if shape is None else outline.with_size(shape, size, case.domain, length)

    def inherit(self, old: Self) -> None:
        """Give a crack that has just been broken the state of its former self."""
        space, former, rock, cracks = self._space, old._space, self._rock, self._cracks
        gap, flow, leak = self._faces.gap, self._flow.symbols, self._flow.leak
        for field in (rock.symbols.displacement, rock.symbols.pore_pressure):
            space[field] = interpolated(former.function(field), space.function(field))
        thinning = former.nodal_mean(former.fine, former[flow.thinning][former.fine])
        pressure = former[cracks.fluid.pressure] + old._rock.ground.pressure
        area = former[cracks.band.area][:, None]
        memory = former[leak.memory] / np.where(area > 0, area, np.inf)
        values = np.c_[former[gap], pressure, former[flow.viscous_speed], thinning, memory]
        means = self._along(old, values)
        space[gap], pressure, space[flow.viscous_speed], thinning = means.T[:4]
        space[cracks.fluid.pressure] = pressure - rock.ground.pressure
        space[flow.thinning][space.fine] = space.at_corners(thinning, space.fine).mean(axis=0)
        space[leak.memory] = means[:, 4:] * space[cracks.band.area][:, None]
        space[self._faces.stuck] = 0.0
        self._conserve(old)

    def _along(self, old: Self, values: NDArray) -> NDArray:
        """At each new node, a mean of old nodal values around the nearest point of the crack."""
        former, area, given = old._space, old._areas(), self._shapes
        nodes = np.flatnonzero(area > 0)
        points, area, values = (
            joined(former.comm, v[nodes]) for v in (former.points, area, values)
        )
        # Seen along the normal, so that the whole width of the band counts.
        count = min(len(points), int(5 * old._rock.case.mesh.refinement**former.s.dimension) + 8)
        tree = KDTree(given.points[given.tree.query(points)[1]])
        feet, foot = np.unique(given.tree.query(self._space.points)[1], return_inverse=True)
        distance, near = tree.query(given.points[feet], count)
        bell = np.exp((distance[:, :1] ** 2 - distance**2) / (old._rock.length / 2) ** 2)
        weights = area[near] * bell
        means = np.column_stack([(weights * column[near]).sum(axis=1) for column in values.T])
        return (means / weights.sum(axis=1, keepdims=True))[foot]

    def _in_pores(self) -> float:
        return self._space.integral(self._equations.balances.pore_content, self._space.all_cells)

    def _in_crack(self, form: ufl.Form) -> float:
        return self._space.integral(form, self._space.fine)

    def _conserve(self, old: Self) -> None:
        """The pores get what they held if a modest change does it, and the crack all the rest."""
        space, rock, lost, volumes = self._space, self._rock, 0.0, self._equations.cracks.volumes
        if self._solves_pores:
            pores, content = space[rock.symbols.pore_pressure], self._in_pores()
            lost, free = old._in_pores() - content, space[rock.medium.boundaries.drained] == 0
            change = np.abs(pores) * space.marked(space.cell_nodes[space.fine]) * free
            pores += change
            capacity = self._in_pores() - content
            pores += change * (np.clip(lost / (capacity or np.inf), -ADJUSTED, ADJUSTED) - 1)
            lost = old._in_pores() - self._in_pores()
        liquid = old._in_crack(volumes.crack) - old._in_crack(volumes.void) + lost
        gap = space[self._faces.gap]
        gap[gap > 0] *= (liquid + self._in_crack(volumes.void)) / self._in_crack(volumes.crack)

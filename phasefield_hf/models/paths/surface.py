"""The given and the tracked cracks on one mesh: each cell's normal, and where rock may break."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.models.equations.two_pressure import NearTip
from phasefield_hf.models.paths.crack_path import BLUNT, FRONT, LEAP, CrackPath
from phasefield_hf.models.paths.toughness import Toughness
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.vectors import dot, unit
from phasefield_hf.parallel import highest, joined, largest

#: How far ahead of a front the rock may break, in L. Damage is faint from half as far on.
AHEAD = 4.0


class Nearest(NamedTuple):
    distance: NDArray
    crack: NDArray
    feet: NDArray
    normals: NDArray


class Surface:
    def __init__(
        self, rock: Rock, cracks: CrackSymbols, near_tip: NearTip, given: InitialCracks, zone: Zone
    ) -> None:
        self.rock, self.constants = rock, rock.constants
        self.space = space = rock.space
        self.s, self.phase_field, self.near_tip = cracks.paths, cracks.phase_field, near_tip
        self.given, self.zone = given, zone
        #: None where Gc is the same everywhere.
        self.toughness = Toughness(rock, zone) if "fracture_energy" in rock.case.uneven else None
        self.nodes = np.flatnonzero(space.marked(space.cell_nodes[space.fine]))
        self._node_tree = KDTree(space.points[self.nodes])
        #: Of the fine cells' centres.
        self.cell_tree = KDTree(space.grid.centres[space.fine])
        self._painted: CrackPath | None = None
        self._widest = largest(space.comm, (space.grid.diameters * ~space.grid.in_wake)[space.fine])

    @cached_property
    def _thin_normals(self) -> NDArray:
        """Of a wake's cells: across the shorter of their two long sides, which lies in a row."""
        grid = self.space.grid
        if not grid.in_wake.any():
            return np.empty((0, grid.dimension))
        corners = grid.points[grid.cells[grid.in_wake]]
        sides = corners - corners[:, [1, 2, 0]]
        middle = np.linalg.norm(sides, axis=2).argsort(axis=1)[:, 1]
        return unit(sides[np.arange(len(sides)), middle])[:, ::-1] * (-1, 1)

    def damage_at(self, points: NDArray, outside: bool = False) -> NDArray:
        """That of the nearest fine node. Unless asked for, it is 0 `outside` the fine cells."""
        reach = np.inf if outside else 0.6 * self._widest
        distance, node = self._node_tree.query(points, distance_upper_bound=reach)
        values, comm = (
            np.append(self.space[self.phase_field.value][self.nodes], 0.0),
            self.space.comm,
        )
        return highest(comm, values[node] * (distance == -highest(comm, -distance)))

    def cells_at(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The points whose nearest fine cell is on this rank, and those cells."""
        comm = self.space.comm
        distance, cell = self.cell_tree.query(points, distance_upper_bound=self._widest)
        mine = np.isfinite(distance) & (np.argmin(comm.allgather(distance), axis=0) == comm.rank)
        return np.flatnonzero(mine), self.space.fine[cell[mine]]

    def nearest(self, path: CrackPath, points: NDArray) -> Nearest:
        distance, sample = self.given.tree.query(points)
        found = Nearest(distance, *self.given.sampled(sample))
        apart, row = path.tree.query(points)
        own = apart < distance + 1e-6 * self.zone.size  # at a given tip, the plane is the path's
        tracked = (column[row[own]] for column in (path.crack, path.points, path.normals))
        for column, values in zip(found, (apart[own], *tracked), strict=True):
            column[own] = values
        return found

    def paint(self, path: CrackPath, anew: bool = False) -> None:
        """Give the fine cells their normal and the nodes their bounds, where those have changed."""
        space, s, zone = self.space, self.s, self.zone
        cells, nodes, reach = space.fine, self.nodes, AHEAD * zone.length + zone.radius
        former, self._painted = self._painted, path
        if former is not None and not anew:
            if former is path or not len(around := path.changes(former)):
                return
            nodes = nodes[KDTree(around).query(space.points[nodes], 1, 0, 2, reach)[0] < reach]
            cells = cells[np.isin(space.cell_nodes[cells], nodes, kind="table").any(axis=1)]
        space[s.normal][cells] = self.nearest(path, space.grid.centres[cells]).normals
        space[s.normal][space.grid.in_wake] = self._thin_normals
        if self.given.count > 1:
            self._stitch(path, cells)
        upper = space[s.upper_bound]
        upper[nodes] = space[s.lower_bound][nodes] = 0.0
        if not len(path):
            return
        if self.toughness:
            self._toughen(path, self.toughness.met(path), cells)
        cut, leapt = self._cut(path, cells[~space.grid.in_wake[cells]])
        upper[space.marked(space.cell_nodes[cut])] = 1.0
        space[s.lower_bound][space.marked(space.cell_nodes[leapt])] = 1.0
        # The profile of a crack that is as wide as the fine zone. A free one is narrower.
        core = KDTree(joined(space.comm, space.points[upper == 1]))
        distance = core.query(space.points[nodes], distance_upper_bound=zone.radius)[0]
        upper[nodes] = np.maximum(1 - distance / zone.radius, 0) ** 2
        if self.rock.case.model.initial_crack == "cut_cells":
            self._mend(path, cells)

    def _toughen(self, path: CrackPath, energies: NDArray, cells: NDArray) -> None:
        """Give the band the Gc of its path. What viscosity adds to that of a tip stays."""
        space, field = self.space, self.phase_field
        reach = AHEAD * self.zone.length + self.zone.radius
        distance, row = path.tree.query(space.grid.centres[cells], distance_upper_bound=reach)
        cells, energies = cells[distance < reach], energies[row[distance < reach]]
        viscous = space[field.tip_energy][cells] - space[field.fracture_energy][cells]
        space[field.fracture_energy][cells] = space[field.face_energy][cells] = energies
        space[field.tip_energy][cells] = energies + np.maximum(viscous, 0)

    def _mend(self, path: CrackPath, cells: NDArray) -> None:
        space, s = self.space, self.s
        core = np.isclose(
            np.maximum(space[s.upper_bound], space[self.near_tip.faces.initial_damage]), 1
        )[space.cell_nodes[cells]]
        behind = path[path.leading].tree.query(space.grid.centres[cells])[0] / self.zone.length
        space[s.wake][cells] = ~core.all(axis=1) * np.clip(
            behind - self.constants.wake_distance + 0.5, 0, 1
        )

    def _stitch(self, path: CrackPath, cells: NDArray) -> None:
        """Mark the cells between two cracks, but leave each node a cell that is not."""
        space, seam = self.space, self.space[self.s.seam]
        nodes, corners = np.unique(space.cell_nodes[cells], return_inverse=True)
        seam[cells] = np.ptp(self.nearest(path, space.points[nodes]).crack[corners], axis=1) > 0
        inner = space.marked(space.cell_nodes[space.fine[seam[space.fine] == 0]])
        seam[cells] *= inner[space.cell_nodes[cells]].all(axis=1)

    def _cut(self, path: CrackPath, cells: NDArray) -> tuple[NDArray, NDArray]:
        """Those of the cells that the path passes through, and those where it has leapt.

        Each node lies on one side of the path, so these leave no ligament across it.
        """
        space, size = self.space, 1.2 * self.space.grid.diameters[cells, None]
        nodes, corners = np.unique(space.cell_nodes[cells], return_inverse=True)
        distance, row = path.tree.query(space.points[nodes])
        height = dot(space.points[nodes] - path.points[row], path.normals[row])
        # A crack on the boundary takes the cells on the side where the domain is.
        height, row = (height - 1e-6 * self.zone.size)[corners], row[corners]
        height *= np.where(dot(path.normals[row], path.normals[row[:, :1]]) < 0, -1, 1)
        reach = size + AHEAD * self.zone.length * (path.kind[row] == FRONT)
        near = ((distance[corners] < reach) & (np.abs(height) < size)).all(axis=1)
        cut = near & (height.min(axis=1) < 0) & (height.max(axis=1) > 0)
        return cells[cut], cells[cut & np.isin(path.kind[row], (LEAP, BLUNT)).any(axis=1)]

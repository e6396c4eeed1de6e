"""The given and the traced cracks on one mesh: each cell's normal, and where rock may break."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.build import Zone
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.models.face_equations import FaceEquations
from phasefield_hf.models.trace import BLUNT, FRONT, LEAP, Trace
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import highest, joined

#: How far ahead of a front the rock may break, in L. Damage is faint from half as far on.
AHEAD = 4.0


class Nearest(NamedTuple):
    distance: NDArray
    crack: NDArray
    feet: NDArray
    normals: NDArray


class Surface:
    def __init__(
        self, space: Discretisation, s: FaceEquations, given: InitialCracks, zone: Zone
    ) -> None:
        self.space, self.s, self.given, self.zone = space, s, given, zone
        self.nodes = np.flatnonzero(space.marked(space.cell_nodes[space.fine]))
        self._node_tree = KDTree(space.points[self.nodes])
        #: Of the fine cells' centres.
        self.cell_tree = KDTree(space.grid.centres[space.fine])
        self._painted: Trace | None = None
        self._widest = space.comm.allreduce(space.grid.diameters[space.fine].max(initial=0.0), max)

    def damage_at(self, points: NDArray, outside: bool = False) -> NDArray:
        """That of the nearest fine node. Unless asked for, it is 0 `outside` the fine cells."""
        reach = np.inf if outside else 0.6 * self._widest
        distance, node = self._node_tree.query(points, distance_upper_bound=reach)
        values, comm = np.append(self.space[self.s.phase_field][self.nodes], 0.0), self.space.comm
        return highest(comm, values[node] * (distance == -highest(comm, -distance)))

    def cells_at(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The points whose nearest fine cell is on this rank, and those cells."""
        comm = self.space.comm
        distance, cell = self.cell_tree.query(points, distance_upper_bound=self._widest)
        mine = np.isfinite(distance) & (np.argmin(comm.allgather(distance), axis=0) == comm.rank)
        return np.flatnonzero(mine), self.space.fine[cell[mine]]

    def nearest(self, trace: Trace, points: NDArray) -> Nearest:
        distance, sample = self.given.tree.query(points)
        found = Nearest(distance, *self.given.sampled(sample))
        apart, row = trace.tree.query(points)
        own = apart < distance + 1e-6 * self.zone.size  # at a given tip, the plane is the trace's
        traced = (column[row[own]] for column in (trace.crack, trace.points, trace.normals))
        for column, values in zip(found, (apart[own], *traced), strict=True):
            column[own] = values
        return found

    def paint(self, trace: Trace, anew: bool = False) -> None:
        """Give the fine cells their normal and the nodes their bounds, where those have changed."""
        space, s, zone = self.space, self.s, self.zone
        cells, nodes, reach = space.fine, self.nodes, AHEAD * zone.length + zone.radius
        former, self._painted = self._painted, trace
        if former is not None and not anew:
            if former is trace or not len(around := trace.changes(former)):
                return
            nodes = nodes[KDTree(around).query(space.points[nodes], 1, 0, 2, reach)[0] < reach]
            cells = cells[np.isin(space.cell_nodes[cells], nodes, kind="table").any(axis=1)]
        space[s.normal][cells] = self.nearest(trace, space.grid.centres[cells]).normals
        if self.given.count > 1:
            self._stitch(trace, cells)
        room = space[s.room]
        room[nodes] = space[s.leapt][nodes] = 0.0
        if not len(trace):
            return
        cut, leapt = self._cut(trace, cells)
        room[space.marked(space.cell_nodes[cut])] = 1.0
        space[s.leapt][space.marked(space.cell_nodes[leapt])] = 1.0
        # The profile of a crack that is as wide as the fine zone. A free one is narrower.
        core = KDTree(joined(space.comm, space.points[room == 1]))
        distance = core.query(space.points[nodes], distance_upper_bound=zone.radius)[0]
        room[nodes] = np.maximum(1 - distance / zone.radius, 0) ** 2
        if s.recipe.options.initial_crack == "cut_cells":
            self._mend(trace, cells)

    def _mend(self, trace: Trace, cells: NDArray) -> None:
        space, s = self.space, self.s
        core = np.isclose(np.maximum(space[s.room], space[s.laid]), 1)[space.cell_nodes[cells]]
        behind = trace[trace.leading].tree.query(space.grid.centres[cells])[0] / self.zone.length
        space[s.wake][cells] = ~core.all(axis=1) * np.clip(
            behind - s.constants.wake_distance + 0.5, 0, 1
        )

    def _stitch(self, trace: Trace, cells: NDArray) -> None:
        """Mark the cells between two cracks, but leave each node a cell that is not."""
        space, seam = self.space, self.space[self.s.seam]
        nodes, corners = np.unique(space.cell_nodes[cells], return_inverse=True)
        seam[cells] = np.ptp(self.nearest(trace, space.points[nodes]).crack[corners], axis=1) > 0
        inner = space.marked(space.cell_nodes[space.fine[seam[space.fine] == 0]])
        seam[cells] *= inner[space.cell_nodes[cells]].all(axis=1)

    def _cut(self, trace: Trace, cells: NDArray) -> tuple[NDArray, NDArray]:
        """Those of the cells that the trace passes through, and those where it has leapt.

        Each node lies on one side of the trace, so these leave no ligament across it.
        """
        space, size = self.space, 1.2 * self.space.grid.diameters[cells, None]
        nodes, corners = np.unique(space.cell_nodes[cells], return_inverse=True)
        distance, row = trace.tree.query(space.points[nodes])
        height = dot(space.points[nodes] - trace.points[row], trace.normals[row])
        # A crack on the boundary takes the cells on the side where the domain is.
        height, row = (height - 1e-6 * self.zone.size)[corners], row[corners]
        height *= np.where(dot(trace.normals[row], trace.normals[row[:, :1]]) < 0, -1, 1)
        reach = size + AHEAD * self.zone.length * (trace.kind[row] == FRONT)
        near = ((distance[corners] < reach) & (np.abs(height) < size)).all(axis=1)
        cut = near & (height.min(axis=1) < 0) & (height.max(axis=1) > 0)
        return cells[cut], cells[cut & np.isin(trace.kind[row], (LEAP, BLUNT)).any(axis=1)]

"""Where the cracks are, where they are heading, and whether the fine zone still holds them."""

from __future__ import annotations

import math

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.build import band_radius, cell_size, rays
from phasefield_hf.parallel import joined
from phasefield_hf.solvers.discretisation import Discretisation

#: Nodes above this d are in a crack's core.
BROKEN = 0.9
#: Damage below this may touch the edge of the fine zone.
FAINT = 0.05


class Front:
    def __init__(self, space: Discretisation, case: Case) -> None:
        self._space, self._case = space, case
        self._length = float(space[space.s.length])
        fine = space.grid.cell_data["fine"]
        #: The nodes on the edge of the fine zone.
        self.edge = space.marked(space.cell_nodes[fine]) & space.marked(space.cell_nodes[~fine])
        radius = band_radius(case)
        self._edge_tree = tree = KDTree(self._gather(self.edge))
        self._outer = tree.query(space.points, distance_upper_bound=radius)[0] < radius
        touching = self.edge[space.cell_nodes].any(axis=1) & fine
        self._beside_edge = space.marked(space.cell_nodes[touching])

    def _cramped(self) -> NDArray:
        """The nodes whose damage needs more room."""
        damaged = self._space[self._space.s.phase_field] > FAINT
        return (self._broken() & self._outer) | (damaged & self._beside_edge)

    def extended(self, nodal: NDArray) -> NDArray:
        """A field of the fine zone, with the value of the nearest edge node outside it."""
        space = self._space
        outside = ~space.marked(space.cell_nodes[space.grid.cell_data["fine"]])
        on_edge = joined(space.comm, nodal[: space.owned][self.edge[: space.owned]])
        nodal = nodal.copy()
        nodal[outside] = on_edge[self._edge_tree.query(space.points[outside])[1]]
        return nodal

    def _broken(self) -> NDArray:
        return self._space[self._space.s.phase_field] > BROKEN

    def _any(self, mask: NDArray) -> bool:
        return self._space.comm.allreduce(bool(mask.any()), op=MPI.LOR)

    def reachable(self) -> NDArray:
        """1 where damage may be after the next stagger, which is within L / 2 of some, else 0.

        Away from the band the crack's pressure is only an extension, and could break islands.
        """
        space = self._space
        if self._case.model.coupling == "one_pressure":
            return np.ones(len(space.points))
        near, cells = space[space.s.phase_field] > 0, space.cell_nodes[space.grid.cell_data["fine"]]
        for _ in range(math.ceil(self._case.mesh.refinement / 2)):
            near = space.marked(cells[near[cells].any(axis=1)])
        return near.astype(float)

    def near_edge(self) -> bool:
        return self._any(self._cramped())

    def in_coarse_cells(self) -> bool:
        grid = self._space.grid
        coarse = grid.diameters > max(2 * cell_size(self._case), self._length) * grid.dimension**0.5
        return self._any(self._broken()[self._space.cell_nodes[coarse]])

    def touches(self, point: NDArray) -> bool:
        """Whether a crack's core is within L of a point, and a cell for the coarsest meshes."""
        distance = np.linalg.norm(self._space.points[self._broken()] - point, axis=1)
        return self._any(distance < self._length + cell_size(self._case))

    def _gather(self, mask: NDArray) -> NDArray:
        owned = slice(self._space.owned)
        return joined(self._space.comm, self._space.points[owned][mask[owned]])

    def tips(self, active: NDArray, within: float) -> tuple[NDArray, NDArray]:
        """The points and headings of the tips that are `within` reach of `active` nodes."""
        whole, radius = self._gather(self._broken()), 4 * self._length
        core = whole[KDTree(self._gather(active)).query(whole)[0] < within]
        around = KDTree(whole).query_ball_point(core, radius)
        behind = np.reshape([whole[near].mean(axis=0) for near in around], core.shape)
        tips = np.linalg.norm(core - behind, axis=1) > 0.35 * radius
        # Points at the sides of a tip look outwards; together with their neighbours, onwards.
        around = KDTree(core[tips]).query_ball_point(core[tips], self._length)
        onward = np.reshape(
            [(core - behind)[tips][near].sum(axis=0) for near in around], (-1, core.shape[1])
        )
        onward /= np.linalg.norm(onward, axis=1, keepdims=True) + 1e-300
        return core[tips], onward

    def targets(self, lookahead: float) -> NDArray:
        """The cores, and straight paths onward from those parts of them that are short of room."""
        cramped = self._cramped()
        paths = rays(*self.tips(cramped, 8 * self._length), lookahead, cell_size(self._case))
        return np.r_[self._gather(self._broken()), self._gather(cramped), paths]

"""Which given crack each broken cell belongs to or grew from, and what its path may suffer from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.parallel import anywhere, before, joined

#: A crack is at a slant when it is this many degrees from the sides and diagonals of the cells.
SLANT = 5.0


@dataclass(frozen=True)
class Origins:
    space: Discretisation
    cracks: CrackSymbols
    given: InitialCracks
    zone: Zone
    #: The cells within this of d = 1 have an origin.
    margin: float

    @property
    def numbers(self) -> NDArray:
        """For each cell that of its crack, from 1; or 0."""
        return self.space[self.cracks.paths.origin]

    def listed_cells(self) -> NDArray:
        return self.space.cells_above(self.space[self.cracks.phase_field.value], 1 - self.margin)

    def spread(self) -> None:
        """Give the cells that have broken since their number.

        That is of the crack that they lie on, or else of the cell that is nearest through them.
        """
        space, origin, cells, zone = self.space, self.numbers, self.listed_cells(), self.zone
        new = cells[origin[cells] == 0]
        if not space.comm.allreduce(len(new)):
            return
        distance, crack, _ = self.given.nearest(space.grid.centres[new])
        origin[new] = np.where(distance < zone.first + zone.size, crack + 1, 0)
        centres, known = (joined(space.comm, rows[cells]) for rows in (space.grid.centres, origin))
        if known.all():
            return
        reach = 2 * space.comm.allreduce(space.grid.diameters[cells].max(initial=0.0), max)
        near = np.flatnonzero(KDTree(centres[known == 0]).query(centres, 1, 0, 2, reach)[0] < reach)
        tree, sources = KDTree(centres[near]), np.flatnonzero(known[near])
        found = self.given.nearest(centres[near])[1] + 1.0  # for what is joined to nothing
        if len(sources):
            links = tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix")
            source = dijkstra(links, indices=sources, return_predecessors=True, min_only=True)[2]
            found = np.where(source < 0, found, known[near][np.maximum(source, 0)])
        known[near] = found
        origin[cells] = known[before(space.comm, len(cells)) :][: len(cells)]

    def meets_another(self) -> bool:
        """Whether what has grown from one crack is within the band's width of another given one."""
        cells, zone = np.flatnonzero(self.numbers), self.zone
        distance, crack, _ = self.given.nearest(self.space.grid.centres[cells])
        near = (distance > zone.first + 2 * zone.size) & (distance < 2 * zone.radius)
        return anywhere(self.space.comm, near & (crack + 1 != self.numbers[cells]))

    def grown_cells(self) -> NDArray:
        cells = np.flatnonzero(self.numbers)
        return cells[self.given.nearest(self.space.grid.centres[cells])[0] > self.zone.radius]

    def at_a_slant(self, case: Case) -> bool:
        """Whether 10 L of crack have grown at a slant to the cells of a 2D box."""
        if not (case.domain.size and case.domain.dimension == 2):
            return False
        cells, grid = self.grown_cells(), self.space.grid
        normals = self.space[self.cracks.paths.normal][cells]
        heading = np.degrees(np.arctan2(*normals.T[::-1])) - case.mesh.angle
        # A wake's long cell counts as those that it has replaced.
        counts = np.where(grid.in_wake[cells], 2 * grid.diameters[cells] / self.zone.size, 1)
        slanted = self.space.comm.allreduce(counts @ (np.abs(heading % 45 - 22.5) < 22.5 - SLANT))
        return bool(slanted > 10 * (self.zone.length / self.zone.size) ** 2)

"""Which given crack each broken cell belongs to or grew from, and what its path may suffer from."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.build import Zone
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.parallel import anywhere, before, joined

#: A crack is at a slant when it is this many degrees from the sides and diagonals of the cells.
SLANT = 5.0


def trace(
    space: Discretisation, origin: NDArray, cells: NDArray, initial: InitialCracks, zone: Zone
) -> None:
    """Give those of `cells` whose `origin` is 0 the number, from 1, of their crack.

    That is the crack that they lie on, or else that of the cell that is nearest through them.
    """
    new = cells[origin[cells] == 0]
    if not space.comm.allreduce(len(new)):
        return
    distance, crack, _ = initial.nearest(space.grid.centres[new])
    origin[new] = np.where(distance < zone.first + zone.size, crack + 1, 0)
    centres, known = (joined(space.comm, rows[cells]) for rows in (space.grid.centres, origin))
    if known.all():
        return
    reach = 2 * space.comm.allreduce(space.grid.diameters[cells].max(initial=0.0), max)
    near = np.flatnonzero(KDTree(centres[known == 0]).query(centres, 1, 0, 2, reach)[0] < reach)
    tree, sources = KDTree(centres[near]), np.flatnonzero(known[near])
    found = initial.nearest(centres[near])[1] + 1.0  # for what is joined to nothing
    if len(sources):
        links = tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix")
        source = dijkstra(links, indices=sources, return_predecessors=True, min_only=True)[2]
        found = np.where(source < 0, found, known[near][np.maximum(source, 0)])
    known[near] = found
    origin[cells] = known[before(space.comm, len(cells)) :][: len(cells)]


def meets_another(
    space: Discretisation, origin: NDArray, initial: InitialCracks, zone: Zone
) -> bool:
    """Whether what has grown from one crack is within the band's width of another given one."""
    cells = np.flatnonzero(origin)
    distance, crack, _ = initial.nearest(space.grid.centres[cells])
    near = (distance > zone.first + 2 * zone.size) & (distance < 2 * zone.radius)
    return anywhere(space.comm, near & (crack + 1 != origin[cells]))


def grown_cells(
    space: Discretisation, origin: NDArray, initial: InitialCracks, zone: Zone
) -> NDArray:
    cells = np.flatnonzero(origin)
    return cells[initial.nearest(space.grid.centres[cells])[0] > zone.radius]


def at_a_slant(space: Discretisation, normals: NDArray, zone: Zone, lattice: float) -> bool:
    """Whether the cells of 10 L of crack have `normals` at a slant to 2D cells of this angle."""
    heading = np.degrees(np.arctan2(*normals.T[::-1])) - lattice
    slanted = space.comm.allreduce(int((np.abs(heading % 45 - 22.5) < 22.5 - SLANT).sum()))
    return bool(slanted > 10 * (zone.length / zone.size) ** 2)

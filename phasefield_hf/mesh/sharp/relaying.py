"""A plane mesh made anew: fine around the cracks' tips, and coarse along their sharp wakes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.data import WAKE, MeshData, emptied, whole
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.refinement import Sizing, refine
from phasefield_hf.mesh.sharp.carrying import Carrier
from phasefield_hf.mesh.sharp.midlines import Wakes
from phasefield_hf.mesh.sharp.wake import Sharpened, sharpened
from phasefield_hf.mesh.zone import Zone, span
from phasefield_hf.parallel import together

#: Away from the tips, cells gain this size for each unit of distance at L/h = 2. It falls as the
#: root of h, so the stiffness that they add falls as h. Around wells and probes it is the second.
GRADING, STEEP = 0.15, 0.4
#: They grow faster from so many half lengths of the cracks on, where their field has faded.
STEEPENING = 3.0


class Ground(NamedTuple):
    case: Case
    zone: Zone
    #: The case's own mesh, on rank 0.
    base: MeshData | None
    #: The size that the fine cells had at first, and that probes still get.
    finest: float


class Layout(NamedTuple):
    """What a mesh is made for."""

    ground: Ground
    wakes: Wakes
    #: The points that need fine cells, unless a wake passes them.
    targets: NDArray


class Cargo(NamedTuple):
    """By name, what each array belongs to; and that of the cracks' area in a unit volume."""

    kinds: Mapping[str, str]
    density: str
    #: The zone that the arrays were computed in.
    zone: Zone


def relaid(grid: Grid, layout: Layout, cargo: Cargo) -> Grid:
    """The new grid, with the arrays of the old one. It is small, so rank 0 makes it."""
    comm, shares = grid.comm, grid.comm.gather(grid.data())

    def make() -> MeshData | None:
        return _carried(whole(shares), _mesh(layout), layout, cargo) if shares else None

    made = together(comm, make)
    empty = comm.bcast(made and emptied(made))
    return Grid.distribute(comm, made or empty)


def _mesh(layout: Layout) -> Sharpened:
    (case, zone, base, _), wakes, targets = layout
    assert base is not None
    stations, radius = wakes.stations, zone.radius + zone.margin + zone.size
    radius += zone.size * (case.domain.size is None)  # Its cells are no lattice, and less even.
    targets = targets[stations.distance(targets, wakes.sharp) > zone.length]
    targets = np.r_[targets, stations.points[wakes.band(stations.points) == 1]]
    grid = Grid.distribute(MPI.COMM_SELF, base)
    for points, size in _marks(layout):
        grid = refine(grid, points, Sizing(size, size, STEEP), {})
    grading, far = GRADING * np.sqrt(2 * zone.size / zone.length), span(case, stations.points)
    sizing = Sizing(zone.size, radius, grading, steepening=STEEPENING * far)
    mesh = refine(grid, targets, sizing, {}).data()
    near = KDTree(targets).query(mesh.points, distance_upper_bound=radius)[0] < radius
    mesh.cell_data["fine"] = near[mesh.cells].all(axis=1)
    made = sharpened(mesh, wakes.lines, zone.size)
    made.mesh.cell_data["fine"] |= made.mesh.cell_data[WAKE]
    return made


def _marks(layout: Layout) -> list[tuple[NDArray, float]]:
    """Points that need cells of a size: wells and their mouths; and probes in the rock, which keep
    those that they would have beside a wide band."""
    (case, zone, _, finest), wakes, _ = layout
    wells = [point for well in case.injections for point in well.points]
    if any(well.boundary for well in case.injections):
        wells += [end for line in wakes.stations.lines for end in line[[0, -1]]]
    wells_at = np.reshape(wells, (-1, 2))
    marks = [
        (wells_at[wakes.stations.distance(wells_at, wakes.sharp) < zone.radius], zone.length / 2)
    ]
    probes = np.reshape([probe.point for probe in case.probes], (-1, 2))
    distance = wakes.stations.distance(probes, wakes.stations.line >= 0)
    levels = np.log2(np.maximum(GRADING * distance / finest, 1)).astype(int)
    beside = distance > finest + zone.size / 4  # Stations are half a cell apart.
    marks += [(probes[beside & (levels == k)], finest * 2.0**k) for k in np.unique(levels)]
    return [(points, size) for points, size in marks if len(points)]


def _carried(old: MeshData, new: Sharpened, layout: Layout, cargo: Cargo) -> MeshData:
    zones = cargo.zone, layout.ground.zone
    carrier = Carrier(old, new, layout.wakes, old.point_data[cargo.density], zones)
    mesh = new.mesh
    for name, kind in cargo.kinds.items():
        if name in old.point_data:
            mesh.point_data[name] = carrier.nodal(old.point_data[name], kind)
        elif name in old.cell_data:
            mesh.cell_data[name] = carrier.cellwise(old.cell_data[name], kind)
    return mesh

"""The first mesh of a case, and how a mesh follows the cracks from there."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.box_cells import largest_cell
from phasefield_hf.case.layers import layer_sizes, layered, suits_layers
from phasefield_hf.case.paths import is_free
from phasefield_hf.case.regime import expected_reach
from phasefield_hf.case.rules import layer_law
from phasefield_hf.case.schema import BOX_FACES, Case
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh import cracks as crack_geometry
from phasefield_hf.mesh.boxes.fractured_box import fractured_box
from phasefield_hf.mesh.boxes.lattice import aligned_lattice, turned_lattice
from phasefield_hf.mesh.boxes.plain_box import plain_box
from phasefield_hf.mesh.boxes.quadrilaterals import quadrilateral_box
from phasefield_hf.mesh.boxes.region_edges import resolved
from phasefield_hf.mesh.boxes.unstructured import isotropic_box
from phasefield_hf.mesh.boxes.window import Window
from phasefield_hf.mesh.cracks import InitialCracks, pieces_of
from phasefield_hf.mesh.data import MeshData, emptied, whole
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.readers.imported import read_mesh
from phasefield_hf.mesh.refinement import Sizing, refine
from phasefield_hf.mesh.sharp.layer_refinement import refined
from phasefield_hf.mesh.sharp.layers import with_layers
from phasefield_hf.mesh.sharp.slits import opened
from phasefield_hf.mesh.zone import Zone, span
from phasefield_hf.parallel import on_root, together

#: The cells at a support that is on no node are this part of the body.
AT_SUPPORTS = 5e-4


def first_grid(case: Case, zone: Zone | None, comm: MPI.Comm) -> tuple[Grid, InitialCracks | None]:
    if zone and case.mesh.window:
        window = Window.of(case)
        data = window.mesh(window.given, window.given, zone.reach(zone.first))
        grid = Grid.distribute(comm, emptied(data) if comm.rank else data)
        return grid, initial_cracks(case, zone, grid)
    wide = bool(zone and zone.first)
    made = together(comm, lambda: _generate(case, wide) if comm.rank == 0 else None)
    empty, cracks = comm.bcast((emptied(made[0]), made[1]) if made else None)
    grid = Grid.distribute(comm, made[0] if made else empty)
    grid.cell_data["fine"] = np.zeros(len(grid.cells), dtype=bool)
    if zone is None:
        return grid, None
    if not cracks:  # They may start where a well feeds the pores.
        wells = np.array([point for well in case.injections for point in well.points])
        wells = wells[grid.contains(wells)] if len(wells) else wells
        return follow(case, zone, grid, wells, {}, 0.0) if len(wells) else grid, None
    initial = bands = InitialCracks(cracks, zone.size, grid)
    if grid.has_layers:
        if all(layered(case)):
            return grid, initial
        bands = initial.only(~np.array(layered(case)))
    reach = expected_reach(case) if case.mesh.reach or not case.mesh.adaptive else 0.0
    ahead = rays(bands.tips, bands.onward, reach, zone.size)
    return follow(case, zone, grid, np.r_[bands.points, ahead], {}, zone.first), initial


def initial_cracks(case: Case, zone: Zone | None, grid: Grid) -> InitialCracks | None:
    """The cracks of a case whose mesh is there already."""
    if zone is None or not case.cracks:
        return None
    by_name = any(crack.name for crack in case.cracks)
    named = on_root(grid.comm, lambda: read_mesh(case)[1]) if by_name else {}
    return InitialCracks(pieces_of(case, named), zone.size, grid)


def rays(starts: NDArray, directions: NDArray, length: float, spacing: float) -> NDArray:
    steps = np.arange(0.0, length, spacing)[:, None, None]
    return (starts + steps * directions).reshape(-1, starts.shape[1])


def follow(
    case: Case,
    zone: Zone,
    grid: Grid,
    targets: NDArray,
    samples: dict[str, NDArray],
    extra: float,
    jumps: Collection[str] = (),
) -> Grid:
    """Widen the fine zone to the band around `targets`; on an adaptive mesh, refine it too.

    `samples` and `jumps` name the arrays that `refine` and `refined` have to know.
    """
    size, radius = zone.size, zone.reach(extra)
    # One target a cell is enough.
    targets = targets[np.unique(np.floor(targets / size), axis=0, return_index=True)[1]]
    if case.mesh.adaptive:
        sizing = Sizing(size, radius, zone.grading, span(case, targets) + size, zone.slowing)
        finer = partial(refine, targets=targets, sizing=sizing, samples=samples)
        grid = _around_layers(grid, finer, jumps) if grid.has_layers else finer(grid)
    near = KDTree(targets).query(grid.points, distance_upper_bound=radius)[0] < radius
    touches = near[grid.cells].all(axis=1) if case.mesh.adaptive else near[grid.cells].any(axis=1)
    grid.cell_data["fine"] = grid.cell_data["fine"] | touches
    # A partition that is still balanced may now run along a crack, through all its fine cells.
    return Grid.distribute(grid.comm, grid.data()) if grid.comm.size > 1 else grid


def base_mesh(case: Case) -> MeshData:
    """That of a case with no layers, before it is refined."""
    return _generate(case, False)[0]


def _around_layers(grid: Grid, finer: Callable[[Grid], Grid], jumps: Collection[str]) -> Grid:
    comm, shares = grid.comm, grid.comm.gather(own := grid.data())
    made = together(comm, lambda: refined(whole(shares), finer, jumps) if shares else emptied(own))
    return Grid.distribute(comm, made)


def _generate(case: Case, wide: bool) -> tuple[MeshData, list[NDArray]]:
    data, named = read_mesh(case) if case.domain.mesh else (None, {})
    cracks = pieces_of(case, named)
    data = _at_supports(case, data or _box(case, cracks, wide))
    thin = None
    if suits_layers(case) and data.cell_type == "triangle":
        thin = with_layers(case, data, cracks)
    elif suits_layers(case) and data.cell_type == "tetrahedron":
        thin = opened(*fractured_box(case, layer_sizes(case)))
    if not thin and (law := layer_law(case)):
        raise CaseError(
            f"{case.source}: {law}: needs the cracks as thin layers, and a crack that lies in a "
            "boundary cannot be one. Model the rock on both of its sides."
        )
    return thin or data, cracks


def _at_supports(case: Case, data: MeshData) -> MeshData:
    """A support holds its nearest node, which must stay the same as a crack refines the mesh."""
    points = np.reshape([s.point for s in case.supports], (-1, case.domain.dimension))
    simplices = data.cells.shape[1] == case.domain.dimension + 1
    if not (len(points) and simplices and case.mesh.adaptive):
        return data
    size = AT_SUPPORTS * np.ptp(data.points, axis=0).max()
    if not len(points := points[KDTree(data.points).query(points)[0] > 1e-3 * size]):
        return data
    size = min(size, case.phase_field.length / case.mesh.refinement) if case.phase_field else size
    return refine(Grid.distribute(MPI.COMM_SELF, data), points, Sizing(size, size, 0.5), {}).data()


def _box(case: Case, cracks: list[NDArray], wide: bool) -> MeshData:
    if not (case.has_band and case.phase_field):
        return plain_box(case)
    if case.domain.dimension == 2 and not case.mesh.adaptive:
        return _quadrilaterals(case, cracks, wide)
    fine = case.phase_field.length / case.mesh.refinement
    if case.domain.dimension == 2 and is_free(case):
        return isotropic_box(case, fine)
    return resolved(case, _lattice(case, cracks, fine), fine)


def _quadrilaterals(case: Case, cracks: list[NDArray], wide: bool) -> MeshData:
    lines = [np.array(crack.points) for crack in case.cracks]
    if reach := expected_reach(case):
        for pieces in cracks:
            tips, onward = crack_geometry.front(pieces, reach)
            lines += list(np.stack([tips, tips + reach * onward], axis=1))
    return quadrilateral_box(case, lines, wide)


def _lattice(case: Case, cracks: list[NDArray], fine: float) -> MeshData:
    size = np.array(case.domain.size)
    coarsest = min(largest_cell(case), size.min())
    spacing = fine * 2 ** max(0, int(np.log2(coarsest / fine) + 1e-9))
    turn = np.radians(case.mesh.angle)
    axes = np.eye(len(size))
    axes[:2, :2] = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    # A crack along the lattice runs through the middle of one row of cells.
    origin = size / 2 + fine / 2
    if cracks:
        first = cracks[0][0]
        across = axes[np.abs(axes @ crack_geometry.unit_normal(first)).argmax()]
        origin = np.array(case.cracks[0].centre or first.mean(axis=0)) + fine / 2 * across
    if case.mesh.angle % 90:
        return turned_lattice(size, origin, spacing, axes)
    for axis, end in (BOX_FACES[name] for name in case.domain.planes):
        origin[axis] = end * size[axis]
    return aligned_lattice(size, origin, np.full(len(size), spacing))

"""The first mesh of a case, and how a mesh follows the cracks from there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.regime import expected_reach
from phasefield_hf.case.schema import BOX_FACES, Case
from phasefield_hf.mesh import cracks as crack_geometry
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.imported import read_mesh
from phasefield_hf.mesh.lattice import aligned_lattice, turned_lattice
from phasefield_hf.mesh.quadrilaterals import quadrilateral_box
from phasefield_hf.mesh.refinement import Sizing, refine
from phasefield_hf.parallel import on_root, together

#: How far the damage reaches from a crack's core, in L. AT2's tail is cut where d is 3 %.
BAND_RADIUS = {"AT1": 2.25, "AT2": 3.5}
#: The fine zone is made wider by this many L, so that a crack may wander before it needs more.
MARGIN = 0.25
#: Cell size gained for each unit of distance from the fine zone, by dimension.
GRADING = {2: 0.2, 3: 0.3}


def cell_size(case: Case) -> float:
    assert case.phase_field is not None
    return case.phase_field.length / case.mesh.refinement


def band_radius(case: Case) -> float:
    assert case.phase_field is not None
    return BAND_RADIUS[case.model.crack_density] * case.phase_field.length


def first_grid(case: Case, comm: MPI.Comm) -> tuple[Grid, InitialCracks | None]:
    made = together(comm, lambda: _generate(case) if comm.rank == 0 else None)
    empty, cracks = comm.bcast((_emptied(made[0]), made[1]) if made else None)
    grid = Grid.distribute(comm, made[0] if made else empty)
    grid.cell_data["fine"] = np.zeros(len(grid.cells), dtype=bool)
    if not cracks:
        return grid, None
    assert case.phase_field is not None
    initial = InitialCracks(cracks, cell_size(case), grid)
    reach = expected_reach(case) if case.mesh.reach or not case.mesh.adaptive else 0.0
    ahead = rays(initial.tips, initial.onward, reach, cell_size(case))
    # The paper's initial crack has a core 2 L wide.
    core = case.phase_field.length * (case.model.initial_crack == "driving_force")
    return follow(case, grid, np.r_[initial.points, ahead], {}, core), initial


def initial_cracks(case: Case, grid: Grid) -> InitialCracks | None:
    """The cracks of a case whose mesh is there already."""
    if not case.cracks:
        return None
    by_name = any(crack.name for crack in case.cracks)
    named = on_root(grid.comm, lambda: read_mesh(case)[1]) if by_name else {}
    return InitialCracks(_pieces(case, named), cell_size(case), grid)


def _pieces(case: Case, named: dict[str, NDArray]) -> list[NDArray]:
    return [named[c.name] if c.name else crack_geometry.simplices(c) for c in case.cracks]


def rays(starts: NDArray, directions: NDArray, length: float, spacing: float) -> NDArray:
    steps = np.arange(0.0, length, spacing)[:, None, None]
    return (starts + steps * directions).reshape(-1, starts.shape[1])


def follow(
    case: Case, grid: Grid, targets: NDArray, samples: dict[str, NDArray], extra: float = 0.0
) -> Grid:
    """Widen the fine zone to the band around `targets`; on an adaptive mesh, refine it too."""
    assert case.phase_field is not None
    size = cell_size(case)
    radius = band_radius(case) + MARGIN * case.phase_field.length + size + extra
    # One target a cell is enough.
    targets = targets[np.unique(np.floor(targets / size), axis=0, return_index=True)[1]]
    if case.mesh.adaptive:
        grid = refine(grid, targets, Sizing(size, radius, GRADING[grid.dimension]), samples)
    near = KDTree(targets).query(grid.points, distance_upper_bound=radius)[0] < radius
    touches = near[grid.cells].all(axis=1) if case.mesh.adaptive else near[grid.cells].any(axis=1)
    grid.cell_data["fine"] = grid.cell_data["fine"] | touches
    return grid


def _emptied(data: MeshData) -> MeshData:
    cell_data = {name: values[:0] for name, values in data.cell_data.items()}
    return replace(data, points=data.points[:0], cells=data.cells[:0], cell_data=cell_data)


def _generate(case: Case) -> tuple[MeshData, list[NDArray]]:
    data, named = read_mesh(case) if case.domain.mesh else (None, {})
    cracks = _pieces(case, named)
    if data is None:
        simplices = case.domain.dimension == 3 or (case.mesh.adaptive and cracks)
        data = _lattice(case, cracks) if simplices else _quadrilaterals(case, cracks)
    return data, cracks


def _quadrilaterals(case: Case, cracks: list[NDArray]) -> MeshData:
    lines = [np.array(crack.points) for crack in case.cracks]
    if reach := expected_reach(case):
        for pieces in cracks:
            tips, onward = crack_geometry.rim(pieces, reach)
            lines += list(np.stack([tips, tips + reach * onward], axis=1))
    return quadrilateral_box(case, lines)


def _lattice(case: Case, cracks: list[NDArray]) -> MeshData:
    size = np.array(case.domain.size)
    coarsest = min(case.mesh.max_size or size.max() / 10, size.min())
    if not cracks:
        return aligned_lattice(size, 0 * size, size / np.ceil(size / coarsest - 1e-9))
    fine = cell_size(case)
    spacing = fine * 2 ** max(0, int(np.log2(coarsest / fine) + 1e-9))
    turn = np.radians(case.mesh.angle)
    axes = np.eye(len(size))
    axes[:2, :2] = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    # A crack along the lattice runs through the middle of one row of cells.
    first = cracks[0][0]
    across = axes[np.abs(axes @ crack_geometry.unit_normal(first)).argmax()]
    origin = np.array(case.cracks[0].centre or first.mean(axis=0)) + fine / 2 * across
    if case.mesh.angle % 90:
        return turned_lattice(size, origin, spacing, axes)
    for axis, end in (BOX_FACES[name] for name in case.domain.symmetry):
        origin[axis] = end * size[axis]
    return aligned_lattice(size, origin, np.full(len(size), spacing))

"""Cells along the edges of regions, on a mesh that does not end on those."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.case.box_cells import DIFFUSED, FROM_POINTS, diffusion_length
from phasefield_hf.case.regions import depth_in, in_bulk, thickness
from phasefield_hf.case.schema import BOX_FACES, Case, Region
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.readers.quality import cell_sizes
from phasefield_hf.mesh.refinement import STEEPEST, Sizing, refine
from phasefield_hf.parallel import total

#: By dimension: so many cells span a region, unless all the edges would then take so many.
ACROSS, BUDGET = {2: 8, 3: 2}, {2: 3000, 3: 600}
#: A region's cells may be off its volume by this part. So many points in all measure that.
MISSED, SAMPLES = 0.2, 200_000


def resolved(case: Case, data: MeshData, finest: float) -> MeshData:
    """The whole mesh of a box, bisected along the edges and the faces that are cooled or heated,
    but to no less than `finest`.
    """
    size, n, regions = np.array(case.domain.size), case.domain.dimension, in_bulk(case).values()
    cooled = [name for name, side in case.boundaries.items() if side.temperature is not None]
    if not (regions or cooled):
        return data
    grid = Grid.distribute(MPI.COMM_SELF, data)
    for axis, end in (BOX_FACES[name] for name in cooled):
        area = size.prod() / size[axis]
        side = max(diffusion_length(case, True) / DIFFUSED, finest)
        side = max(side, (area / BUDGET[n] * ACROSS[n]) ** (1 / (n - 1)))
        axes = [np.arange(side / 2, extent + side / 2, side) for extent in size]
        axes[axis] = size[[axis]] * end
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, n)
        grid = refine(grid, points, Sizing(side, side, FROM_POINTS[3]), {})
    for region in regions:
        wanted = max(thickness(region, n) / ACROSS[n], finest)
        points, side = _edge(region, size, wanted, BUDGET[n] // len(regions))
        if len(points):
            grid = refine(grid, points, Sizing(side, 0.0, STEEPEST), {})
    return grid.data()


def _edge(region: Region, size: NDArray, wanted: float, most: int) -> tuple[NDArray, float]:
    """The centres of squares or cubes that cover a region's edge within the box, and their side."""
    n, side = len(size), float(size.max())
    centres, corners = np.full((1, n), side / 2), np.array(list(product((-1, 1), repeat=n)))
    while side > wanted and len(centres) * 2 ** (n - 1) <= most:
        side /= 2
        centres = (centres[:, None] + corners * side / 2).reshape(-1, n)
        centres = centres[(centres - side / 2 < size).all(axis=1)]
        centres = centres[np.abs(depth_in(region, centres)) <= side * n**0.5 / 2]
    # An edge that is a face of the box needs no cells.
    return centres[((centres > side) & (centres < size - side)).all(axis=1)], max(side, wanted)


def unresolved(case: Case, grid: Grid) -> Iterator[str]:
    """Warnings of regions whose cells have far from their own volume. Collective."""
    regions = {k: region for k, region in in_bulk(case).items() if region.name is None}
    if not regions:
        return
    cells = grid.cells[grid.is_rock]
    count = max(SAMPLES // (grid.cell_count * len(regions)), 2)
    shares = np.random.default_rng(0).dirichlet(np.ones(cells.shape[1]), (len(cells), count))
    points, volumes = shares @ grid.points[cells], cell_sizes(grid.points, cells) ** grid.dimension
    for k, region in regions.items():
        true = volumes @ (depth_in(region, points) >= 0).mean(axis=1)
        held = volumes @ (depth_in(region, grid.centres[grid.is_rock]) >= 0)
        true, held = total(grid.comm, [true, held])
        if not held or abs(held - true) > MISSED * true:
            found = f"cells for {held / true:.0%} of its volume" if held and true else "no cells"
            cure = "Refine domain.mesh there" if case.domain.mesh else "Lower mesh.max_size"
            yield f"region.{k}: has {found} at the start. {cure}, or check where it lies."

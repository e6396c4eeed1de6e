"""Given cracks as thin layers in a mesh of triangles: it is refined, cut along them, and opened."""

import numpy as np
import shapely
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.case.layers import LayerSizes, layer_sizes, layered
from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.refinement import Sizing, refine
from phasefield_hf.mesh.sharp.cutting import Cutter
from phasefield_hf.mesh.sharp.slits import joined_by, opened

#: A crack that ends within this part of the finest cells from another ends on it.
TOUCHING = 0.05


def with_layers(case: Case, mesh: MeshData, cracks: list[NDArray]) -> MeshData | None:
    """The whole of a mesh with layers along the cracks' segments. None if one is on a boundary."""
    sizes = layer_sizes(case)
    cracks = [part if thin else part[:0] for part, thin in zip(cracks, layered(case), strict=True)]
    wells = np.reshape([point for well in case.injections for point in well.points], (-1, 2))
    segments, numbers, corners = _noded(cracks, wells, TOUCHING * sizes.at_tips)
    grid = Grid.distribute(MPI.COMM_SELF, mesh)
    corners = corners[grid.contains(corners)] if len(corners) else corners
    cutter = Cutter(_refined(case, grid, segments, corners, sizes), 1e-5 * sizes.at_tips)
    for point in np.unique(segments.reshape(-1, 2), axis=0):
        cutter.insert(point)
    edges = [cutter.join(*segment) for segment in segments]
    cracked = np.concatenate(edges), np.repeat(numbers, [len(part) for part in edges])
    return opened(cutter.mesh(), *cracked)


def _noded(
    cracks: list[NDArray], wells: NDArray, tolerance: float
) -> tuple[NDArray, NDArray, NDArray]:
    """Segments that meet only at their ends, their cracks, and the tips and junctions.

    The point that is nearest to a well is the end of one.
    """
    pieces = np.concatenate(cracks)
    numbers = np.repeat(np.arange(len(cracks)), [len(part) for part in cracks])
    lines = shapely.linestrings(pieces)
    tree = shapely.STRtree(lines)
    first, second = tree.query(lines, "crosses")
    crossings = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]))
    ways = shapely.shortest_line(shapely.multilinestrings(lines), shapely.points(wells))
    points = np.r_[pieces.reshape(-1, 2), crossings, shapely.get_coordinates(ways)[::2]]
    spots = shapely.points(points)
    close = shapely.STRtree(spots).query(spots, "dwithin", tolerance)
    points = points[np.unique(joined_by(close.T, len(points)), return_index=True)[1]]
    # Each piece passes through all the points that are next to it.
    point, piece = tree.query(shapely.points(points), "dwithin", 2 * tolerance)
    order = np.lexsort(
        (shapely.line_locate_point(lines[piece], shapely.points(points[point])), piece)
    )
    point, piece = point[order], piece[order]
    joined = piece[1:] == piece[:-1]
    ends = np.sort(np.c_[point[:-1], point[1:]][joined], axis=1)
    ends, kept = np.unique(ends, axis=0, return_index=True)
    numbers, uses = numbers[piece[1:][joined][kept]], np.bincount(ends.ravel(), None, len(points))
    # Where a crack only bends a little, its stress is next to regular.
    arms = np.zeros_like(points)
    directions = np.diff(points[ends], axis=1)[:, 0]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    np.add.at(arms, ends, np.stack([directions, -directions], axis=1))
    return points[ends], numbers, points[(uses > 2) | (np.linalg.norm(arms, axis=1) > 0.5)]


def _refined(
    case: Case, grid: Grid, segments: NDArray, corners: NDArray, sizes: LayerSizes
) -> MeshData:
    lines = shapely.segmentize(shapely.linestrings(segments), sizes.along / 2)
    wells = [point for well in case.injections for point in well.points]
    places = np.reshape([*wells, *(probe.point for probe in case.probes)], (-1, 2))
    wanted = (shapely.get_coordinates(lines), sizes.along), (places, sizes.at_wells)
    for targets, size in (*wanted, (corners, sizes.at_tips)):
        if len(targets):
            grid = refine(grid, targets, Sizing(size, size, sizes.grading), {})
    return grid.data()

"""Given cracks as layers of thin cells in a mesh of triangles.

The mesh is refined, cut along the cracks, and opened there by a hair. Two triangles fill the slit
along each edge. Each holds one pair of nodes that face each other across it, and one node more.
"""

from dataclasses import replace

import numpy as np
import shapely
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phasefield_hf.case.layers import LayerSizes, layer_sizes
from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.cutting import Cutter, areas, cross, edge_keys, edges_of
from phasefield_hf.mesh.data import JUNCTION, LAYER, MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.refinement import Sizing, refine

#: A layer's thickness, over the least height of the cells beside it.
THICKNESS = 1e-3
#: A crack that ends within this part of the finest cells from another ends on it.
TOUCHING = 0.05


def with_layers(case: Case, mesh: MeshData, cracks: list[NDArray]) -> MeshData | None:
    """The whole of a mesh with a layer for each crack's segments. None if one is on a boundary."""
    sizes = layer_sizes(case)
    wells = np.reshape([point for well in case.injections for point in well.points], (-1, 2))
    segments, numbers, corners = _noded(cracks, wells, TOUCHING * sizes.at_tips)
    grid = Grid.distribute(MPI.COMM_SELF, mesh)
    corners = corners[grid.contains(corners)] if len(corners) else corners
    cutter = Cutter(_refined(case, grid, segments, corners, sizes), 1e-5 * sizes.at_tips)
    for point in np.unique(segments.reshape(-1, 2), axis=0):
        cutter.insert(point)
    edges = [cutter.join(*segment) for segment in segments]
    cracked = np.concatenate(edges), np.repeat(numbers, [len(part) for part in edges])
    return _opened(cutter.mesh(), *cracked)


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
    group = connected_components(coo_array((np.ones(close.shape[1]), tuple(close))))[1]
    points = points[np.unique(group, return_index=True)[1]]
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


def _opened(mesh: MeshData, edges: NDArray, numbers: NDArray) -> MeshData | None:
    """With a layer along each of these edges, for the crack of its number."""
    cells, points = mesh.cells, mesh.points
    keys = edge_keys(edges_of(cells)).ravel()
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    #: For each inner edge and each of its two sides: the cell, and the corners at the edge's ends.
    facets = np.c_[order[shared], order[shared + 1]]
    ends = edges_of(cells).reshape(-1, 2)[facets[:, 0]]
    corners = 3 * (facets // 3)[:, :, None] + (
        cells[facets // 3][:, :, None] == ends[:, None, :, None]
    ).argmax(axis=3)
    wanted, first = np.unique(edge_keys(edges), return_index=True)
    cut = np.isin(keys[facets[:, 0]], wanted)
    if cut.sum() < len(wanted) or not len(wanted):
        return None
    numbers = numbers[first][np.searchsorted(wanted, keys[facets[cut, 0]])]

    # Around a node, the cells that no crack parts share one copy of it.
    links = corners[~cut].transpose(1, 0, 2).reshape(2, -1)
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), (cells.size,) * 2)
    count, copy = connected_components(graph, directed=False)
    original = np.zeros(count, dtype=int)
    original[copy] = cells.ravel()
    rock, faces, outer = copy.reshape(-1, 3), copy[corners[cut]], np.ones(cells.size, dtype=bool)
    outer[facets] = False
    moved = points[original] + _offsets(
        points[original], rock, facets[cut].ravel(), outer, original
    )

    (a, b), (c, d) = faces.transpose(1, 2, 0)  # a faces c, and b faces d
    thin, numbers = (
        np.r_[np.c_[a, c, b][a != c], np.c_[b, d, c][b != d]],
        np.r_[numbers[a != c], numbers[b != d]],
    )
    beside = facets[cut, 0] // 3
    plugs = _plugs(moved, original)
    holder = np.zeros(count, dtype=int)
    holder[rock] = np.arange(len(rock))[:, None]
    parent = np.r_[np.arange(len(rock)), beside[a != c], beside[b != d], holder[plugs[:, 0]]]
    data = {name: values[parent] for name, values in mesh.cell_data.items()}
    data["facets"][len(rock) :] = 0
    layer = np.r_[np.zeros(len(rock)), numbers + 1, np.full(len(plugs), JUNCTION)]
    data |= {LAYER: layer.astype(np.int32), "fine": layer > 0}
    all_cells = np.r_[rock, thin, plugs].astype(np.int64)
    return replace(mesh, points=moved, cells=all_cells, cell_data=data)


def _offsets(
    points: NDArray, cells: NDArray, faces: NDArray, outer: NDArray, original: NDArray
) -> NDArray:
    """How far each node retreats from the cracks that it lies on, without leaving the boundary.

    `faces` has the flat numbers of the cells' facets on cracks, and `outer` masks the boundary's.
    """
    corners = points[cells]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    least = np.full(original.max() + 1, np.inf)
    np.minimum.at(least, original[cells], (2 * np.abs(areas(corners)) / sides)[:, None])
    facets = np.r_[faces, np.flatnonzero(outer)]
    nodes, opposite = edges_of(cells).reshape(-1, 2)[facets], cells.ravel()[facets]
    along = np.diff(points[nodes], axis=1)[:, 0]
    along *= np.sign(cross(along, points[opposite] - points[nodes[:, 0]]))[:, None]
    normals = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
    matrix, right = np.zeros((len(points), 2, 2)), np.zeros_like(points)
    np.add.at(matrix, nodes, (normals[:, :, None] * normals[:, None])[:, None])
    np.add.at(right, nodes[: len(faces)], normals[: len(faces), None])
    parted = np.bincount(original)[original] > 1
    offsets = np.zeros_like(points)
    offsets[parted] = (np.linalg.pinv(matrix[parted], 1e-6) @ right[parted, :, None])[..., 0]
    return offsets * THICKNESS / 2 * least[original, None]


def _plugs(points: NDArray, original: NDArray) -> NDArray:
    """Triangles that fill the holes between the copies of the nodes at junctions."""
    fans = [np.empty((0, 3), dtype=int)]
    for node in np.flatnonzero(np.bincount(original) > 2):
        copies = np.flatnonzero(original == node)
        arms = points[copies] - points[copies].mean(axis=0)
        ring = copies[np.argsort(np.arctan2(*arms.T))]
        fan = np.c_[np.full(len(ring) - 2, ring[0]), ring[1:-1], ring[2:]]
        fans.append(fan[np.abs(areas(points[fan])) > 1e-4 * (arms**2).max()])
    return np.concatenate(fans)

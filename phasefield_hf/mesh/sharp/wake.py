"""A plane mesh on which the cracks' wakes are sharp: five rows of thin cells among coarse ones.

The middle row is the crack, and the rows beside it are its flanks. The outer two are whole rock,
so that the band ends inside its own cells, as a wide one does.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from phasefield_hf.mesh.data import WAKE, MeshData
from phasefield_hf.mesh.sharp.cutting import Cutter, areas, cross
from phasefield_hf.mesh.sharp.slits import facets_of, places_in

#: A row's thickness, over the least height of the cells beside it.
THIN = 1e-3
#: It grows by at most this factor from node to node, as the crack's area density is linear between.
SWELLING = 1.25
#: The node of a fine cell moves onto a wake that passes within this part of a cell.
LEEWAY = 0.2
#: How many rows from the crack's middle the nodes are: with rock on both sides, and on one.
BOTH_SIDES, ONE_SIDE = np.arange(2.5, -3, -1), np.arange(3.0, -1, -1)


class Sharpened(NamedTuple):
    """A mesh, and for each node of its wakes the way to its own side. In the rock that is 0."""

    mesh: MeshData
    sides: NDArray
    #: A mask of the nodes of the middle rows; and a number that those of one column share.
    core: NDArray
    column: NDArray


def sharpened(mesh: MeshData, wakes: list[NDArray], size: float) -> Sharpened:
    """The whole of a mesh, with wakes along these polylines, as far as they lie in it.

    Its fine cells have a `size`, and keep their shape, so that a band on them does.
    """
    leeway, tolerance = np.full(len(mesh.points), np.inf), 1e-5 * size
    leeway[mesh.cells[mesh.cell_data["fine"]]] = LEEWAY * size
    cutter = Cutter(mesh, tolerance, leeway)
    for point in (point for line in wakes for point in line):
        cutter.insert(point)
    edges = [np.concatenate([cutter.join(*ends) for ends in pairwise(line)]) for line in wakes]
    mesh = cutter.mesh()
    mesh.cell_data[WAKE] = np.zeros(len(mesh.cells), dtype=bool)
    nodes = np.arange(len(mesh.points))
    made = Sharpened(mesh, 0 * mesh.points, nodes < 0, nodes)
    for line, cut in zip(wakes, edges, strict=True):
        for chain in _chains(mesh.points, line, cut):
            ends = made.mesh.points[chain[[0, -1]]]
            made = _opened(made, chain, np.linalg.norm(ends - line[[0, -1]], axis=1) <= tolerance)
    used, cells = np.unique(made.mesh.cells, return_inverse=True)
    mesh = replace(made.mesh, points=made.mesh.points[used], cells=cells.astype(np.int64))
    return Sharpened(mesh, *(nodal[used] for nodal in made[1:]))


def _chains(points: NDArray, line: NDArray, edges: NDArray) -> list[NDArray]:
    """The nodes of the edges in their order along the line, which a hole may break."""
    nodes = np.unique(edges)
    along = shapely.line_locate_point(shapely.LineString(line), shapely.points(points[nodes]))
    nodes = nodes[along.argsort()]
    joined = places_in(edges, np.sort(np.c_[nodes[:-1], nodes[1:]], axis=1)) >= 0
    return [chain for chain in np.split(nodes, np.flatnonzero(~joined) + 1) if len(chain) > 2]


def _unit(vectors: NDArray) -> NDArray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _on_left(back: NDArray, onward: NDArray, arms: NDArray) -> NDArray:
    """Whether each arm lies left of a line that comes from `back` and goes `onward`."""

    def angle(way: NDArray) -> NDArray:
        return np.arctan2(cross(onward, way), (onward * way).sum(axis=1)) % (2 * np.pi)

    return angle(arms) < angle(back)


def _opened(made: Sharpened, chain: NDArray, tips: NDArray) -> Sharpened:
    """With rows along a chain of nodes. They run out at the `tips`, or end on a boundary."""
    mesh = made.mesh
    points, cells, tags = mesh.points, mesh.cells.copy(), mesh.cell_data["facets"].copy()
    place = np.full(len(points), -1)
    place[chain] = np.arange(len(chain))
    cell, corner = np.nonzero(place[cells] >= 0)
    station, ways = place[cells[cell, corner]], _unit(np.diff(points[chain], axis=0))
    back, onward = -np.r_[ways[:1], ways], np.r_[ways, ways[-1:]]
    corners = points[cells[cell]]
    left = _on_left(back[station], onward[station], corners.mean(axis=1) - points[chain[station]])
    offsets = BOTH_SIDES if left.any() and not left.all() else ONE_SIDE * (1 if left[0] else -1)
    heights = np.abs(2 * areas(corners)) / np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2).T
    thickness = np.full(len(chain), np.inf)
    np.minimum.at(thickness, station, THIN * heights.min(axis=0))
    stations = np.arange(len(chain))
    thickness = (thickness * SWELLING ** np.abs(stations - stations[:, None])).min(axis=1)

    columns = len(points) + np.arange(len(chain) * (len(offsets) - 1)).reshape(len(chain), -1)
    columns = np.c_[chain, columns]
    for end in np.array([0, -1])[tips]:
        columns[end], thickness[end] = chain[end], 0.0
    normals = _unit(onward - back)[:, ::-1] * (-1, 1)
    sides = normals[:, None] * np.sign(offsets + offsets[0] / 100)[:, None]
    outer = _outer_facets(cells, np.unique(cell), place)
    tagged = [(np.zeros((0, 2), dtype=int), np.zeros(0, dtype=int))]
    for facet, ends in outer:
        if (place[ends] >= 0).all():  # The crack lies in this boundary, which its middle takes.
            tagged.append((columns[None, place[ends], -1], tags[facet].ravel()))
            tags[facet] = 0
        elif not tips[int((end := place[ends].max()) > 0)]:  # The rows end in this one.
            way = _unit(points[ends[place[ends].argmin()]] - points[chain[end]])
            own = sides[end] @ way > 0
            sides[end, own] = way
            pairs = np.c_[columns[end, :-1], columns[end, 1:]][own[:-1] | own[1:]]
            tagged.append((pairs, np.full(len(pairs), tags[facet])))

    def grown(values: NDArray, new: NDArray) -> NDArray:
        values = np.r_[values, np.zeros_like(values, shape=(columns.size, *values.shape[1:]))]
        values[columns] = new
        return values

    cells[cell, corner] = columns[station, np.where(left == (offsets[0] > 0), 0, -1)]
    thin, of_station = _rows(columns)
    beside = cell[np.unique(station, return_index=True)[1]][of_station]
    data = {name: np.r_[values, values[beside]] for name, values in mesh.cell_data.items()}
    edges, numbers = map(np.concatenate, zip(*tagged, strict=True))
    found = places_in(np.sort(edges, axis=1), facets_of(thin).reshape(-1, 2)).reshape(-1, 3)
    data["facets"] = np.r_[tags, np.append(numbers, 0)[found]].astype(np.int32)
    data[WAKE][len(cells) :] = True
    moves = sides * (thickness[:, None] * np.abs(offsets))[..., None]
    points = grown(points, points[chain, None] + moves)
    mesh = replace(mesh, points=points, cells=np.r_[cells, thin], cell_data=data)
    core = (np.abs(offsets) <= 1) | (thickness[:, None] == 0)
    sides *= thickness[:, None, None] > 0
    return Sharpened(mesh, *map(grown, made[1:], (sides, core, chain[:, None])))


def _outer_facets(cells: NDArray, near: NDArray, place: NDArray) -> list[tuple[tuple, NDArray]]:
    """The (cell, facet) pairs on the boundary that touch a chain, each with its nodes."""
    edges = facets_of(cells[near]).reshape(-1, 2)
    _, inverse, counts = np.unique(edges, return_inverse=True, return_counts=True, axis=0)
    rows = np.flatnonzero((counts[inverse] == 1) & (place[edges] >= 0).any(axis=1))
    return [((near[row // 3], row % 3), edges[row]) for row in rows]


def _rows(columns: NDArray) -> tuple[NDArray, NDArray]:
    """The triangles between columns of nodes, and the column that each starts at."""
    quads = columns[:-1, :-1], columns[:-1, 1:], columns[1:, 1:], columns[1:, :-1]
    cells = np.stack(quads, axis=-1)[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    starts = np.repeat(np.arange(len(columns) - 1), 2 * (columns.shape[1] - 1))
    whole = (cells != cells[:, [1, 2, 0]]).all(axis=1)
    return cells[whole], starts[whole]

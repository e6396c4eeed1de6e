"""Opens a mesh of simplices along some of its facets by a hair, and fills the slits with cells.

Each thin cell begins with one pair of nodes that face each other across its slit. Its other nodes
are the other corners of its facet, so a facet has a cell for each of its corners that has parted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phasefield_hf.mesh.data import LAYER, THICKNESS, MeshData


def facets_of(cells: NDArray) -> NDArray:
    """(cells, facets, nodes): the sorted nodes of each, which is opposite the vertex of its row."""
    corners = range(cells.shape[1])
    return np.sort(cells[:, [[j for j in corners if j != k] for k in corners]], axis=2)


def places_in(known: NDArray, rows: NDArray) -> NDArray:
    """For each of the `rows`, the first of the `known` ones that is the same, or -1."""
    _, first, inverse = np.unique(np.r_[known, rows], True, True, axis=0)
    found = first[inverse[len(known) :]]
    return np.where(found < len(known), found, -1)


def joined_by(links: NDArray, count: int) -> NDArray:
    """For each of `count` things, the number of the group that these pairs make it part of."""
    graph = coo_array((np.ones(len(links)), tuple(links.T)), (count, count))
    return connected_components(graph, directed=False)[1]


class Slits(NamedTuple):
    #: The cells of the rock and the thin ones, in copies of the nodes; and each copy's original.
    rock: NDArray
    thin: NDArray
    original: NDArray
    #: For each thin cell: the row of its facet among those that were given, and a cell beside it.
    facet: NDArray
    beside: NDArray
    #: The flat numbers of the rock's facets on the slits, and on the boundary.
    faces: NDArray
    outer: NDArray


def slit(cells: NDArray, facets: NDArray) -> Slits | None:
    """Along these `facets`, given by their nodes. None if one is not between two cells."""
    size, facets = cells.shape[1], np.sort(facets, axis=1)
    nodes = facets_of(cells).reshape(-1, size - 1)
    order = np.lexsort(nodes.T)
    shared = np.flatnonzero((nodes[order][1:] == nodes[order][:-1]).all(axis=1))
    sides = np.c_[order[shared], order[shared + 1]]
    inner, given = nodes[sides[:, 0]], places_in(facets, nodes[sides[:, 0]])
    cut = given >= 0
    if not cut.any() or cut.sum() < len(np.unique(facets, axis=0)):
        return None
    # For each inner facet, each of its two sides and each of its nodes: the corner of the cell.
    found = cells[sides // size][:, :, None] == inner[:, None, :, None]
    corners = size * (sides // size)[:, :, None] + found.argmax(axis=3)
    # Around a node, the cells that no slit parts share one copy of it.
    copy = joined_by(corners[~cut].transpose(0, 2, 1).reshape(-1, 2), cells.size)
    original = np.zeros(copy.max() + 1, dtype=int)
    original[copy] = cells.ravel()
    near, far = copy[corners[cut]].transpose(1, 0, 2)
    steps = [np.c_[near[:, k], far[:, k], far[:, :k], near[:, k + 1 :]] for k in range(size - 1)]
    step, row = np.nonzero((near != far).T)
    return Slits(
        copy.reshape(-1, size),
        np.array(steps)[step, row],
        original,
        given[cut][row],
        sides[cut][row, 0] // size,
        sides[cut].ravel(),
        np.setdiff1d(np.arange(cells.size), sides),
    )


def opened(mesh: MeshData, facets: NDArray, cracks: NDArray) -> MeshData | None:
    """With a layer on each of these facets, for the crack of its number."""
    if (slits := slit(mesh.cells, facets)) is None:
        return None
    count, points = len(mesh.cells), mesh.points[slits.original]
    data = {k: v[np.r_[np.arange(count), slits.beside]] for k, v in mesh.cell_data.items()}
    data["facets"][count:] = 0
    data[LAYER] = np.r_[np.zeros(count), cracks[slits.facet] + 1].astype(np.int32)
    cells = np.r_[slits.rock, slits.thin].astype(np.int64)
    return replace(mesh, points=points + _retreat(points, slits), cells=cells, cell_data=data)


def _retreat(points: NDArray, slits: Slits) -> NDArray:
    """How far each node does from the slits that it lies on, without leaving the boundary."""
    cells, original, n = slits.rock, slits.original, points.shape[1]
    # The gradient of a corner's shape function is its facet's inward normal, over its height.
    slopes = np.linalg.inv(points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    heights = 1 / np.linalg.norm(slopes, axis=2)
    least = np.full(original.max() + 1, np.inf)
    np.minimum.at(least, original[cells], heights.min(axis=1, keepdims=True))
    facets, faces = np.r_[slits.faces, slits.outer], slice(len(slits.faces))
    nodes = facets_of(cells).reshape(-1, n)[facets]
    normals = (slopes * heights[..., None]).reshape(-1, n)[facets]
    matrix, right = np.zeros((len(points), n, n)), np.zeros_like(points)
    np.add.at(matrix, nodes, (normals[:, :, None] * normals[:, None])[:, None])
    np.add.at(right, nodes[faces], normals[faces, None])
    parted, offsets = np.bincount(original)[original] > 1, np.zeros_like(points)
    offsets[parted] = (np.linalg.pinv(matrix[parted], 1e-6) @ right[parted, :, None])[..., 0]
    return offsets * THICKNESS / 2 * least[original, None]

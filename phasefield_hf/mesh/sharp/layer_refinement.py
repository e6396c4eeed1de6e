"""Nested refinement of a plane mesh that has thin layers.

The layers are shut, the rock is refined, and they are opened again. So both faces of each are
split at the same places, and every new cell lies inside an old one.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.mesh.data import LAYER, MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.sharp.slits import facets_of, joined_by, places_in, slit

#: The array that has each cell's number in the mesh as it was.
ANCESTOR = "ancestor"


def refined(mesh: MeshData, refine: Callable[[Grid], Grid], jumps: Collection[str]) -> MeshData:
    """The whole of a mesh, with its arrays.

    The cell arrays `jumps` go linearly from pair to pair of a layer, and are 0 at its tips.
    """
    rock, thin = (np.flatnonzero(pick(mesh.cell_data[LAYER], 0)) for pick in (np.equal, np.greater))
    original = joined_by(mesh.cells[thin, :2], len(mesh.points))
    points = np.transpose([np.bincount(original, x) for x in mesh.points.T])
    points = np.ascontiguousarray(points / np.bincount(original)[:, None])
    ends = original[mesh.cells[thin, 1:]]
    edges, edge = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
    # The thin cell at each end of each edge, or -1 at a tip.
    holders = np.full(edges.shape, -1)
    holders[edge, 1 * (ends[:, 0] > ends[:, 1])] = thin

    cells, data = original[mesh.cells[rock]], {k: v[rock] for k, v in mesh.cell_data.items()}
    cut = places_in(edges, facets_of(cells).reshape(-1, 2)).reshape(-1, 3)
    data |= {ANCESTOR: rock, "facets": np.where(cut < 0, data["facets"], -1 - cut).astype(np.int32)}
    del data[LAYER]
    shut = MeshData(mesh.cell_type, points, cells.astype(np.int64), data)
    fine = refine(Grid.distribute(MPI.COMM_SELF, shut)).data()
    tags, corners = fine.cell_data["facets"], mesh.cells[fine.cell_data.pop(ANCESTOR)]
    slits = slit(fine.cells, facets_of(fine.cells)[tags < 0])
    assert slits is not None
    edge = -1 - tags[tags < 0][slits.facet]
    tags[tags < 0] = 0
    fine.cell_data[LAYER] = np.zeros(len(tags), dtype=np.int32)

    old = points[original[corners]]
    local = (fine.points[fine.cells] - old[:, :1]) @ np.linalg.inv(old[:, 1:] - old[:, :1])
    weights = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2).round(9)
    weights /= weights.sum(axis=2, keepdims=True)
    cell, corner = np.divmod(np.unique(slits.rock, return_index=True)[1], 3)

    def nodal(values: NDArray) -> NDArray:
        return np.einsum("nw,nw...->n...", weights[cell, corner], values[corners[cell]])

    apart = np.linalg.norm(
        fine.points[slits.original[slits.thin[:, :1]]] - points[edges[edge]], axis=2
    )
    rows, shares = holders[edge], apart[:, ::-1] / apart.sum(axis=1, keepdims=True)
    nearest = rows[np.arange(len(rows)), np.where(rows < 0, -1, shares).argmax(axis=1)]

    def cellwise(name: str) -> NDArray:
        values = mesh.cell_data[name]
        if name in jumps:
            return np.einsum("ce,ce...->c...", shares * (rows >= 0), values[rows])
        return values[nearest]

    return replace(
        mesh,
        points=nodal(mesh.points),
        cells=np.r_[slits.rock, slits.thin].astype(np.int64),
        cell_data={name: np.r_[fine.cell_data[name], cellwise(name)] for name in mesh.cell_data},
        point_data={name: nodal(values) for name, values in mesh.point_data.items()},
    )

"""Names for the faces of a meshed box."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES
from phasefield_hf.mesh.blocks import FACETS
from phasefield_hf.mesh.data import MeshData


def tag_box(points: NDArray, cells: NDArray, cell_type: str, size: Sequence[float]) -> MeshData:
    """A mesh of the box from the origin to `size`, with its faces tagged 1, 2, ... by name.

    `cells` are in Basix's vertex order, and `points` holds every point that they use.
    """
    points = np.ascontiguousarray(points[:, : len(size)], dtype=np.float64)
    facets = np.zeros((len(cells), len(FACETS[cell_type])), dtype=np.int32)
    boundaries = {}
    for tag, (name, (axis, end)) in enumerate(BOX_FACES.items(), start=1):
        if axis < len(size):
            on_face = np.abs(points[:, axis] - end * size[axis]) <= 1e-10 * max(size)
            facets[on_face[cells][:, FACETS[cell_type]].all(axis=2)] = tag
            boundaries[name] = [tag]
    cell_data = {"region": np.zeros(len(cells), dtype=np.int32), "facets": facets}
    return MeshData(cell_type, points, cells.astype(np.int64), cell_data, boundaries=boundaries)

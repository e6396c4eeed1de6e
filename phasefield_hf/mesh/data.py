"""A mesh and the values on it as plain arrays: what is generated, rebalanced and stored."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A mesh with thin layers has this array of its cells: a layer's crack, from 1, and 0 in rock.
LAYER = "layer"
#: One with sharp wakes has this mask of their thin cells.
WAKE = "wake"
#: A layer's thickness, over the least height of the cells beside it.
THICKNESS = 1e-3


@dataclass
class MeshData:
    """One rank's share of a mesh.

    Points and cells are each spread over the ranks in consecutive blocks. Any such split is
    valid, all on rank 0 too, and the blocks joined in rank order are the whole mesh.
    """

    #: "triangle", "quadrilateral", "tetrahedron" or "hexahedron".
    cell_type: str
    #: (points, dimension).
    points: NDArray
    #: (cells, vertices): global point numbers, int64, in Basix's vertex order.
    cells: NDArray
    #: One row a cell. Always holds "region", (cells,) int32, and "facets", (cells, facets)
    #: int32: the tag of each facet in Basix's order. Tag 0 is no tag.
    cell_data: dict[str, NDArray]
    #: One row a point.
    point_data: dict[str, NDArray] = field(default_factory=dict)
    #: Name -> tags, the same on all ranks. Groups may overlap.
    boundaries: dict[str, list[int]] = field(default_factory=dict)
    regions: dict[str, list[int]] = field(default_factory=dict)


@dataclass
class Snapshot:
    """All that a simulation needs, beside its case, to go on from the end of a step."""

    mesh: MeshData
    #: Fit for JSON, and the same on all ranks.
    state: dict[str, Any]


def whole(shares: list[MeshData]) -> MeshData:
    """The mesh that these are the ranks' shares of."""

    def joined(arrays: list[dict[str, NDArray]]) -> dict[str, NDArray]:
        return {name: np.concatenate([each[name] for each in arrays]) for name in arrays[0]}

    return replace(
        shares[0],
        points=np.concatenate([share.points for share in shares]),
        cells=np.concatenate([share.cells for share in shares]),
        cell_data=joined([share.cell_data for share in shares]),
        point_data=joined([share.point_data for share in shares]),
    )


def emptied(data: MeshData) -> MeshData:
    """The share of a rank that has none of it."""
    arrays = [{k: v[:0] for k, v in each.items()} for each in (data.cell_data, data.point_data)]
    points, cells = data.points[:0], data.cells[:0]
    return replace(data, points=points, cells=cells, cell_data=arrays[0], point_data=arrays[1])

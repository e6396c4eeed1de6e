"""A mesh and the values on it as plain arrays: what is generated, rebalanced and stored."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

#: A mesh with thin layers has this array of its cells: a layer's crack, from 1; 0 in rock; and
#: JUNCTION where a cell only fills the hole that layers leave where they meet.
LAYER, JUNCTION = "layer", -1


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

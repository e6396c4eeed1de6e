"""Join blocks of elements, each in some named groups, into one tagged mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import basix
import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.data import MeshData

#: The vertices of each facet of a cell, in Basix's order.
FACETS = {
    shape: basix.topology(basix.CellType[shape])[-2]
    for shape in ("triangle", "quadrilateral", "tetrahedron", "hexahedron")
}
#: Basix's vertex order where it differs from that of gmsh, VTK and Abaqus.
ORDER = {"quadrilateral": [0, 1, 3, 2], "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6]}
#: By shape: its dimension, and the number of its corners.
CORNERS = {
    "line": (1, 2),
    "triangle": (2, 3),
    "quadrilateral": (2, 4),
    "tetrahedron": (3, 4),
    "pyramid": (3, 5),
    "prism": (3, 6),
    "hexahedron": (3, 8),
}


class Elements(NamedTuple):
    """A mesh as other programs have it."""

    points: NDArray
    #: The shape, and the nodes of each element.
    blocks: list[tuple[str, NDArray]]
    #: By name: a mask of each block's elements, and a mask of the points.
    sets: dict[str, list[NDArray]]
    node_sets: dict[str, NDArray]
    #: By name: a number for each block's elements.
    arrays: Mapping[str, list[NDArray]] = {}
    #: By kind, how many entities are no part of the mesh.
    passed: Mapping[str, int] = {}


@dataclass(frozen=True)
class Block:
    """Elements of one shape that belong to the same groups."""

    shape: str
    #: (elements, corners): rows of the points, in Basix's vertex order.
    corners: NDArray
    groups: tuple[str, ...] = ()
    #: By name, a number for each element.
    arrays: dict[str, NDArray] = field(default_factory=dict)


def labelled(path: Path, labels: ArrayLike, nodes: NDArray) -> NDArray:
    """The places of some nodes among the sorted labels of all."""
    if (np.diff(labels) == 0).any() or not np.isin(nodes, labels).all():
        raise CaseError(f"{path}: has nodes that are missing, or given twice. Export it again.")
    return np.searchsorted(labels, nodes)


def cartesian(points: NDArray, system: str) -> NDArray:
    """From "R"; from "C": radius, degrees and z; or from "S": radius, longitude and latitude."""
    if system == "R":
        return points
    radius, around, last = points[:, 0], np.radians(points[:, 1]), points[:, 2]
    if system == "S":
        radius, last = radius * np.cos(np.radians(last)), radius * np.sin(np.radians(last))
    elif system != "C":
        raise ValueError(f"the coordinate system {system} is not known")
    return np.c_[radius * np.cos(around), radius * np.sin(around), last]


def row_numbers(rows: NDArray) -> NDArray:
    """A number 0, 1, ... for each row, equal for rows that hold the same points in any order."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers


def arrays_of(blocks: list[Block]) -> dict[str, NDArray]:
    """Over all their elements, with NaN for those that have none."""
    return {
        name: np.concatenate([b.arrays.get(name, np.full(len(b.corners), np.nan)) for b in blocks])
        for name in dict.fromkeys(name for block in blocks for name in block.arrays)
    }


def join_blocks(points: NDArray, cell_blocks: list[Block], facet_blocks: list[Block]) -> MeshData:
    """The mesh of `cell_blocks`, which have one shape, without repeated cells or unused points.

    Only facets on the outside are tagged, so a group inside the body is no boundary.
    """
    (shape,) = {block.shape for block in cell_blocks}
    cells = np.concatenate([block.corners for block in cell_blocks])
    numbers = row_numbers(cells)
    first = np.sort(np.unique(numbers, return_index=True)[1])
    region, regions = _tags(cell_blocks, numbers, numbers[first])
    cells = cells[first]
    facets, boundaries = _facet_tags(shape, cells, facet_blocks, len(points))
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    return MeshData(
        shape,
        np.ascontiguousarray(points[used]),
        (np.cumsum(used) - 1)[cells],
        {"region": region, "facets": facets}
        | {name: values[first] for name, values in arrays_of(cell_blocks).items()},
        boundaries=boundaries,
        regions=regions,
    )


def _facet_tags(
    shape: str, cells: NDArray, blocks: list[Block], point_count: int
) -> tuple[NDArray, dict[str, list[int]]]:
    local = FACETS[shape]
    tags = np.zeros((len(cells), len(local)), dtype=np.int32)
    blocks = [block for block in blocks if block.groups and block.corners.shape[1] == len(local[0])]
    if not blocks:
        return tags, {}
    named = np.concatenate([block.corners for block in blocks])
    touched = np.zeros(point_count, dtype=bool)
    touched[named] = True
    cell, side = np.nonzero(touched[cells][:, local].all(axis=2))
    numbers = row_numbers(np.concatenate([named, cells[cell[:, None], np.array(local)[side]]]))
    candidates = numbers[len(named) :]
    outside = np.bincount(candidates)[candidates] == 1
    tags[cell[outside], side[outside]], names = _tags(
        blocks, numbers[: len(named)], candidates[outside]
    )
    return tags, names


def _tags(
    blocks: list[Block], numbers: NDArray, wanted: NDArray
) -> tuple[NDArray, dict[str, list[int]]]:
    """One tag for each set of groups that a `wanted` element is in, and each group's tags."""
    members: dict[str, list[NDArray]] = {}
    ends = np.cumsum([len(block.corners) for block in blocks])
    for block, part in zip(blocks, np.split(numbers, ends[:-1]), strict=True):
        for name in block.groups:
            members.setdefault(name, []).append(part)
    inside = {name: np.isin(wanted, np.concatenate(parts)) for name, parts in members.items()}
    tags = np.zeros(len(wanted), dtype=np.int32)
    for mask in inside.values():
        tags[mask] = tags.max(initial=0) + 1 + np.unique(tags[mask], return_inverse=True)[1]
    return tags, {
        name: np.unique(tags[mask]).tolist() for name, mask in inside.items() if mask.any()
    }

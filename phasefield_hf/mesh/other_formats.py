"""Meshes of other programs than gmsh. Their sets and material numbers become groups."""

import io
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.abaqus import read_abaqus
from phasefield_hf.mesh.blocks import FACETS, ORDER, Block, Elements, row_numbers

SUFFIXES = (".inp", ".vtu", ".vtk", ".mesh", ".bdf", ".nas", ".f3grid", ".su2")
#: Shape -> dimension and corners.
_SHAPES = {
    "line": (1, 2),
    "triangle": (2, 3),
    "quadrilateral": (2, 4),
    "tetrahedron": (3, 4),
    "pyramid": (3, 5),
    "prism": (3, 6),
    "hexahedron": (3, 8),
}
_MESHIO = {"quad": "quadrilateral", "tetra": "tetrahedron", "wedge": "prism"}
#: The arrays on cells whose values name groups.
_NUMBERS = r"material.*|region.*|.*physical|.*ref|cellentityids|.*block_?id|su2:tag"


def read_other(path: Path) -> tuple[NDArray, dict[int, list[Block]]]:
    """The points (n, 3) and the elements of dimensions 1 to 3."""
    try:
        mesh = read_abaqus(path) if path.suffix.lower() == ".inp" else _by_meshio(path)
    except CaseError:
        raise
    except (Exception, SystemExit) as error:  # meshio raises all kinds, and exits too
        reason = str(error) if str(error).strip("1") else "it is not of that format"
        raise CaseError(
            f"{path}: cannot be read as {path.suffix} ({reason:.200}). Export the mesh again."
        ) from None
    blocks: dict[int, list[Block]] = {1: [], 2: [], 3: []}
    for k, (shape, nodes) in enumerate(mesh.blocks):
        dimension, count = _SHAPES[shape]
        corners = nodes[:, ORDER.get(shape, range(count))].astype(np.int64)
        blocks[dimension].append(
            Block(shape, corners, (), {n: v[k] for n, v in mesh.arrays.items()})
        )
        groups = {name: masks[k] for name, masks in mesh.sets.items() if masks[k].any()}
        blocks[dimension] += [Block(shape, corners[own], (name,)) for name, own in groups.items()]
    dimension = 3 if blocks[3] else 2
    blocks[dimension - 1] += _named_facets(
        mesh, blocks[dimension], blocks[dimension - 1], dimension
    )
    return mesh.points, blocks


def _by_meshio(path: Path) -> Elements:
    import meshio

    if path.suffix.lower() in (".bdf", ".nas"):  # Many are bulk data alone, and do not say so.
        text = path.read_text(errors="replace")
        mesh = meshio.read(
            io.StringIO("BEGIN BULK\n" * ("BEGIN BULK" not in text) + text), "nastran"
        )
    else:
        mesh = meshio.read(path)
    kinds = [block.type.rstrip("0123456789") for block in mesh.cells]
    kept = {k: _MESHIO.get(kind, kind) for k, kind in enumerate(kinds) if kind != "vertex"}
    if unknown := set(kept.values()) - set(_SHAPES):
        raise CaseError(f"{path}: has cells of shape {unknown.pop()}. Mesh it with simplices.")
    sets = {
        name: [np.isin(np.arange(len(mesh.cells[k])), members[k]) for k in kept]
        for name, members in mesh.cell_sets.items()
    }
    for name in [name for name in mesh.cell_data if re.fullmatch(_NUMBERS, name, re.I)][:1]:
        values = [np.ravel(mesh.cell_data[name][k]).astype(int) for k in kept]
        sets |= {str(n): [part == n for part in values] for n in np.unique(np.concatenate(values))}
    points = np.pad(mesh.points.astype(float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    nodes = {k: np.isin(np.arange(len(points)), v) for k, v in mesh.point_sets.items()}
    arrays = {
        name: [np.ravel(parts[k]).astype(float) for k in kept]
        for name, parts in mesh.cell_data.items()
        if all(np.size(parts[k]) == len(mesh.cells[k]) for k in kept)
    }
    blocks = [(shape, mesh.cells[k].data) for k, shape in kept.items()]
    return Elements(points, blocks, sets, nodes, arrays)


def _named_facets(
    mesh: Elements, cells: list[Block], named: list[Block], dimension: int
) -> list[Block]:
    """Those within a set of nodes. Few files name any, so a box's names serve too."""
    cells = [block for block in cells if not block.groups and block.shape in FACETS]
    if not cells:
        return []
    points, sets = mesh.points, dict(mesh.node_sets)
    used = points[np.concatenate([block.corners.ravel() for block in cells])]
    ends, taken = (
        (used.min(axis=0), used.max(axis=0)),
        [*sets, *(g for b in named for g in b.groups)],
    )
    for name, (axis, end) in BOX_FACES.items():
        if axis < dimension and name not in map(str.lower, taken):
            sets[name] = np.abs(points[:, axis] - ends[end][axis]) <= 1e-7 * np.ptp(used, 0).max()
    found = []
    for block in cells:
        local = FACETS[block.shape]
        facets = block.corners[:, local].reshape(-1, len(local[0]))
        facets = facets[np.unique(row_numbers(facets), return_index=True)[1]]
        shape = {2: "line", 3: "triangle", 4: "quadrilateral"}[len(local[0])]
        within = {name: facets[nodes[facets].all(axis=1)] for name, nodes in sets.items()}
        found += [Block(shape, rows, (name,)) for name, rows in within.items() if len(rows)]
    return found

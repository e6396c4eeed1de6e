"""Meshes of other programs than gmsh. Their sets and material numbers become groups."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES
from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import CORNERS, FACETS, ORDER, Block, Elements, row_numbers
from phasefield_hf.mesh.readers.abaqus import read_abaqus
from phasefield_hf.mesh.readers.flac3d import group_names, read_flac3d
from phasefield_hf.mesh.readers.nastran import read_nastran
from phasefield_hf.mesh.readers.vtk_file import read_vtk

SUFFIXES = (".inp", ".vtu", ".vtk", ".mesh", ".bdf", ".nas", ".f3grid", ".su2")
#: Those that a library reads, which may crash or loop on a damaged file.
BY_LIBRARY = (".vtu", ".vtk", ".mesh", ".su2", ".f3grid")
_MESHIO = {"quad": "quadrilateral", "tetra": "tetrahedron", "wedge": "prism"}
#: The arrays on cells whose values name groups.
_NUMBERS = r"material.*|region.*|.*physical|.*ref|cellentityids|.*block_?id|su2:tag"


def read_other(path: Path) -> tuple[NDArray, dict[int, list[Block]]]:
    """The points (n, 3) and the elements of dimensions 1 to 3. Under 0 are those passed over."""
    try:
        mesh = _with_numbers(_elements(path))
    except CaseError:
        raise
    except (Exception, SystemExit) as error:  # meshio raises all kinds, and exits too
        reason = str(error) if str(error).strip("1") else "it is not of that format"
        raise CaseError(
            f"{path}: cannot be read as {path.suffix} ({reason:.200}). Export the mesh again."
        ) from None
    blocks: dict[int, list[Block]] = {1: [], 2: [], 3: []}
    blocks[0] = [Block(kind, np.zeros((count, 0))) for kind, count in mesh.passed.items()]
    for k, (shape, nodes) in enumerate(mesh.blocks):
        dimension, count = CORNERS[shape]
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


def _elements(path: Path) -> Elements:
    own = {".inp": read_abaqus, ".bdf": read_nastran, ".nas": read_nastran}
    own |= {".vtu": read_vtk, ".vtk": read_vtk}
    with path.open("rb") as file:
        own |= {} if b"\0" in file.read(8) else {".f3grid": read_flac3d}
    return own.get(path.suffix.lower(), _by_meshio)(path)


def _with_numbers(mesh: Elements) -> Elements:
    """With a set for each value of the first array that numbers materials."""
    for name in [name for name in mesh.arrays if re.fullmatch(_NUMBERS, name, re.I)][:1]:
        values = [part.astype(int) for part in mesh.arrays[name]]
        sets = {str(n): [part == n for part in values] for n in np.unique(np.concatenate(values))}
        return mesh._replace(sets=mesh.sets | sets)
    return mesh


def _by_meshio(path: Path) -> Elements:
    """Medit, SU2, and FLAC3D's binary grids."""
    import meshio

    markers = _su2_markers(path) if path.suffix.lower() == ".su2" else {}
    mesh = meshio.read(path)
    kinds = [block.type.rstrip("0123456789") for block in mesh.cells]
    kept = {k: _MESHIO.get(kind, kind) for k, kind in enumerate(kinds) if kind != "vertex"}
    if unknown := set(kept.values()) - set(CORNERS):
        raise CaseError(f"{path}: has cells of shape {unknown.pop()}. Mesh it with simplices.")
    arrays = {
        name: [np.ravel(parts[k]).astype(float) for k in kept]
        for name, parts in mesh.cell_data.items()
        if all(np.size(parts[k]) == len(mesh.cells[k]) for k in kept)
    }
    sets = {name: [part == tag for part in arrays["su2:tag"]] for name, tag in markers.items()}
    # It counts the members of FLAC3D's groups from the first block on.
    starts = np.cumsum([0, *map(len, mesh.cells)])
    for whole, members in mesh.cell_sets.items():
        masks = [np.isin(np.arange(starts[k], starts[k + 1]), members[k]) for k in kept]
        kind, _, rest = whole.partition(":")
        for name in group_names(kind, *rest.rpartition(":")[::2]):
            sets[name] = [a | b for a, b in zip(sets.get(name, masks), masks, strict=True)]
    points = np.pad(mesh.points.astype(float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    blocks = [(shape, mesh.cells[k].data) for k, shape in kept.items()]
    return Elements(points, blocks, sets, {}, arrays)


def _su2_markers(path: Path) -> dict[str, int]:
    """The number that meshio gives each. Raises CaseError for what it would misread."""
    text, tag, found = read_text(path, LARGEST_MESH), 0, {}
    if len(re.findall(r"(?m)^\s*NPOIN\s*=", text)) > 1:
        raise CaseError(f"{path}: has more than one zone (NZONE). Export the rock's alone.")
    for name in re.findall(r"(?m)^\s*MARKER_TAG\s*=\s*(\S+)", text):
        found[name] = tag = int(name) if name.isdigit() else tag + 1
    return found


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

"""A mesh in one of VTK's formats, as VTK's own reader has it."""

from collections import Counter
from pathlib import Path

import numpy as np

from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import CORNERS, ORDER, Elements

#: VTK's numbers for each shape: linear, quadratic, Lagrange's and Bezier's. Corners come first.
_TYPES = {
    "line": (3, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "quadrilateral": (9, 23, 28, 70, 77),
    "tetrahedron": (10, 24, 71, 78),
    "hexahedron": (12, 25, 29, 72, 79),
    "prism": (13, 26, 73, 80),
    "pyramid": (14, 27),
}
SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}
#: Pixels and voxels list their corners row by row.
LATTICE = {8: "quadrilateral", 11: "hexahedron"}
VERTICES = (0, 1, 2)


def read_vtk(path: Path) -> Elements:
    import pyvista

    with pyvista.VtkErrorCatcher(send_to_logging=False) as faults:
        grid = pyvista.read(path).cast_to_unstructured_grid()
    if faults.events or not grid.n_cells:
        raise ValueError("it is not of that format, or is cut short")
    types, starts = np.asarray(grid.celltypes), np.asarray(grid.offset)[:-1]
    nodes, blocks, masks = np.asarray(grid.cell_connectivity), [], []
    for number in np.setdiff1d(types, VERTICES).tolist():
        if (shape := (SHAPES | LATTICE).get(number)) is None:
            kind = pyvista.CellType(number).name.lower()
            raise CaseError(f"{path}: has cells of shape {kind}. Mesh it with simplices.")
        corners = ORDER[shape] if number in LATTICE else range(CORNERS[shape][1])
        masks.append(types == number)
        blocks.append((shape, nodes[starts[masks[-1], None] + np.array(corners)]))
    arrays = {
        name: [np.asarray(values, float).ravel()[mask] for mask in masks]
        for name, values in grid.cell_data.items()
        if values.size == grid.n_cells and np.issubdtype(values.dtype, np.number)
    }
    passed = Counter(vertices=int(np.isin(types, VERTICES).sum()))
    return Elements(np.asarray(grid.points, float), blocks, {}, {}, arrays, +passed)

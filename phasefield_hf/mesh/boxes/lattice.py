"""The coarse simplex mesh of a box, from which bisection reaches cells of exactly the asked size.

Right-angled simplices keep their shape under bisection, so the fine zone is a regular lattice
wherever the crack goes.
"""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.gmsh_session import extract, gmsh_session

#: Lattice points nearer to a face than this part of their spacing would make slivers.
CLEARANCE = 0.35


def aligned_lattice(size: NDArray, origin: NDArray, spacing: NDArray) -> MeshData:
    """Boxes through `origin`, each cut into simplices along its diagonal."""
    axes = []
    for extent, start, step in zip(size, origin, spacing, strict=True):
        lines = np.arange(start % step, extent - CLEARANCE * step, step)
        axes.append(np.r_[0.0, lines[lines > CLEARANCE * step], extent])
    return simplex_grid(axes)


def simplex_grid(axes: list[NDArray]) -> MeshData:
    """With nodes at these places along each axis, from 0."""
    size = np.array([places[-1] for places in axes])
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    number = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    corners = number[(slice(-1),) * len(size)].reshape(-1, 1)
    strides = np.array(number.strides) // number.itemsize
    cells = np.concatenate(
        [corners + np.r_[0, np.cumsum(order)] for order in permutations(strides)]
    )
    cell_type = "triangle" if len(size) == 2 else "tetrahedron"
    return tag_box(points.reshape(-1, len(size)), cells, cell_type, tuple(size))


def turned_lattice(size: NDArray, origin: NDArray, spacing: float, axes: NDArray) -> MeshData:
    """A square lattice along the rows of `axes`, which gmsh joins to the sides of a 2D box."""
    count = int(np.linalg.norm(size) / spacing) + 2
    steps = np.arange(-count, count + 1) * spacing
    points = origin + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) @ axes
    clear = np.minimum(points, size - points).min(axis=1) > CLEARANCE * spacing
    with gmsh_session() as gmsh:
        shapes = gmsh.model.occ
        box = shapes.addRectangle(0, 0, 0, *size)
        inner = [shapes.addPoint(x, y, 0) for x, y in points[clear]]
        shapes.synchronize()
        gmsh.model.mesh.embed(0, inner, 2, box)
        gmsh.option.setNumber("Mesh.MeshSizeMin", spacing)
        gmsh.option.setNumber("Mesh.MeshSizeMax", spacing)
        gmsh.option.setNumber("Mesh.Algorithm", 3)  # Delaunay of the given points alone
        gmsh.model.mesh.generate(2)
        data = extract(gmsh, 2)
    return tag_box(data.points, data.cells, data.cell_type, tuple(size))

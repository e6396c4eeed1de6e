"""The mesh of a box with no cracks. Its cells end on the regions' edges, and are graded."""

import numpy as np
from mpi4py import MPI

from phasefield_hf.case import box_cells
from phasefield_hf.case.regions import in_bulk, is_aligned
from phasefield_hf.case.schema import BOX_FACES, Case
from phasefield_hf.mesh.boxes.lattice import simplex_grid
from phasefield_hf.mesh.boxes.quadrilaterals import quadrilateral_grid
from phasefield_hf.mesh.boxes.unstructured import unstructured_box
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.refinement import Sizing, refine

#: By dimension: gmsh's cells are as wide along a face as across it, so at least this part of it.
AT_FACES = {2: 2e-3, 3: 4e-2}


def plain_box(case: Case) -> MeshData:
    n, points = case.domain.dimension, box_cells.at_points(case)
    if all(map(is_aligned, in_bulk(case).values())):
        axes = [box_cells.planes(case, axis) for axis in range(n)]
        data = simplex_grid(axes) if points or n == 3 else quadrilateral_grid(*axes)
    else:
        data = _fitted(case)
    if not points:
        return data
    grid, gain = Grid.distribute(MPI.COMM_SELF, data), box_cells.FROM_POINTS[n]
    for point, side in points:
        grid = refine(grid, np.array([point]), Sizing(side, side, gain), {})
    return grid.data()


def _fitted(case: Case) -> MeshData:
    size, n = case.domain.size or (), case.domain.dimension
    largest, least = box_cells.largest_cell(case) / (4 - n), AT_FACES[n] * max(size)
    faces = box_cells.at_faces(case) if box_cells.is_graded(case) else {}
    marks = [(*BOX_FACES[name], max(side, least)) for name, side in faces.items()]

    def side_at(*point: float) -> float:
        gain = box_cells.FROM_FACES[n]
        sides = (side + gain * abs(point[axis] - end * size[axis]) for axis, end, side in marks)
        return min([largest, *sides])

    return unstructured_box(size, list(in_bulk(case).values()), side_at)

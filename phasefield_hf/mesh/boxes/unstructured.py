"""A box of simplices with no preferred direction, whose faces lie on the edges of regions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from phasefield_hf.case.box_cells import largest_cell
from phasefield_hf.case.regime import expected_reach
from phasefield_hf.case.regions import slabs
from phasefield_hf.case.schema import Case, Point, Region
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.gmsh_session import extract, gmsh_session

#: By dimension: so many cells go round a disc or a ball, which then lacks 0.2 or 3 % of its volume.
ROUND = {2: 60, 3: 24}
#: gmsh's edges scatter by a quarter. At this many fine cells, all are halved equally often.
EDGE = 1.15
#: The most cells where a free crack may go, before any is refined; and their grading beyond.
ISOTROPIC, GRADING = 8000, 0.3
Entities = list[tuple[int, int]]


def isotropic_box(case: Case, fine: float) -> MeshData:
    """For free paths in 2D. Bisection keeps a cell's directions, so cells start out small wherever
    a crack may go: a power of two times the `fine` size."""
    size, largest = case.domain.size or (), largest_cell(case)
    where = shapely.box(0, 0, *size)
    if case.cracks and not case.starts_cracks:
        lines = shapely.MultiLineString([crack.points for crack in case.cracks])
        where &= lines.buffer(expected_reach(case))
    side = 2 * EDGE * fine
    while where.area > ISOTROPIC * 0.43 * side**2:
        side *= 2

    def side_at(x: float, y: float, _: float) -> float:
        return min(side + GRADING * where.distance(shapely.Point(x, y)), largest)

    return unstructured_box(size, case.regions, side_at)


def unstructured_box(
    size: Point, regions: Sequence[Region], side_at: Callable[..., float]
) -> MeshData:
    """`side_at` gives the size of the cells at x, y and z."""
    n, unit = len(size), max(size)  # OpenCASCADE's tolerances are absolute.
    with gmsh_session() as gmsh:
        shapes = gmsh.model.occ
        box = _block(shapes, np.zeros(n), np.array(size) / unit)
        parts = [part for region in regions for part in _solid(shapes, region, box, unit)]
        if parts:
            shapes.fragment(box, parts)
        shapes.synchronize()
        gmsh.model.mesh.setSizeCallback(
            lambda _, __, x, y, z, own: min(own, side_at(x * unit, y * unit, z * unit) / unit)
        )
        options = {"MeshSizeFromCurvature": ROUND[n], "MeshSizeExtendFromBoundary": 0}
        # The frontal method would lay its cells in rows.
        for name, value in (options | {"MeshSizeFromPoints": 0, "Algorithm": 5}).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(n)
        data = extract(gmsh, n)
    return tag_box(data.points * unit, data.cells, data.cell_type, size)


def _block(shapes: Any, low: NDArray, sides: NDArray) -> Entities:
    if len(low) == 2:
        return [(2, shapes.addRectangle(*low, 0, *sides))]
    return [(3, shapes.addBox(*low, *sides))]


def _solid(shapes: Any, region: Region, box: Entities, unit: float) -> Entities:
    """The part of the box that is within all of a region's shapes."""
    n, tools = box[0][0], []
    for normal, span in slabs(region, n):
        low, high = np.clip(np.array(span) / unit, -2, 2)
        if low == high:
            return []
        tools.append(_block(shapes, np.r_[low, [-2] * (n - 1)], np.r_[high - low, [4] * (n - 1)]))
        axis = np.cross((1, 0, 0), np.pad(normal, (0, 3 - n)))
        turn = np.arctan2(np.linalg.norm(axis), normal[0])
        shapes.rotate(tools[-1], 0, 0, 0, *(axis if axis.any() else (0, 0, 1)), turn)
    if region.centre and region.radius:
        centre, radius = np.pad(region.centre, (0, 3 - n)) / unit, region.radius / unit
        disc = shapes.addDisk(*centre, radius, radius) if n == 2 else None
        tools.append([(n, disc or shapes.addSphere(*centre, radius))])
    if region.points:
        corners = [shapes.addPoint(x / unit, y / unit, 0) for x, y in dict.fromkeys(region.points)]
        sides = [shapes.addLine(a, b) for a, b in zip(corners, np.roll(corners, -1), strict=True)]
        tools.append([(2, shapes.addPlaneSurface([shapes.addCurveLoop(sides)]))])
    solid = shapes.copy(box)
    for tool in tools:
        if solid:
            solid = shapes.intersect(solid, tool)[0]
        else:
            shapes.remove(tool, recursive=True)
    return solid

"""A 2D box of convex quadrilaterals: a square lattice along the cracks, graded cells around it.

Patches of the lattice are laid near the cracks, gmsh fills the rest of the box with cells of
twice the final size, and one subdivision turns all of them into quadrilaterals.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.boxes.quadrilateral_band import SQUARE, Lattice, keys, unique_pairs
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.gmsh_session import gmsh_session, read_blocks

#: The half width of the lattice band, in units of the phase-field length.
BAND = 4.0
#: Outside the band, cell size grows by this much of the distance from it.
GROWTH = 0.25
#: Basix lists a quadrilateral's corners row by row. This swaps that order and the cyclic one.
_CYCLIC = [0, 1, 3, 2]


def quadrilateral_box(case: Case, lines: list[NDArray], wide: bool = False) -> MeshData:
    """Mesh the case's box, with cells of side L / refinement along the polylines `lines`."""
    assert case.domain.size is not None
    size = np.array(case.domain.size, dtype=float)
    largest = case.mesh.max_size or float(size.max()) / 10
    if not lines or case.phase_field is None:
        return _grid(size, largest)
    length = case.phase_field.length
    first = case.cracks[0].points if case.cracks else lines[0]
    anchor = np.mean(first[:2], axis=0)
    side, turn = length / case.mesh.refinement, np.radians(case.mesh.angle)
    if wide and round(2 * case.mesh.refinement) % 2 == 0:
        # A `wide` crack, 2 L across, is then an even number of rows, half on either side.
        anchor += side / 2 * np.array([-np.sin(turn), np.cos(turn)])
    lattice = Lattice(size, side, case.mesh.angle, anchor)
    wanted = lattice.near(lines, BAND * length)
    if not len(wanted):
        return _grid(size, largest)

    fits = lattice.fits(wanted)
    corners = 2 * (lattice.without_pinches(wanted[fits])[:, None] + SQUARE)
    nodes = unique_pairs(corners)
    squares = np.searchsorted(keys(nodes), keys(corners))
    points, loops = _outlines(lattice.place(nodes), squares, size)
    polygons: list[NDArray] = []
    if loops:
        seeds = lattice.place(2 * wanted[~fits] + 1)
        sizes = 2 * lattice.step, 2 * max(largest, lattice.step)
        points, polygons = _fill(points, loops, len(nodes), seeds, sizes)
    points, children = _subdivide(points, [squares, *polygons])
    # A patch on a face of the box is not cut in the middle, but on the lattice's own lines.
    points[children[0][:, :, 1]] = lattice.place((corners + np.roll(corners, -1, axis=1)) // 2)
    points[children[0][:, 0, 2]] = lattice.place(corners[:, 0] + 1)
    # Turn the lattice's cells so that all start at the same corner, and so share one Jacobian.
    children[0] = np.stack([np.roll(children[0][:, k], k, axis=1) for k in range(4)], axis=1)
    cells = np.concatenate([group.reshape(-1, 4) for group in children])
    return tag_box(points, cells[:, _CYCLIC], "quadrilateral", case.domain.size)


def _grid(size: NDArray, largest: float) -> MeshData:
    counts = np.ceil(size / largest * (1 - 1e-12)).astype(int)
    return quadrilateral_grid(*(np.linspace(0, size[axis], counts[axis] + 1) for axis in (0, 1)))


def quadrilateral_grid(along_x: NDArray, along_y: NDArray) -> MeshData:
    """With nodes at these places, from 0."""
    x, y = np.meshgrid(along_x, along_y)
    first = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    cells = first + np.array([0, 1, len(along_x), len(along_x) + 1])
    return tag_box(np.c_[x.ravel(), y.ravel()], cells, "quadrilateral", (x[-1, -1], y[-1, -1]))


def _edges(polygons: NDArray) -> NDArray:
    """(polygons, corners, 2): the ends of the edge that leaves each corner."""
    return np.stack([polygons, np.roll(polygons, -1, axis=-1)], axis=-1)


def _outlines(points: NDArray, squares: NDArray, size: NDArray) -> tuple[NDArray, list[NDArray]]:
    """The points with the box's corners, and the loops that have the empty space on their left."""
    missing = [corner for corner in SQUARE * size if not (points == corner).all(axis=1).any()]
    points = np.vstack([points, *missing])
    rim = np.flatnonzero(((points == 0) | (points == size)).any(axis=1))
    x, y = (points[rim] / size - 0.5).T
    rim = rim[np.argsort(np.arctan2(y, x))]
    edges = np.concatenate([_edges(rim), _edges(squares[:, ::-1]).reshape(-1, 2)])
    following = dict(edges[~np.isin(keys(edges), keys(edges[:, ::-1]))].tolist())
    loops = []
    while following:
        loop = [next(iter(following))]
        while (point := following.pop(loop[-1])) != loop[0]:
            loop.append(point)
        loops.append(np.array(loop))
    return points, loops


def _surfaces(points: NDArray, loops: list[NDArray]) -> list[list[int]]:
    """For each piece of empty space, the number of its outer loop and those of its holes."""
    ends = [points[_edges(loop)] - points[loop[0]] for loop in loops]
    areas = [_cross(edges[:, 0], edges[:, 1]).sum() for edges in ends]
    pieces = {number: [number] for number in np.argsort(areas).tolist() if areas[number] > 0}

    def encloses(outer: int, point: NDArray) -> bool:
        start, end = (ends[outer] - (point - points[loops[outer][0]])).transpose(1, 0, 2)
        return np.arctan2(_cross(start, end), (start * end).sum(axis=1)).sum() > np.pi

    for hole, area in enumerate(areas):
        if area < 0:
            outer = next(number for number in pieces if encloses(number, points[loops[hole][0]]))
            pieces[outer].append(hole)
    return list(pieces.values())


def _fill(
    points: NDArray, loops: list[NDArray], on_lattice: int, seeds: NDArray, sizes: tuple[float, ...]
) -> tuple[NDArray, list[NDArray]]:
    """More points, and anticlockwise triangles and quadrilaterals in the loops.

    The first `on_lattice` points are lattice nodes. Cells grow away from those and from `seeds`.
    """
    outline = np.concatenate(loops)
    with gmsh_session() as gmsh:
        geo = gmsh.model.geo
        for point in outline.tolist():
            geo.addPoint(*points[point], 0, tag=point + 1)
        for number, loop in enumerate(loops):
            for start, end in _edges(loop).tolist():
                geo.addLine(start + 1, end + 1, tag=start + 1)
                joins_lattice = max(start, end) < on_lattice
                if joins_lattice and np.hypot(*(points[end] - points[start])) < 1.6 * sizes[0]:
                    geo.mesh.setTransfiniteCurve(start + 1, 2)
            geo.addCurveLoop((loop + 1).tolist(), tag=number + 1)
        for piece in _surfaces(points, loops):
            geo.addPlaneSurface([number + 1 for number in piece])
        sources = (outline[outline < on_lattice] + 1).tolist()
        sources += [geo.addPoint(*seed, 0) for seed in seeds]
        geo.synchronize()
        _grade(gmsh, sources, *sizes)
        gmsh.model.mesh.generate(2)
        found, blocks = read_blocks(gmsh, (2,))

    groups = [
        block.corners[:, _CYCLIC] if block.shape == "quadrilateral" else block.corners
        for block in blocks[2]
    ]
    used = np.unique(np.concatenate([group.ravel() for group in groups]))
    distance, nearest = KDTree(points[outline]).query(found[used, :2])
    new = distance > 1e-6 * sizes[0]
    numbers = np.zeros(len(found), dtype=np.int64)
    numbers[used] = np.where(new, len(points) + np.cumsum(new) - 1, outline[nearest])
    points = np.concatenate([points, found[used[new], :2]])
    return points, [part for group in groups for part in _convex(points, numbers[group])]


def _grade(gmsh: Any, sources: list[int], smallest: float, largest: float) -> None:
    field = gmsh.model.mesh.field
    distance, size = field.add("Distance"), field.add("Threshold")
    field.setNumbers(distance, "PointsList", sources)
    reach = (largest - smallest) / (2 * GROWTH) + smallest
    for name, value in dict(
        InField=distance, SizeMin=smallest, SizeMax=largest, DistMin=smallest / 2, DistMax=reach
    ).items():
        field.setNumber(size, name, value)
    field.setAsBackgroundMesh(size)
    for name, value in dict(
        MeshSizeExtendFromBoundary=0,
        MeshSizeFromPoints=0,
        LcIntegrationPrecision=1e-4,
        Algorithm=5,  # Delaunay: the frontal method is three times slower on long straight rims
        RecombineAll=1,
        RecombinationAlgorithm=0,
    ).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def _cross(first: NDArray, second: NDArray) -> NDArray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _convex(points: NDArray, polygons: NDArray) -> list[NDArray]:
    """The polygons, with each quadrilateral that has an angle over 150 degrees cut in two."""
    if polygons.shape[1] == 3:
        return [polygons]
    ahead = points[np.roll(polygons, -1, axis=1)] - points[polygons]
    behind = np.roll(ahead, 1, axis=1)
    turns = np.arctan2(_cross(behind, ahead), (behind * ahead).sum(axis=2))
    flat = turns.min(axis=1) < np.radians(30)
    order = (turns[flat].argmin(axis=1)[:, None] + np.array([0, 1, 2, 0, 2, 3])) % 4
    return [polygons[~flat], np.take_along_axis(polygons[flat], order, axis=1).reshape(-1, 3)]


def _subdivide(points: NDArray, groups: list[NDArray]) -> tuple[NDArray, list[NDArray]]:
    """Cut each polygon into one quadrilateral a corner: corner, midpoint, centre, midpoint."""
    ends = [np.sort(_edges(group), axis=-1) for group in groups]
    edges = unique_pairs(np.concatenate([pairs.reshape(-1, 2) for pairs in ends]))
    known, count = keys(edges), len(points) + len(edges)
    children = []
    for group, pairs in zip(groups, ends, strict=True):
        middle = len(points) + np.searchsorted(known, keys(pairs))
        centre = np.broadcast_to(count + np.arange(len(group))[:, None], group.shape)
        children.append(np.stack([group, middle, centre, np.roll(middle, 1, axis=1)], axis=-1))
        count += len(group)
    centres = [points[group].mean(axis=1) for group in groups]
    return np.concatenate([points, points[edges].mean(axis=1), *centres]), children

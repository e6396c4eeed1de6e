"""Where the boundary conditions of a case lie on a mesh."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES, Boundary, Case
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.readers.holding import along_axis, normal_axes
from phasefield_hf.models.rock.points import nearest_node

#: By dimension: a fixed box this many half lengths from a crack takes about 1 % of its volume.
WALL_DISTANCE = {2: 12, 3: 4}
#: An infinite face is exact for the leading term of their field, which rules from here on.
INFINITE_DISTANCE = 2


def loaded_boundaries(case: Case) -> dict[str, Boundary]:
    """The boundaries that add an integral to the residuals."""
    return {
        name: side
        for name, side in case.boundaries.items()
        if any(load is not None for load in (side.traction, side.influx, side.normal_load))
        or side.displacement == "plate"
    }


def rings(case: Case, points: NDArray) -> NDArray:
    """What a unit of the mesh's length or area stands for at each point."""
    return 2 * np.pi * points[:, 0] if case.domain.axisymmetric else np.ones(len(points))


def facet_areas(case: Case, grid: Grid, facets: NDArray) -> NDArray:
    """The outward normals of facets, each times the area that it stands for."""
    middles = grid.points[grid.facet_nodes(facets)].mean(axis=1)
    return grid.facet_areas(facets) * rings(case, middles)[:, None]


def far_centre(case: Case) -> NDArray:
    """The middle of a box, moved onto those faces that lie opposite an infinite one."""
    size = np.array(case.domain.size or np.zeros(case.domain.dimension))
    centre = size / 2
    for axis, end in (BOX_FACES[name] for name in case.infinite_faces):
        centre[axis] += (0.5 - end) * size[axis]
    centre[0] *= not case.domain.axisymmetric
    return centre


def walls(case: Case, low: NDArray, high: NDArray, size: float) -> Iterator[str]:
    """A warning if cracks of this total size, between two corners, feel the faces of a box that
    are fixed only because the case does not name them, or are too near to be infinite."""
    dimension, extent = case.domain.dimension, case.domain.size
    faces = {name: face for name, face in BOX_FACES.items() if face[0] < dimension}
    if extent is None or (low > high).any():
        return
    low, high = low.copy(), high.copy()
    for axis, end in (faces[name] for name in case.domain.planes):
        mirrored = 2 * end * extent[axis] - np.array([low[axis], high[axis]])
        low[axis], high[axis] = min(low[axis], *mirrored), max(high[axis], *mirrored)
    dimension = case.domain.body_dimension
    radius = size / 2 if dimension == 2 else np.sqrt(size / np.pi)
    radius, centre = min(radius, np.linalg.norm(high - low) / 2), (low + high) / 2
    gaps = {name: abs(end * extent[axis] - centre[axis]) for name, (axis, end) in faces.items()}
    if any(gaps[name] < INFINITE_DISTANCE * radius for name in case.infinite_faces):
        yield (
            f"The cracks are within {INFINITE_DISTANCE} half lengths of an infinite face, which "
            "stands for the rock beyond only when it is far from them. Enlarge domain.size."
        )
    unnamed = [gap for name, gap in gaps.items() if name not in case.boundaries]
    if min(unnamed, default=np.inf) < WALL_DISTANCE[dimension] * radius:
        yield (
            f"The box's fixed faces are within {WALL_DISTANCE[dimension]} half lengths of the "
            "cracks, and can make them stiffer by a per cent or more. If the rock goes on, set "
            'domain.infinite = true. If it is held there, name each face as "fixed" in [boundary].'
        )


class Supports(NamedTuple):
    #: The displacements that are held, and those of them on planes of symmetry.
    held: NDArray
    mirrors: NDArray
    #: For each node the number, from 1, of the first boundary that prescribes its pressure.
    drained: NDArray
    #: By boundary, the flat places of the displacements that it holds. None is in two of them.
    holds: dict[str, NDArray]


def supports(space: Discretisation, case: Case) -> Supports:
    grid, holds = space.grid, {}
    held = np.zeros(space.points.shape, dtype=bool)
    mirrors, drained = held.copy(), np.zeros(len(held))

    def hold(name: str, mask: NDArray) -> None:
        holds[name] = np.flatnonzero(mask & ~held)
        held.ravel()[holds[name]] = True

    def nodes_of(facets: NDArray) -> NDArray:
        return space.node_of_point[grid.facet_nodes(facets)]

    outer = grid.exterior_facets()
    on_axis = along_axis(case, grid, outer)
    held[:, 0] = mirrors[:, 0] = space.marked(nodes_of(outer[on_axis]))
    for support in case.supports:
        given = [value is not None for value in support.displacement]
        hold(support.name, np.outer(nearest_node(space, support.point)[0], given))
    for name, side in case.boundaries.items():  # At a corner, what is prescribed comes first.
        if isinstance(side.displacement, tuple):
            given = [value is not None for value in side.displacement]
            hold(name, np.outer(space.marked(nodes_of(grid.facets(name))), given))
    for number, (name, side) in enumerate(case.boundaries.items(), 1):
        nodes = nodes_of(grid.facets(name))
        if side.displacement == "fixed":
            hold(name, space.marked(nodes)[:, None])
        elif side.displacement == "roller":
            flat = normal_axes(space.points[nodes])
            normal = np.column_stack([space.marked(nodes[column]) for column in flat.T])
            hold(name, normal)
            mirrors |= normal & (name in case.domain.symmetry)
        if side.pressure is not None:
            drained[space.marked(nodes) & (drained == 0)] = number

    # Every exterior facet that the case does not name is fixed.
    outer = outer[~on_axis]
    tags = grid.cell_data["facets"][tuple(outer.T)]
    unnamed = ~np.isin(tags, [tag for name in case.boundaries for tag in grid.boundaries[name]])
    for name in (name for name in grid.boundaries if name not in case.boundaries):
        own = outer[unnamed & np.isin(tags, grid.boundaries[name])]
        hold(name, space.marked(nodes_of(own))[:, None])
    held[space.marked(nodes_of(outer[unnamed]))] = True
    return Supports(held, mirrors, drained, holds)

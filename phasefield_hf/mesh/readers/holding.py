"""Whether a case's boundaries can hold the body on its mesh."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.grid import Grid

#: Nodes within this part of a mesh's extent of the axis are on it.
ROUNDING = 1e-9


def normal_axes(corners: NDArray) -> NDArray:
    """(facets, dimension): a mask of the axis that each facet is normal to, if there is one."""
    spans = np.ptp(corners, axis=1)
    return spans <= 1e-6 * spans.max(axis=1, keepdims=True)


def along_axis(case: Case, grid: Grid, facets: NDArray) -> NDArray:
    """A mask of the facets that lie in the axis of an axisymmetric case."""
    radii = grid.points[grid.facet_nodes(facets), 0].max(axis=1, initial=0.0)
    return (radii < ROUNDING * grid.extent) & case.domain.axisymmetric


def faults(case: Case, grid: Grid) -> Iterator[str]:
    """Collective."""
    outer, comm = grid.exterior_facets(), grid.comm
    corners, tags = grid.points[grid.facet_nodes(outer)], grid.cell_data["facets"][tuple(outer.T)]
    held = np.ones((len(outer), grid.dimension), dtype=bool)
    held[np.isin(tags, [tag for name in case.boundaries for tag in grid.boundaries[name]])] = False
    held[along_axis(case, grid, outer)] = False
    if case.domain.axisymmetric and (least := grid.bounds[0, 0]) < -ROUNDING * grid.extent:
        yield f"domain.mesh: reaches x = {least:g}, but x is the radius. Mesh only x >= 0."
    for name, side in case.boundaries.items():
        own, kind = np.isin(tags, grid.boundaries[name]), side.displacement
        if kind == "roller":
            held[own] |= (normal := normal_axes(corners[own]))
            if comm.allreduce(int(not normal.any(axis=1).all())):
                yield (
                    f"boundary.{name}.displacement: a roller must be normal to x, y or z. Turn the "
                    'mesh, or use "fixed" or "free".'
                )
        else:
            held[own] |= (
                [x is not None for x in kind] if isinstance(kind, tuple) else kind == "fixed"
            )

    # Map coordinates are so far from the origin that a turn about it would look like a shift.
    middle = comm.allreduce(grid.points.sum(axis=0)) / comm.allreduce(len(grid.points))
    facet, axis = np.nonzero(held)
    arms = ((corners[facet] - middle) / grid.extent).reshape(-1, grid.dimension).T
    along = np.eye(grid.dimension)[:, np.repeat(axis, corners.shape[1])]
    for support in case.supports if comm.rank == 0 else ():
        axes = np.eye(grid.dimension)[:, [x is not None for x in support.displacement]]
        arm = np.outer((support.point - middle) / grid.extent, np.ones(axes.shape[1]))
        arms, along = np.c_[arms, arm], np.c_[along, axes]
    turns = [arms[i] * along[j] - arms[j] * along[i] for i, j in combinations(range(len(arms)), 2)]
    modes = along[1:] if case.domain.axisymmetric else np.r_[along, turns]
    rank = np.linalg.matrix_rank(comm.allreduce(modes @ modes.T), rtol=1e-13)
    if rank < len(modes) and not case.infinite_faces:
        yield (
            "boundary: nothing keeps the rock from sliding or turning as a whole. Give a boundary "
            'displacement = "fixed", or more of them "roller".'
        )

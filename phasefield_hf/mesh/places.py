"""Where a case's wells and probes lie on its mesh."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from phasefield_hf.case.rules import takes_holes, wall_clashes
from phasefield_hf.case.schema import Boundary, Case, Point
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.imported import read_mesh
from phasefield_hf.parallel import joined


def placed(case: Case, grid: Grid) -> Case:
    """The case, in which a well whose point is in a hole has become that open hole. Collective.

    Raises CaseError for any other point outside the mesh.
    """
    wells, boundaries, problems = list(case.injections), dict(case.boundaries), []
    points = {f"probe.{k}": probe.point for k, probe in enumerate(case.probes)}
    for k, well in enumerate(wells):
        points |= {f"injection.{k}.cluster.{i}": part.point for i, part in enumerate(well.clusters)}
        if not well.point:
            continue
        wall = None if grid.contains(np.array([well.point]))[0] else _hole(case, grid, well.point)
        if wall is None or any(wall == other.boundary for other in wells):
            points[f"injection.{k}"] = well.point
            continue
        wells[k] = replace(well, point=(), boundary=wall)
        problems += [
            f"injection.{k}.point: is in the hole {wall!r}, so the well's pressure acts on its "
            f"wall. That cannot go with boundary.{wall}.{key}. Keep one."
            for key in wall_clashes(boundaries.setdefault(wall, Boundary("free")))
        ]
    problems += [
        f"{key}.point: {list(point)} is outside the mesh. Move it inside."
        for key, point in points.items()
        if not grid.contains(np.array([point]))[0]
    ]
    if problems:
        raise CaseError(*(f"{case.source}: {problem}" for problem in problems))
    return replace(case, injections=tuple(wells), boundaries=boundaries)


def checked(case: Case) -> tuple[Case, int]:
    """A case with a mesh file as `placed` leaves it, and the number of its cells. For one rank."""
    data = read_mesh(case)[0]
    if case.injections or case.probes:
        case = placed(case, Grid.distribute(MPI.COMM_SELF, data))
    return case, len(data.cells)


def _hole(case: Case, grid: Grid, point: Point) -> str | None:
    """The named boundary that faces a point from all round, or with its mirror images does."""
    for name in grid.boundaries if takes_holes(case) else ():
        facets = grid.facets(name)
        areas = joined(grid.comm, grid.facet_areas(facets))
        corners = joined(grid.comm, grid.points[grid.facet_nodes(facets)])
        if not len(corners):
            continue
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        within = np.abs(point - (low + high) / 2) <= (high - low) * (0.5 + 1e-6)
        if within.all() and (((point - corners.mean(axis=1)) * areas).sum(axis=1) > 0).all():
            return name
    return None

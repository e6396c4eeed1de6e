"""Where a case's wells and probes lie on its mesh."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from phasefield_hf.case.regime import outgrowing
from phasefield_hf.case.rules import refuse_dry_wells, takes_holes, wall_clashes
from phasefield_hf.case.schema import Boundary, Case, Point
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.boxes.region_edges import unresolved
from phasefield_hf.mesh.cracks import pieces_of, sampled
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.readers.gmsh_file import read_file
from phasefield_hf.mesh.readers.holding import faults
from phasefield_hf.mesh.readers.imported import read_mesh
from phasefield_hf.parallel import joined

#: This part of a mesh's extent is its corner.
CORNER = 2e-3


def placed(case: Case, grid: Grid) -> Case:
    """The case, in which a well whose point is in a hole has become that open hole. Collective.

    Raises CaseError for any other point outside the mesh, and for boundaries that cannot hold it.
    """
    wells, boundaries, problems = list(case.injections), dict(case.boundaries), []
    points = {f"probe.{k}": probe.point for k, probe in enumerate(case.probes)}
    points |= {f"support.{k}": support.point for k, support in enumerate(case.supports)}
    problems += [
        f"support.{k}.name: {support.name!r} is taken by a boundary of the mesh. Rename it."
        for k, support in enumerate(case.supports)
        if support.name in grid.boundaries
    ]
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
    case = replace(case, injections=tuple(wells), boundaries=boundaries)
    if problems := [*problems, *faults(case, grid)]:
        raise CaseError(*(f"{case.source}: {problem}" for problem in problems))
    found = *_another_unit(case, grid), *unresolved(case, grid)
    found += (
        (*outgrowing(case, grid.extent / (1 if case.domain.planes else 2)),)
        if case.domain.mesh
        else ()
    )
    return replace(case, warnings=(*case.warnings, *found))


def _another_unit(case: Case, grid: Grid) -> Iterator[str]:
    """With a mesh in millimetres, all that a case names lies in the corner at the origin."""
    places = [p for crack in case.cracks for p in (*crack.points, crack.centre) if p]
    places += [p for well in case.injections for p in well.points] + [p.point for p in case.probes]
    if case.domain.mesh is None or case.domain.symmetry or not places:
        return
    reach = np.abs(places).max()
    low = -grid.comm.allreduce(-grid.points.min(initial=np.inf), max)
    if 0 < reach < CORNER * grid.extent and abs(low) < reach:
        yield (
            f"domain.mesh: spans {grid.extent:.3g} m, but all cracks, wells and probes are within "
            f'{reach:.3g} m of its corner. If it is in millimetres, set domain.scale = "1 mm".'
        )


def checked(case: Case) -> tuple[Case, int]:
    """A case with a mesh file as `placed` leaves it, and the number of its cells. For one rank."""
    data, named = read_mesh(case)
    case = placed(case, Grid.distribute(MPI.COMM_SELF, data))
    if case.phase_field and any(crack.name for crack in case.cracks):
        spacing = case.phase_field.length / case.mesh.refinement / 3
        tree = KDTree(sampled(np.concatenate(pieces_of(case, named)), spacing))
        refuse_dry_wells(case, lambda point: tree.query([point])[0])
    span = " x ".join(f"[{along.min():.9g}, {along.max():.9g}]" for along in data.points.T)
    note = f"domain.mesh: {len(data.cells):,} cells in {span} m"
    names = {"regions": data.regions, "boundaries": data.boundaries}
    note += "".join(f"; {kind} {', '.join(found)}" for kind, found in names.items() if found)
    assert case.domain.mesh
    blocks = {} if case.domain.mesh.suffix.lower() == ".geo" else read_file(case.domain.mesh)[1]
    note += "".join(f"; {len(b.corners):,} {b.shape} passed over" for b in blocks.get(0, ()))
    return replace(case, notes=(*case.notes, note)), len(data.cells)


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

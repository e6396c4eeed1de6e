"""A box of tetrahedra that has flat cracks among their facets."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.layers import LayerSizes
from phasefield_hf.case.schema import Case, Crack
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.gmsh_session import gmsh_session, read_blocks


def fractured_box(case: Case, sizes: LayerSizes) -> tuple[MeshData, NDArray, NDArray]:
    """The mesh, the nodes of the facets on cracks, and their cracks."""
    assert case.domain.size is not None
    with gmsh_session() as gmsh:
        try:
            owners = _fragments(gmsh, case)
            _grade(gmsh, case, sizes, list(owners))
            gmsh.model.mesh.generate(3)
        except Exception as error:  # gmsh has no class of its own.
            raise CaseError(
                f"{case.source}: crack: gmsh cannot mesh around these ({error}). Part or join "
                "those that nearly coincide."
            ) from None
        for surface, crack in owners.items():
            gmsh.model.addPhysicalGroup(2, [surface], name=f"{crack} {surface}")
        points, blocks = read_blocks(gmsh, (3, 2))
    used, cells = np.unique(np.concatenate([b.corners for b in blocks[3]]), return_inverse=True)
    cracked = [block for block in blocks[2] if block.groups]
    facets = np.searchsorted(used, np.concatenate([block.corners for block in cracked]))
    cracks = [np.full(len(block.corners), int(block.groups[0].split()[0])) for block in cracked]
    mesh = tag_box(points[used], cells, "tetrahedron", case.domain.size)
    return mesh, facets, np.concatenate(cracks)


def _surface(shapes: Any, crack: Crack) -> int:
    if crack.centre and crack.radius:
        return shapes.addDisk(*crack.centre, crack.radius, crack.radius, zAxis=crack.normal)
    corners = [shapes.addPoint(*point) for point in crack.points]
    sides = [shapes.addLine(corners[k - 1], corners[k]) for k in range(len(corners))]
    return shapes.addPlaneSurface([shapes.addCurveLoop(sides)])


def _fragments(gmsh: Any, case: Case) -> dict[int, int]:
    """Cut the cracks by the box and by each other. Returns the crack of each surface."""
    shapes = gmsh.model.occ
    box = [(3, shapes.addBox(0, 0, 0, *case.domain.size or ()))]
    parts = [
        (k, part)
        for k, crack in enumerate(case.cracks)
        for part in shapes.intersect([(2, _surface(shapes, crack))], box, removeTool=False)[0]
        if part[0] == 2
    ]
    pieces = shapes.fragment(box, [part for _, part in parts])[1][1:]
    shapes.synchronize()
    return {
        tag: k for (k, _), made in zip(parts[::-1], pieces[::-1], strict=True) for _, tag in made
    }


def _grade(gmsh: Any, case: Case, sizes: LayerSizes, surfaces: list[int]) -> None:
    model, fields = gmsh.model, gmsh.model.mesh.field

    def sides(some: list[tuple[int, int]]) -> Counter[int]:
        return Counter(tag for _, tag in model.getBoundary(some, False, False))

    def formula(text: str) -> int:
        fields.setString(field := fields.add("MathEval"), "F", text)
        return field

    def around(size: float, kind: str, tags: list[int], samples: float) -> int:
        fields.setNumbers(distance := fields.add("Distance"), kind, tags)
        fields.setNumber(distance, "Sampling", int(samples) + 2)
        return formula(f"{size} + {sizes.grading} * F{distance}")

    walls = sides(model.getBoundary(model.getEntities(3), True, False))
    uses = sides([(2, tag) for tag in surfaces])
    fronts = [curve for curve, count in uses.items() if count == 1 and curve not in walls]
    widest = max(
        np.linalg.norm(np.diff(np.reshape(model.getBoundingBox(2, k), (2, 3)), axis=0))
        for k in surfaces
    )
    wanted = [around(sizes.along, "SurfacesList", surfaces, widest / sizes.along)]
    if fronts:
        longest = max(model.occ.getMass(1, curve) for curve in fronts)
        wanted.append(around(sizes.at_tips, "CurvesList", fronts, 2 * longest / sizes.at_tips))
    for point in (point for well in case.injections for point in well.points):
        squares = " + ".join(f"({axis} - ({x}))^2" for axis, x in zip("xyz", point, strict=True))
        wanted.append(formula(f"{sizes.at_wells} + {sizes.grading} * Sqrt({squares})"))
    fields.setNumbers(least := fields.add("Min"), "FieldsList", wanted)
    fields.setAsBackgroundMesh(least)
    largest = case.mesh.max_size or max(case.domain.size or ()) / 10
    options = {"MeshSizeMax": largest, "MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0}
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)

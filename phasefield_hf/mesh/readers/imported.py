"""A user's mesh, made fit for the solver and checked against the case."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Case
from phasefield_hf.case.table import suggestion
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Block, join_blocks, row_numbers
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.readers import quality
from phasefield_hf.mesh.readers.arrays import with_wanted_arrays
from phasefield_hf.mesh.readers.gmsh_file import read_file

#: The largest cell on a crack, over L: gmsh's cells of nominal size L / 2 scatter up to this.
COARSEST = 0.8
_KINDS = {1: "Physical Curve", 2: "Physical Surface", 3: "Physical Volume"}


def read_mesh(case: Case) -> tuple[MeshData, dict[str, NDArray]]:
    """The mesh, and the segments or triangles (n, dimension, dimension) of each named crack."""
    assert case.domain.mesh is not None
    dimension = case.domain.dimension
    try:
        points, blocks = read_file(case.domain.mesh)
        points = points * case.domain.scale
        _check_space(case, points, blocks)
        points = points[:, :dimension]
        blocks = _respelled(case, blocks)
        blocks[dimension] = [with_wanted_arrays(case, block) for block in blocks[dimension]]
        mesh = join_blocks(points, _one_shape(case, points, blocks), blocks[dimension - 1])
        if len(mesh.cells) > case.limits.cells:
            raise _refusal(
                case,
                f"has {len(mesh.cells):,} cells, over the limit of {case.limits.cells:,}. "
                "Coarsen it, or raise limits.cells.",
            )
        if fault := quality.fault(mesh):
            raise _refusal(case, fault)
    except CaseError as error:
        raise CaseError(f"{case.source}: domain.mesh: {error}") from None
    cracks = {
        crack.name: pieces
        for crack in case.cracks
        if crack.name and len(pieces := _crack(points, blocks[dimension - 1], crack.name))
    }
    problems = [*_missing_names(case, mesh, blocks), *_unfit_cracks(case, mesh, cracks)]
    if problems:
        raise CaseError(*(f"{case.source}: {problem}" for problem in problems))
    return mesh, cracks


def _refusal(case: Case, reason: str) -> CaseError:
    return CaseError(f"{case.domain.mesh}: {reason}")


def _check_space(case: Case, points: NDArray, blocks: dict[int, list[Block]]) -> None:
    """Refuse a mesh whose cells do not fill the case's plane or space."""
    dimension = case.domain.dimension
    if not (np.abs(points) < 1e15).all():
        raise _refusal(case, "has coordinates that are absurd or not numbers. Export it again.")
    if dimension == 2 and blocks[3]:
        raise _refusal(case, "is 3D, but the case's points have two coordinates. Give three.")
    if not blocks[dimension]:
        raise _refusal(
            case,
            f"has no {dimension}D cells, which this case needs. Mesh it with gmsh -{dimension}, "
            f"and put the rock in a {_KINDS[dimension]}: once there is any physical group, "
            "gmsh saves only the elements in such groups.",
        )
    if dimension == 2:
        used = np.concatenate([block.corners.ravel() for block in blocks[2]])
        extent = np.ptp(points[used], axis=0)
        if extent[2] > 1e-8 * extent.max():
            raise _refusal(
                case,
                f"has only surfaces, and they span {extent[2]:g} m in z. Turn a 2D mesh into the "
                "x-y plane. For a 3D mesh, add a Physical Volume and mesh it with gmsh -3.",
            )


def _wanted(case: Case) -> Iterator[tuple[str, str, int]]:
    """The key, the name and the dimension of each group that the case names."""
    dimension = case.domain.dimension
    for name in dict.fromkeys([*case.domain.symmetry, *case.boundaries]):
        key = "domain.symmetry" if name in case.domain.symmetry else f"boundary.{name}"
        for index, well in enumerate(case.injections):
            key = f"injection.{index}.boundary" if well.boundary == name else key
        yield key, name, dimension - 1
    for index, region in enumerate(case.regions):
        if region.name is not None:
            yield f"region.{index}.name", region.name, dimension
    for index, crack in enumerate(case.cracks):
        if crack.name is not None:
            yield f"crack.{index}.name", crack.name, dimension - 1


def _names(blocks: list[Block]) -> list[str]:
    return list(dict.fromkeys(name for block in blocks for name in block.groups))


def _respelled(case: Case, blocks: dict[int, list[Block]]) -> dict[int, list[Block]]:
    """Give groups the case's letter case, where only one group can be meant."""
    wanted = {(name, dimension) for _, name, dimension in _wanted(case)}
    blocks = dict(blocks)
    for name, dimension in sorted(wanted):
        alike = [n for n in _names(blocks[dimension]) if n.casefold() == name.casefold()]
        if len(alike) == 1 and (alike[0], dimension) not in wanted:
            blocks[dimension] = [
                replace(block, groups=tuple(name if n in alike else n for n in block.groups))
                for block in blocks[dimension]
            ]
    return blocks


def _one_shape(case: Case, points: NDArray, blocks: dict[int, list[Block]]) -> list[Block]:
    cells = blocks[case.domain.dimension]
    shapes = {block.shape for block in cells}
    if shapes == {"tetrahedron"} or (shapes == {"hexahedron"} and not case.mesh.adaptive):
        return cells
    if shapes == {"hexahedron"}:
        raise _refusal(
            case,
            "has hexahedra, which cannot be refined. Mesh it with tetrahedra, "
            "or set mesh.adaptive = false.",
        )
    if shapes - {"triangle", "quadrilateral"}:
        raise _refusal(
            case,
            f"has cells of shape {' and '.join(sorted(shapes))}. "
            "Mesh it with simplices only: remove Recombine from the recipe.",
        )
    keep = shapes == {"quadrilateral"} and not case.mesh.adaptive
    if keep and not any(quality.unsound(points, block.corners).any() for block in cells):
        return cells
    return [_simplices(points, block) for block in cells]


def _simplices(points: NDArray, block: Block) -> Block:
    if block.shape != "quadrilateral":
        return block
    arrays = {name: np.repeat(values, 2) for name, values in block.arrays.items()}
    return Block("triangle", quality.halves(points, block.corners), block.groups, arrays)


def _crack(points: NDArray, facets: list[Block], name: str) -> NDArray:
    parts = [_simplices(points, block).corners for block in facets if name in block.groups]
    if not parts:
        return np.zeros(0)
    corners = np.concatenate(parts)
    return points[corners[np.sort(np.unique(row_numbers(corners), return_index=True)[1])]]


def _missing_names(case: Case, mesh: MeshData, blocks: dict[int, list[Block]]) -> Iterator[str]:
    file = case.domain.mesh
    for key, name, dimension in _wanted(case):
        kind, known = _KINDS[dimension], _names(blocks[dimension])
        others = [_KINDS[other] for other in blocks if name in _names(blocks[other])]
        if name in known:
            if key.startswith(("boundary", "domain", "injection")) and name not in mesh.boundaries:
                yield (
                    f"{key}: {name!r} is not on the outside of the body in {file}. "
                    f"Its boundaries are: {', '.join(mesh.boundaries) or 'none named'}."
                )
        elif others:
            yield f"{key}: {name!r} is a {others[0]} in {file}. Name a {kind} here."
        elif known:
            listed = f"The names are: {', '.join(known)}."
            hints = dict.fromkeys([suggestion(name, known, "names"), listed])
            yield f"{key}: {file} has no {kind} {name!r}. {' '.join(hints)}"
        else:
            yield (
                f'{key}: {file} has no {kind} at all. Add {kind}("{name}") = {{...}}; to its '
                'recipe, and export version 2.2 without "Save all elements", which drops groups.'
            )


def _unfit_cracks(case: Case, mesh: MeshData, named: dict[str, NDArray]) -> Iterator[str]:
    """Cracks that miss the mesh, or on which a fixed mesh is too coarse."""
    if case.phase_field is None or not case.cracks:
        return
    length, file = case.phase_field.length, case.domain.mesh
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    nodes, coarsest = KDTree(mesh.points), []
    fixed = None if case.mesh.adaptive else KDTree(mesh.points[mesh.cells].mean(axis=1))
    for index, crack in enumerate(case.cracks):
        if crack.name is None:
            from phasefield_hf.mesh.cracks import simplices

            pieces = simplices(crack)
        elif (pieces := named.get(crack.name, np.zeros(0))).size == 0:
            continue
        elif (nodes.query(pieces, k=2)[0][..., 1] < 1e-6 * length).any():
            yield (
                f"crack.{index}.name: {file} is slit open along {crack.name!r}, but the phase "
                "field needs rock across a crack. Mesh it without Plugin(Crack)."
            )
        samples = _samples(pieces, length)
        samples = samples[((samples > low - length) & (samples < high + length)).all(axis=1)]
        if not len(samples):
            span = " x ".join(f"[{a:g}, {b:g}]" for a, b in zip(low, high, strict=True))
            yield (
                f"crack.{index}: lies outside {file}, which spans {span} m. "
                "Check the origin, and that the mesh is in metres; if not, give domain.scale."
            )
        elif fixed is not None:
            cells = mesh.cells[fixed.query(samples)[1]]
            corners = mesh.points[cells]
            # A crack may run on through a hole or a notch, where it has no cells.
            reach = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
            on_cell = np.linalg.norm(samples - corners.mean(axis=1), axis=1) <= reach
            sizes = quality.cell_sizes(mesh.points, cells) * on_cell
            coarsest.append((sizes.max(), index, tuple(samples[sizes.argmax()])))
    size, index, point = max(coarsest, default=(0.0, 0, ()))
    if size > COARSEST * length:
        yield (
            f"domain.mesh: {file} is too coarse for phase_field.length = {length:g} m: crack."
            f"{index} lies in cells of {size:.3g} m near ({', '.join(f'{x:.6g}' for x in point)}). "
            f"Set mesh.adaptive = true, or refine it to {length / 2:g} m or less along the cracks "
            f"and their paths, or raise phase_field.length to {2 * size:.2g} m."
        )


def _samples(pieces: NDArray, spacing: float) -> NDArray:
    """Points about `spacing` apart on segments or triangles, and at most about a million."""
    sides = pieces.shape[1] - 1
    most = math.ceil((1e6 / len(pieces)) ** (1 / sides))
    count = min(int(np.ptp(pieces, axis=1).max() / spacing) + 2, most)
    steps = np.array([s for s in product(range(count + 1), repeat=sides) if sum(s) <= count])
    along = steps / count @ (pieces[:, 1:] - pieces[:, :1])
    return (pieces[:, :1] + along).reshape(-1, pieces.shape[2])

"""The size of a run, foreseen from its case, and the limits on it."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from phasefield_hf.case import box_cells, geometry
from phasefield_hf.case.layers import layer_sizes, layered, may_grow
from phasefield_hf.case.regime import expected_reach
from phasefield_hf.case.schema import Case, Crack
from phasefield_hf.errors import CaseError

#: Peak memory, by linear solver and dimension. Multigrid's is measured; factors add to that.
BYTES_PER_UNKNOWN = {
    ("direct", 2): 4_000,
    ("direct", 3): 12_000,
    ("krylov", 2): 2_700,
    ("krylov", 3): 7_500,
}
BYTES_PER_RANK = 300_000_000
#: By dimension: the unknowns from which solver.linear = "auto" means "krylov".
MULTIGRID_FROM = {2: 1_000_000, 3: 40_000}
#: The width of the band of fine cells, in units of L.
BAND = 7
#: All the cells that the band brings, over its own.
GRADING = 1.8
#: All the cells of `mesh.window`, as the fine ones of so many L^2.
WINDOW = 100
#: By dimension: the nodes that each doubling of the cell size adds, however small the cracks.
NODES_PER_DOUBLING = {2: 200, 3: 3000}


@dataclass(frozen=True)
class Estimate:
    cells: int
    unknowns: int
    #: Bytes, over all ranks.
    memory: float
    #: The keys that would shrink the case most.
    cure: str


def estimate(case: Case, ranks: int = 1, mesh_cells: int = 0) -> Estimate:
    """The size at time.end. `mesh_cells` counts the cells of the user's mesh, if it is known."""
    dimension, size = case.domain.dimension, case.domain.size
    quadrilaterals = dimension == 2 and size is not None and not case.mesh.adaptive
    per_lattice_cell = 1 if quadrilaterals else math.factorial(dimension)
    coarse, fine = mesh_cells / per_lattice_cell, 0.0
    if size:
        largest = box_cells.largest_cell(case)
        coarse = math.prod(math.ceil(side / largest) for side in size)
        if box_cells.is_graded(case):
            coarse = math.prod(len(box_cells.planes(case, k)) - 1 for k in range(dimension))
            rings = sum(math.log1p(largest / side) for _, side in box_cells.at_points(case))
            gain = box_cells.FROM_POINTS[dimension]
            coarse += 2 * (dimension - 1) * math.pi * rings / gain**dimension / case.mirror_copies
    thin = layered(case)
    banded = case.cracks and (may_grow(case) or not any(thin))
    if banded and case.phase_field and (size or case.mesh.adaptive):
        length, reach = case.phase_field.length, expected_reach(case)
        if resolution := case.phase_field.resolution:  # It is largest just before L doubles.
            start = geometry.half_length(case.cracks[0], case.domain)
            reach = min(reach, max(2.3 * resolution * length - start, 0.0))
        bands = [_band(case, crack, length, 0.0) for crack in case.cracks]
        growth = [
            _band(case, crack, length, reach) - band
            for crack, band in zip(case.cracks, bands, strict=True)
        ]
        bands = [band for band, layer in zip(bands, thin, strict=True) if not layer]
        # A fixed mesh is fine ahead of every tip; an adaptive one only where the fluid goes.
        volume = GRADING * (sum(bands) + (max(growth) if case.mesh.adaptive else sum(growth)))
        if case.mesh.window:
            volume = WINDOW * length**2
        if size:
            volume = min(volume, math.prod(size))
        fine = volume * (case.mesh.refinement / length) ** dimension
        if size:
            doublings = max(0.0, math.log2(largest * case.mesh.refinement / length))
            fine += NODES_PER_DOUBLING[dimension] * doublings / case.mirror_copies
    if any(thin):
        fine += GRADING * _layer_nodes(case) if dimension == 2 else _layer_nodes_in_space(case)
    if fine > coarse:
        cure = "Raise phase_field.length or lower mesh.refinement"
        if case.propagates:
            cure += " or " + ("time.end" if case.mesh.reach is None else "mesh.reach")
    else:
        cure = "Raise mesh.max_size" if size else "Coarsen domain.mesh"
    nodes = coarse + fine
    unknowns = round(nodes * (dimension + 3))
    linear = case.solver.linear
    if linear == "auto":
        linear = "krylov" if unknowns >= MULTIGRID_FROM[dimension] else "direct"
    memory = unknowns * BYTES_PER_UNKNOWN[linear, dimension] + ranks * BYTES_PER_RANK
    return Estimate(round(nodes * per_lattice_cell), unknowns, memory, cure)


def _layer_nodes(case: Case) -> float:
    """The integral of 1 / h^2, as h grows away from the cracks, their tips and the wells."""
    sizes = layer_sizes(case)
    length = sum(geometry.measure(crack, case.domain) for crack in case.cracks)
    points = 2 * len(case.cracks) + len(case.injections) + len(case.probes)
    rings = points * math.log(sizes.along / sizes.at_tips) + math.log(100)
    return 2 * length / (sizes.grading * sizes.along) + 2 * math.pi * rings / sizes.grading**2


def _layer_nodes_in_space(case: Case) -> float:
    """The same of 1 / h^3, around the fronts and further out."""
    sizes = layer_sizes(case)
    fronts = sum(2 * math.sqrt(math.pi * geometry.measure(c, case.domain)) for c in case.cracks)
    near = math.pi * fronts / (sizes.at_tips * sizes.grading**2)
    return near + 4 * math.pi * math.log(30) / sizes.grading**3 / case.mirror_copies


def _band(case: Case, crack: Crack, length: float, reach: float) -> float:
    """The area or volume of the fine band round a crack that has grown by `reach`."""
    domain, width = case.domain, BAND * length
    met, held = geometry.mirrors(crack, domain)
    start, extent = geometry.half_length(crack, domain), geometry.measure(crack, domain)
    grown = start + reach + width / 2
    if domain.dimension == 2:
        added, most = 2 * (grown - start), math.hypot(*domain.size or (math.inf,))
    else:
        added = math.pi * (grown**2 - start**2)
        most = math.prod(sorted(domain.size)[1:]) if domain.size else math.inf
    return min(extent + added / 2**met, max(most, extent)) * width / 2**held


def machine_memory(root: Path = Path("/")) -> float:
    """The bytes that this machine has, or that a container or a scheduler grants on it.

    The limit may be on this process's control group, or on any above that.
    """
    memory, groups = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), ["/"]
    with suppress(OSError):
        entries = [
            row.split(":", 2) for row in (root / "proc/self/cgroup").read_text().splitlines()
        ]
        groups += [path for _, kinds, path in entries if not kinds or "memory" in kinds.split(",")]
    for group in (folder for path in map(Path, groups) for folder in (path, *path.parents)):
        for name in (f".{group}/memory.max", f"memory{group}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such control group, or no limit in it
                memory = min(memory, int((root / "sys/fs/cgroup" / name).read_text()))
    return memory


def room_for(case: Case, machines: int) -> int:
    """How many runs of a case fit in the memory at once, with as much again to spare."""
    memory = min(case.limits.memory or math.inf, machines * machine_memory())
    return int(memory / (2 * estimate(case).memory))


def check_limits(case: Case, ranks: int, machines: float = 1, mesh_cells: int = 0) -> None:
    """Refuse a case that is expected to go past its [limits]."""
    size = estimate(case, ranks, mesh_cells)
    memory = case.limits.memory or machines * machine_memory()
    problems = []
    if size.cells > case.limits.cells:
        problems.append(
            f"{case.source}: limits.cells: the case needs about {size.cells:.2g} cells, over the "
            f"limit of {case.limits.cells:,}. {size.cure}; or raise limits.cells."
        )
    if size.memory > memory:
        problems.append(
            f"{case.source}: limits.memory: the case needs about {size.memory / 1e9:.3g} GB, over "
            f"the limit of {memory / 1e9:.3g} GB. {size.cure}; or raise limits.memory."
        )
    if problems:
        raise CaseError(*problems)

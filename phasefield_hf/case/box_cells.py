"""How fine the cells of a box must be for its regions, boundaries, wells and probes."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.regions import OF_CRACKS, in_bulk, is_aligned, slabs
from phasefield_hf.case.schema import BOX_FACES, Case, Point, Profile, RandomField, Variation

#: By dimension: cells gain this size for each unit of distance from a face, and from a point.
FROM_FACES, FROM_POINTS = {2: 0.1, 3: 0.15}, {2: 0.07, 3: 0.2}
#: So many cells span a side of the box, and the length that diffusion has gone by the first row.
ACROSS, DIFFUSED = 10, 4
#: By dimension, the most squares or cubes that filling the box evenly may take.
BUDGET = {2: 20_000, 3: 4_000}
#: A log has a plane of nodes at each of so many rows, and at least so many cells along it.
LOG_ROWS = 100
#: No cell is made smaller than this part of the box.
SMALLEST = 1e-6


def bulk_variations(case: Case) -> list[Variation]:
    return [how for key, how in case.variations if key not in OF_CRACKS]


def diffusion_length(case: Case, of_heat: bool) -> float:
    """sqrt(c t) by the first row of the history, in the slowest rock that conducts at all."""
    rates = []
    for rock in case.rocks:
        nu = rock.poissons_ratio
        if of_heat and case.solves_heat and rock.thermal_conductivity and rock.heat_capacity:
            rates.append(rock.thermal_conductivity / rock.heat_capacity)
        elif not of_heat and case.fluid and rock.permeability:
            stiffness = rock.youngs_modulus * (1 - nu) / ((1 + nu) * (1 - 2 * nu))
            storage = rock.porosity / case.fluid.bulk_modulus + rock.biot_coefficient**2 / stiffness
            rates += [rock.permeability / (case.fluid.viscosity * storage)] if storage else []
    return math.sqrt(min(rates, default=math.inf) * case.time.end / case.time.steps)


def largest_cell(case: Case) -> float:
    size, n = case.domain.size or (), case.domain.dimension
    if case.mesh.max_size:
        return case.mesh.max_size
    wanted = [f.correlation_length / 2 for f in bulk_variations(case) if isinstance(f, RandomField)]
    wanted += [min(size) / ACROSS] * (not case.has_band)
    affordable = (math.prod(size) / BUDGET[n] * 4**case.has_band) ** (1 / n)
    return min(max(size) / ACROSS, max(min(wanted, default=math.inf), affordable))


def at_faces(case: Case) -> dict[str, float]:
    """The size that each drained, fed, cooled or loaded face needs across it."""
    flow, heat = (diffusion_length(case, of_heat) / DIFFUSED for of_heat in (False, True))
    sizes, size = {}, case.domain.size or ()
    for name, side in case.boundaries.items():
        wanted = [flow] * (side.pressure is not None or bool(side.influx))
        wanted += [heat] * (side.temperature is not None)
        wanted += [min(size) / (2 * ACROSS)] * bool(side.traction or side.normal_load)
        if wanted and name in BOX_FACES:
            sizes[name] = max(min(wanted), SMALLEST * max(size))
    return sizes


def is_graded(case: Case) -> bool:
    """With `mesh.max_size` the cells are even. With cracks they follow those."""
    return not (case.has_band or case.mesh.max_size)


def at_points(case: Case) -> list[tuple[Point, float]]:
    """Wells and probes, each with the size that it needs."""
    if not is_graded(case):
        return []
    wells = [point for well in case.injections for point in well.points]
    size, gain = case.domain.size or (), FROM_POINTS[case.domain.dimension]
    diffused = min(diffusion_length(case, of_heat) for of_heat in (False, True))
    gaps = {p.point: min(math.dist(p.point, w) for w in wells) for p in case.probes if wells}
    nearest = min([min(size) / ACROSS, diffused, *filter(None, gaps.values())])
    marks = [(well, gain * nearest) for well in wells]
    marks += [(probe, gain * gap / 2) for probe, gap in gaps.items() if gap]
    return [(point, max(side, SMALLEST * max(size))) for point, side in marks]


def planes(case: Case, axis: int) -> NDArray:
    """The places of the nodes along an axis, for a box with no cracks."""
    assert case.domain.size
    extent, largest, n = case.domain.size[axis], largest_cell(case), case.domain.dimension
    fixed = [0.0, extent]
    for region in filter(is_aligned, in_bulk(case).values()):
        fixed += [end / way[axis] for way, span in slabs(region, n) if way[axis] for end in span]
    fixed += [support.point[axis] for support in case.supports]
    marks = []
    if is_graded(case):
        largest = min(largest, extent / (ACROSS if n == 2 else 2))
        faces = {BOX_FACES[name]: side for name, side in at_faces(case).items()}
        marks = [(end * extent, side) for (own, end), side in faces.items() if own == axis]
        # Where two rocks meet, each drains into the other.
        marks += [(place, diffusion_length(case, False)) for place in fixed[2 : 2 + ACROSS]]
    for log in (f for f in bulk_variations(case) if isinstance(f, Profile) and f.axis == axis):
        fixed += log.positions if len(log.positions) <= LOG_ROWS else ()
        largest = min(largest, case.mesh.max_size or extent / LOG_ROWS * (n - 1) ** 2)
    stops = np.unique(np.clip(fixed, 0, extent))
    stops = np.r_[stops[:-1][np.diff(stops) > 1e-3 * SMALLEST * extent], extent]
    stops[0] = 0.0
    nodes = [stops[:1]]
    for low, high in pairwise(stops):
        steps = np.geomspace(1e-3 * SMALLEST, 0.5, 400)
        x = low + (high - low) * np.r_[0, steps, 1 - steps[-2::-1], 1]
        sides = [max(side, SMALLEST * extent) + FROM_FACES[n] * abs(x - at) for at, side in marks]
        density = 1 / np.min([np.full_like(x, largest), *sides], axis=0)
        count = np.r_[0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2)]
        even = np.linspace(0, count[-1], math.ceil(count[-1] * (1 - 1e-9)) + 1)
        nodes.append(np.r_[np.interp(even[1:-1], count, x), high])
    return np.concatenate(nodes)

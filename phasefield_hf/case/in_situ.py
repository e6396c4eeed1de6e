"""The in-situ state at a place. Compression is positive."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefield_hf.case.schema import Case, InSitu, Point, Rock

#: The keys of the stress tensor's entries.
KEYS = [[f"sigma_{min(i, j)}{max(i, j)}" for j in "xyz"] for i in "xyz"]


def stress_tensor(state: InSitu, dimension: int) -> NDArray:
    """At the origin."""
    return np.array([[getattr(state, key) for key in row] for row in KEYS])[:dimension, :dimension]


def stress_gradient(state: InSitu, dimension: int, size: int | None = None) -> NDArray:
    """(size, size, dimension). The tensor is as large as the space, unless it has a `size`."""
    given, level, size = state.gradient or {}, np.zeros(dimension), size or dimension
    return np.array([[given.get(key, level) for key in row[:size]] for row in KEYS[:size]])


def stress_at(state: InSitu, points: ArrayLike) -> NDArray:
    """(..., 3, 3), in plane strain too."""
    gradient = stress_gradient(state, np.shape(points)[-1], 3)
    return stress_tensor(state, 3) + np.inner(points, gradient)


def pressure_at(state: InSitu, points: ArrayLike) -> NDArray:
    gradient = (state.gradient or {}).get("pore_pressure", np.zeros(np.shape(points)[-1]))
    return state.pore_pressure + np.inner(points, gradient)


def temperature_at(state: InSitu, points: ArrayLike) -> NDArray:
    gradient = (state.gradient or {}).get("temperature", np.zeros(np.shape(points)[-1]))
    return (state.temperature or 0.0) + np.inner(points, gradient)


def least_stress(state: InSitu, point: Point) -> float:
    return float(np.linalg.eigvalsh(stress_at(state, point)[: len(point), : len(point)])[0])


def ground_at(case: Case, point: Point) -> tuple[Rock, InSitu]:
    """Regions by physical name are left out: only the mesh knows where they are."""
    for region in reversed(case.regions):
        spans = zip(point, (region.x, region.y, region.z), strict=False)
        if region.name is None and all(not span or span[0] <= x <= span[1] for x, span in spans):
            return region.rock, region.in_situ
    return case.rock, case.in_situ

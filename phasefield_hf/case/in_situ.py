"""The in-situ state at a place. Compression is positive."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefield_hf.case.regions import depth_in
from phasefield_hf.case.schema import Case, InSitu, Point, Rock
from phasefield_hf.case.varying import NONE, Arrays, value_at

#: The keys of the stress tensor's entries.
KEYS = [[f"sigma_{min(i, j)}{max(i, j)}" for j in "xyz"] for i in "xyz"]


def stress_tensor(state: InSitu, dimension: int) -> NDArray:
    """At the origin."""
    return np.array([[getattr(state, key) for key in row] for row in KEYS])[:dimension, :dimension]


def stress_gradient(state: InSitu, dimension: int, size: int | None = None) -> NDArray:
    """(size, size, dimension). The tensor is as large as the space, unless it has a `size`."""
    given, level, size = state.gradient or {}, np.zeros(dimension), size or dimension
    return np.array([[given.get(key, level) for key in row[:size]] for row in KEYS[:size]])


def stress_at(state: InSitu, points: ArrayLike, arrays: Arrays = NONE) -> NDArray:
    """(..., 3, 3), in plane strain too."""
    gradient = stress_gradient(state, np.shape(points)[-1], 3)
    stress = stress_tensor(state, 3) + np.inner(points, gradient)
    for key in state.varying.keys() & np.ravel(KEYS):
        excess = value_at(state, key, points, arrays) - getattr(state, key)
        stress += np.multiply.outer(excess, np.array(KEYS) == key)
    return stress


def _scalar_at(key: str, state: InSitu, points: ArrayLike, arrays: Arrays = NONE) -> NDArray:
    gradient = (state.gradient or {}).get(key, np.zeros(np.shape(points)[-1]))
    return np.nan_to_num(value_at(state, key, points, arrays)) + np.inner(points, gradient)


pressure_at = partial(_scalar_at, "pore_pressure")
temperature_at = partial(_scalar_at, "temperature")


def least_stress(state: InSitu, point: Point) -> float:
    return float(np.linalg.eigvalsh(stress_at(state, point)[: len(point), : len(point)])[0])


def ground_at(case: Case, point: Point) -> tuple[Rock, InSitu]:
    """Named regions and the mesh's arrays are left out: only the mesh knows where they are."""
    rock, state = case.rock, case.in_situ
    for region in case.regions:
        if region.name is None and depth_in(region, np.array(point)) >= 0:
            rock, state = region.rock, region.in_situ
    keys = [key.replace("toughness", "energy") for key in rock.varying]
    here: dict[str, Any] = {key: float(value_at(rock, key, point)) for key in keys}
    return replace(rock, **here, varying={}), state

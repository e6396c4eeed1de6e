"""The values of a number of [rock] or [in_situ] that varies from place to place."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefield_hf.case.schema import CellArray, InSitu, Profile, RandomField, Rock

#: A mesh holds the user's arrays under this prefix.
GIVEN = "given."
#: A random field is a sum of so many waves. Its logarithm stays within so many deviations.
MODES, TAIL = 1000, 5.0
#: A mesh's arrays, with a row for each of the points in hand.
Arrays = Mapping[str, NDArray]
NONE: Arrays = {}


def value_at(part: Rock | InSitu, key: str, points: ArrayLike, arrays: Arrays = NONE) -> NDArray:
    """NaN where it is not given. An array of the mesh that is not among `arrays` has its mean."""
    points, value = np.asarray(points, dtype=float), getattr(part, key)
    values = np.full(points.shape[:-1], math.nan if value is None else value)
    if key == "fracture_energy" and "fracture_toughness" in part.varying:
        assert isinstance(part, Rock)
        modulus, ratio = (
            value_at(part, k, points, arrays) for k in ("youngs_modulus", "poissons_ratio")
        )
        values *= part.youngs_modulus / modulus * (1 - ratio**2) / (1 - part.poissons_ratio**2)
        if toughness := part.varying["fracture_toughness"]:
            values *= (_sampled(toughness, points, arrays) / toughness.mean) ** 2
    elif variation := part.varying.get(key):
        values[...] = _sampled(variation, points, arrays)
    return values


def _sampled(variation: CellArray | Profile | RandomField, points: NDArray, arrays: Arrays) -> Any:
    if isinstance(variation, CellArray):
        return arrays.get(GIVEN + variation.field, variation.mean)
    if isinstance(variation, Profile):
        return np.interp(points[..., variation.axis], variation.positions, variation.values)
    if not points.size:
        return variation.mean
    n, spread = points.shape[-1], log_deviation(variation)
    normal = _waves(n, variation.correlation_length, variation.seed)(points.reshape(-1, n).T)
    normal = np.clip(normal, -TAIL, TAIL).reshape(points.shape[:-1])
    return variation.mean * np.exp(spread * normal - spread**2 / 2)


def log_deviation(field: RandomField) -> float:
    return math.sqrt(math.log1p((field.deviation / field.mean) ** 2))


@cache
def _waves(dimension: int, length: float, seed: int) -> Any:
    """A standard normal field that is a function of the place alone, whatever the mesh."""
    import gstools  # Few cases need it.

    model = gstools.Gaussian(dim=dimension, var=1.0, len_scale=length)
    return gstools.field.generator.RandMeth(model, mode_no=MODES, seed=seed)

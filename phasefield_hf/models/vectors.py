"""Algebra on arrays whose rows are vectors."""

import numpy as np
from numpy.typing import NDArray


def unit(vectors: NDArray) -> NDArray:
    """Zero stays zero."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def dot(first: NDArray, second: NDArray) -> NDArray:
    return np.einsum("...i,...i->...", first, second)


def applied(tensors: NDArray, vectors: NDArray) -> NDArray:
    return np.einsum("...ij,...j->...i", tensors, vectors)


def across(vectors: NDArray, axes: NDArray) -> NDArray:
    """Unit vectors along the parts of `vectors` that are normal to unit `axes`."""
    return unit(vectors - dot(vectors, axes)[..., None] * axes)

"""Anderson acceleration of the staggered fixed point."""

from __future__ import annotations

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray


class Anderson:
    """Extrapolates from the last `depth` iterates, and forgets them when the residual grows.

    A growing residual means that the crack is running. Extrapolation would then lead back to
    the unstable equilibrium that it is leaving.
    """

    def __init__(self, comm: MPI.Comm, owned: int, depth: int) -> None:
        self._comm, self._owned, self._depth = comm, owned, depth
        self._images: list[NDArray] = []
        self._residuals: list[NDArray] = []
        self._norm = np.inf

    def next(self, iterate: NDArray, image: NDArray) -> NDArray:
        residual = (image - iterate)[: self._owned]
        norm = self._comm.allreduce(residual @ residual)
        keep = slice(-self._depth, None) if norm < self._norm and self._depth else slice(0)
        self._norm = norm
        self._images = [*self._images[keep], image.copy()]
        self._residuals = [*self._residuals[keep], residual]
        if len(self._images) == 1:
            return image
        steps = np.diff(self._residuals, axis=0)
        gram = self._comm.allreduce(steps @ np.vstack([steps, residual]).T)
        weights = np.linalg.lstsq(gram[:, :-1], gram[:, -1], rcond=1e-10)[0]
        return image - weights @ np.diff(self._images, axis=0)

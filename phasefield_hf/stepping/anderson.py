"""Acceleration of the staggered fixed point."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.parallel import largest, total

DEPTH = 5
#: The overshoots that cost no pause.
TOLERATED = 2
#: Successive changes of d count as one drift if the cosine between them is above this.
PARALLEL = 0.97
#: Over-relaxation along a drift changes d by at most this, and by at most this factor.
LARGEST_CHANGE, LONGEST = 0.1, 30


class Anderson:
    """Extrapolates from the last iterates while they contract, and over-relaxes while they drift.

    A residual that grows means that the crack is leaving an unstable equilibrium. Anderson's
    extrapolation would lead back to it, so it is never taken against the plain iteration.
    """

    def __init__(self, comm: MPI.Comm, owned: int) -> None:
        self._comm, self._owned = comm, owned
        self._images: list[NDArray] = []
        self._residuals: list[NDArray] = []
        self._leapt, self._setbacks, self._pause = False, 0, 0

    def _dot(self, first: NDArray, second: NDArray) -> NDArray:
        return total(self._comm, first[..., : self._owned] @ second[..., : self._owned].T)

    def next(self, iterate: NDArray, image: NDArray) -> NDArray:
        residual = image - iterate
        self._images = [*self._images[-DEPTH:], image.copy()]
        self._residuals = [*self._residuals[-DEPTH:], residual]
        if len(self._images) == 1:
            return image
        pair = np.array(self._residuals[-2:])
        (before, overlap), (_, now) = self._dot(pair, pair)
        # Leaps that overshoot again and again can form a cycle, so they earn longer pauses.
        if self._leapt and now > before and overlap < 0:
            self._setbacks += 1
            self._pause = 3 * (self._setbacks - TOLERATED)
        self._leapt, self._pause = self._pause <= 0, self._pause - 1
        if now < before and self._leapt:
            steps = np.diff(self._residuals, axis=0)
            weights = np.linalg.lstsq(self._dot(steps, steps), self._dot(steps, residual), 1e-10)[0]
            guess = image - weights @ np.diff(self._images, axis=0)
            if self._dot(guess - iterate, residual) > 0:
                return guess
        del self._images[:-1], self._residuals[:-1]
        if overlap < -0.5 * np.sqrt(before * now):  # to and fro
            self._leapt = False
            return iterate + residual / 2
        if not self._leapt or overlap <= PARALLEL * np.sqrt(before * now):
            self._leapt = False
            return image
        return (
            iterate + np.clip(LARGEST_CHANGE / largest(self._comm, residual), 1, LONGEST) * residual
        )

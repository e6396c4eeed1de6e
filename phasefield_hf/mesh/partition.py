"""Deals cells out to the ranks, so that each has its share of two kinds of cell.

Work follows the fine cells and memory all of them, so no one weight balances both. But one plane
can halve two sets at once. The ranks are halved again and again by such planes, which all ranks
find alike from a sample of the cells.
"""

import math

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.parallel import highest, joined, total

#: A rank may hold this many times its share of either kind before cells are dealt out anew.
IMBALANCE = 1.15
#: The cells of each kind that are sampled for each rank, and the most for all.
SAMPLE, MOST = 2000, 200_000
#: Of the planes that miss a kind's share by no more than this, that which cuts fewest cells wins.
SLACK = 0.02
#: How often the search for such a plane is narrowed.
ZOOMS = 4


def is_balanced(comm: MPI.Comm, heavy: NDArray) -> bool:
    """Whether each rank has about its share of all cells, and of those that `heavy` masks."""
    return imbalance(comm, heavy) <= IMBALANCE


def imbalance(comm: MPI.Comm, heavy: NDArray) -> float:
    """The most that a rank has of either kind, but for one cell, over the mean."""
    counts = len(heavy), heavy.sum()
    mean = total(comm, counts) / comm.size
    return float(((highest(comm, counts) - 1) / (mean + 1e-300)).max())


def owners(comm: MPI.Comm, corners: NDArray, heavy: NDArray) -> NDArray:
    """The rank for each cell, given by its corners."""
    centres, sizes = corners.mean(axis=1), np.ptp(corners, axis=1).max(axis=1)
    random, count = np.random.default_rng(comm.rank), min(SAMPLE * comm.size, MOST)
    # No plane should meet a whole row of a lattice at once.
    centres = centres + 0.05 * sizes[:, None] * random.uniform(-1, 1, centres.shape)
    weight = np.maximum(total(comm, [(~heavy).sum(), heavy.sum()]) / count, 1)[heavy.astype(int)]
    taken = random.random(len(heavy)) * weight < 1
    sample = joined(comm, np.c_[centres, sizes, heavy, weight][taken])
    ranks = np.zeros(len(heavy), dtype=np.int32)

    def halve(sample: NDArray, cells: NDArray, count: int) -> None:
        if count > 1 and len(sample) and len(cells):
            normal, height = _plane(sample, count // 2 / count)
            above, beyond = sample[:, :-3] @ normal > height, centres[cells] @ normal > height
            ranks[cells[beyond]] += count // 2
            halve(sample[~above], cells[~beyond], count // 2)
            halve(sample[above], cells[beyond], count - count // 2)

    halve(sample, np.arange(len(heavy)), comm.size)
    return ranks


def _plane(sample: NDArray, share: float) -> tuple[NDArray, float]:
    """The normal and height of one that has `share` of both kinds below it."""
    centres, (sizes, heavy, weight) = sample[:, :-3], sample[:, -3:].T
    normals, lead = _directions(centres.shape[1]), heavy > 0 if heavy.any() else heavy == 0
    for _ in range(ZOOMS):
        along = normals @ centres.T
        heights = np.quantile(along[:, lead], share, axis=1)
        along -= heights[:, None]
        excess = (along <= 0) @ weight / weight.sum() / share - 1
        miss, cut = np.abs(excess), (np.abs(along) < 2 * sizes) @ weight
        best = np.where(miss <= miss.min() + SLACK, cut, math.inf).argmin()
        plane = normals[best], heights[best]
        if miss.min() < SLACK or excess.min() * excess.max() > 0:
            break
        # The right one lies between one that takes too many and one that takes too few.
        near = normals[excess > 0] @ normals[excess < 0].T
        many, few = np.unravel_index(near.argmax(), near.shape)
        normals = np.linspace(normals[excess > 0][many], normals[excess < 0][few], 16)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return plane


def _directions(dimension: int) -> NDArray:
    """Spread evenly all round."""
    if dimension == 2:
        angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)
        return np.c_[np.cos(angle), np.sin(angle)]
    z, turn = np.linspace(-1, 1, 200), np.pi * (3 - 5**0.5) * np.arange(200)
    return np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]

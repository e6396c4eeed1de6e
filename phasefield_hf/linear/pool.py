"""The small solvers that a model asks for, kept so that they can be freed together."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray
from ufl import Form

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.linear.scalar import ScalarSolver
from phasefield_hf.linear.transport import TransportSolver


class Pool:
    def __init__(self) -> None:
        self.made: list[Any] = []

    def scalar(
        self, space: Discretisation, unknown: Unknown, easy: bool
    ) -> Callable[[NDArray, bool], NDArray]:
        self.made.append(ScalarSolver(space, unknown, easy))
        return self.made[-1].solve

    def transport(
        self, space: Discretisation, unknowns: list[Unknown], advection: list[Form]
    ) -> TransportSolver:
        self.made.append(TransportSolver(space, unknowns, advection))
        return self.made[-1]

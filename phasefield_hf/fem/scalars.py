"""Unknowns that are single numbers, and that are joined to some values of the fields."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.typing import NDArray
from ufl.core.expr import Expr


class Links(NamedTuple):
    """Each joins a value of the field, which this rank owns, to one of the scalars."""

    symbol: Expr
    entries: NDArray
    scalars: NDArray


class Slopes(NamedTuple):
    """For each link, of the residual that is named first against the unknown named second."""

    field_field: NDArray
    field_scalar: NDArray
    scalar_field: NDArray
    scalar_scalar: NDArray


class Scalars(ABC):
    #: The same on all ranks, and changed in place.
    values: NDArray
    links: list[Links]
    #: As for an Unknown. A relaxation is a slope for each scalar.
    unit: float
    weight: float
    relaxation: NDArray
    #: The fields that are solved in one block with them. Their links must be symmetric.
    block: tuple[Expr, ...]

    @abstractmethod
    def residuals(self) -> tuple[list[NDArray], NDArray]:
        """What each link adds to its field's residual; and the scalars', summed over the ranks."""

    @abstractmethod
    def imbalance(self) -> float:
        """The largest of the scalars' residuals, over the terms that it sums."""

    @abstractmethod
    def slopes(self) -> tuple[list[Slopes], NDArray]:
        """Those of the links, and what each scalar's residual has beside them."""

"""The two seams of a crack: what it is on the mesh, and what is between its faces.

Every method is collective.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.models.interface import Nonlinearity


class Jumps(NamedTuple):
    """The opening and the slip at the nodes, and the paper's opening as an expression."""

    opening: NDArray
    slip: NDArray
    pointwise: Expr


class Fracture(Protocol):
    """How cracks lie on the mesh. It gives them their area, their opening and their slip."""

    def begin_step(self) -> None: ...

    def follow_damage(self, monotone: bool) -> None:
        """Renew the area, after the phase field or the normals have changed."""

    def update(self, monotone: bool) -> float:
        """Renew the opening after a solve. Returns its relative change, if that feeds back."""

    def remember(self) -> None:
        """Update the history that follows from the rock's deformation."""

    def orientation(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        """Their normals, and a measure from 0 where a crack has one to 1 at a junction."""

    def size(self) -> float:
        """The length or area on this mesh, without its mirror images."""

    def jumps(self) -> Jumps: ...


class Filling(Protocol):
    """What is between the faces: the paper's one fluid, or a fluid of their own and contact."""

    nonlinearity: Nonlinearity | None
    #: The symbol of the pressure there.
    pressure: Expr

    def start(self, damage: NDArray, first: int, at_rest: bool, whole: NDArray) -> None:
        """Give their state to the cracks from number `first` on.

        `damage` is the initial damage of all. They are `at_rest` at time 0, and otherwise new.
        """

    def relaid(self) -> None:
        """Mend what has been carried to a mesh that is made anew, once that has its area."""

    def begin_step(self, step: float) -> None: ...

    def update(self) -> float:
        """Follow a solve. Returns about how much that will change the next."""

    def remember(self) -> None:
        """Update the history that follows from the rock's deformation."""

    def accept(self, start: float, step: float) -> None:
        """Update that which follows from the step."""

    def inflow(self) -> NDArray:
        """How readily each node takes fluid from a well."""

    def slip_and_parting(self, jumps: Jumps) -> tuple[NDArray, NDArray]:
        """At the nodes: the slip that is no elastic shear, and how far the faces are apart."""

    def tractions(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        """The effective normal stress on the faces, and their shear."""

    def turnable(self) -> NDArray:
        """The cells whose normal may follow the phase field."""

    def breakable(self) -> NDArray | float:
        """1 at the nodes that may break in the next stagger, and 0 at the others."""

    def warnings(self) -> Iterable[str]: ...

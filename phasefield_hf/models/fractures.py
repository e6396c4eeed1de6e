"""The seam for a model's cracks as a whole: bands of phase field, thin layers, or both."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.models.interface import Nonlinearity, SolveDamage

#: Without a floor, a suction of this part of Young's modulus is absurd.
ABSURD = 0.01
#: Points within so many L of a thin crack are on it, as they would be on a band.
REACH = 0.9


class Nodal(NamedTuple):
    """The pressure is absolute, and the opening is the integral one."""

    damage: NDArray
    pressure: NDArray
    opening: NDArray
    slip: NDArray


class Place(NamedTuple):
    """The cells of this rank that hold a point, and the weights of their nodes at it."""

    cells: NDArray
    weights: NDArray


class Intake(NamedTuple):
    """How readily each node takes fluid from a well, and over about what distance they do."""

    density: NDArray
    radius: float


class Faces(NamedTuple):
    """A row for each of this rank's pieces of the cracks."""

    areas: NDArray
    #: The seismic moment of each unit of its slip.
    moments: NDArray
    slip: NDArray
    #: How far its faces are apart.
    parted: NDArray


class Holding(NamedTuple):
    """Faces that a front may meet: the effective stress there, their laws, and their state."""

    stress: NDArray
    friction: NDArray
    cohesion: NDArray
    #: That of the rock in tension.
    strength: NDArray
    shut: NDArray
    stuck: NDArray


class Fractures(Protocol):
    """Every method is collective."""

    #: Those whose equations are not linear.
    cells: NDArray
    #: The symbol of the pressure in them, and the nodes' volumes in its equation.
    pressure: Expr
    volumes: NDArray
    nonlinearity: Nonlinearity | None

    def start(self, solve_damage: SolveDamage) -> None:
        """Set their state at time 0."""

    def prepare_step(self) -> None:
        """Set what their content of fluid depends on, before added physics reads that."""

    def begin_step(self, start: float, step: float) -> None: ...

    def update(self, monotone: bool) -> float:
        """Follow a solve with the lagged fields. Returns the relative change that feeds back."""

    def remember(self) -> None:
        """Update the history that follows from the rock's deformation."""

    def accept(self, start: float, step: float) -> None:
        """Update that, and all that follows from the step."""

    def size(self) -> float:
        """Their length or area on this mesh, without its mirror images."""

    def wet(self) -> NDArray:
        """A mask of the nodes that have some of their area."""

    def broken(self) -> NDArray:
        """A mask of the nodes in their core."""

    def touches(self, point: NDArray) -> bool:
        """Whether a well there feeds them."""

    def inflow(self) -> NDArray:
        """How readily each node takes fluid from a well."""

    def intake(self, point: NDArray) -> Intake:
        """The same for a well at a point."""

    def degradation(self) -> NDArray:
        """The part of its stiffness that the rock has at each node."""

    def fluid_pressure(self) -> NDArray:
        """At the nodes, with the in-situ one."""

    def nodal(self) -> Nodal: ...

    def pointwise(self, cells: NDArray) -> NDArray:
        """The paper's opening, as a mean over each of these cells."""

    def probed(self, point: NDArray, place: Place) -> Place:
        """Where a probe reads their values, which has this `place` in the rock."""

    def faces(self) -> Faces: ...

    def points(self, added: dict[str, NDArray]) -> dict[str, NDArray]:
        """The columns of cracks.csv, with those of these nodal fields."""

    def warnings(self) -> Iterable[str]: ...

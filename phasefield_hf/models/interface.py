"""All that the stepping knows of a model on a mesh. It is private."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray
from ufl import Form
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Crack
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.scalars import Scalars
from phasefield_hf.fem.symbols import Pairs, Unknown
from phasefield_hf.mesh.build import Zone
from phasefield_hf.mesh.data import MeshData

#: Gives the field at which a linear residual equals a nodal source. With True, its matrix is
#: assembled again first.
Solve = Callable[[NDArray, bool], NDArray]


class Transport(Protocol):
    """Solves for fields that a flow carries, so that they have no new highs or lows."""

    def solve(self, fixed: NDArray, inflows: list[tuple[NDArray, NDArray]]) -> float:
        """Returns the residual that the `fixed` nodes of the first field are left with, in all.

        Each field has nodal volumes that enter from outside, and those times their values.
        """

    def smearing(self) -> float:
        """What the last solve's upwinding has dissipated, over what the equations have."""


class LinearSolvers(Protocol):
    def scalar(self, space: Discretisation, unknown: Unknown, easy: bool) -> Solve:
        """It is `easy` if its matrix is constant and well conditioned."""

    def transport(
        self, space: Discretisation, unknowns: list[Unknown], advection: list[Form]
    ) -> Transport:
        """`advection` has a form for each unknown, or none at all."""


@dataclass(frozen=True)
class History:
    """A field that outlives a step: it is rolled back, carried to a new mesh and checkpointed."""

    symbol: Expr
    #: Is given its value at the start of each step.
    before: Expr | None = None
    #: It lives in the fine zone, and new fine cells take the value at the zone's old edge.
    extended: bool = False


@dataclass(frozen=True)
class Damage:
    """The phase field, which is staggered with the other unknowns."""

    unknown: Unknown
    zone: Zone
    #: Nodes above this value are in a crack.
    broken: float
    #: A crack has moved on once the field has passed its former peak by this much somewhere.
    advance: float


@dataclass(frozen=True)
class Onset:
    """Where whole rock is nearest to breaking."""

    #: Its tension over its strength.
    ratio: float
    #: The cracks that would start there, and the points that need fine cells.
    cracks: tuple[Crack, ...]
    targets: NDArray
    zone: Zone
    #: Whether the cells there are fine enough to tell.
    resolved: bool


class Nonlinearity(Protocol):
    """What Newton's method has to know of residuals that are not linear. Collective."""

    def begin_step(self) -> bool:
        """Set the switches that last for a step. Returns whether any has changed."""

    def switch(self, near: bool) -> bool:
        """Flip those that the iterate contradicts. Returns whether there were any.

        It is `near` if it is close to the solution with the switches as they are.
        """

    def overshoot(self, rise: Callable[[Expr], tuple[NDArray, NDArray]]) -> float:
        """An update over the largest that is safe. `rise` gives an unknown and its update."""

    def linearise(self, first: bool) -> None:
        """Take note of the iterate that the next update starts from."""

    def unchanged(self) -> bool:
        """Whether the last update has left the Jacobian near enough as it was."""

    def assembling(self) -> Pairs:
        """Take note of a new Jacobian. Returns the blocks that a rough one may leave stale."""


class BoundModel(ABC):
    """A model on one mesh. Every method is collective."""

    space: Discretisation
    #: By the name that each is stored under.
    history: dict[str, History]
    #: The history that is no field, and that all ranks hold alike. Its arrays are replaced whole.
    tables: dict[str, NDArray]
    #: Outside these cells the residuals are linear, and stay the same throughout a step.
    changing: NDArray
    #: Blocks of the Jacobian that are zero in this case.
    uncoupled: Pairs = ()
    #: The fields that `update` changes, and those that the nonlinearity switches.
    lagged: tuple[Expr, ...] = ()
    switches: tuple[Expr, ...] = ()
    #: Whether `update` solves for fields that span the mesh, which change all residuals.
    lags_everywhere = False
    nonlinearity: Nonlinearity | None = None
    damage: Damage | None = None
    #: Unknowns that are no fields. `set_up` makes them.
    scalars: Scalars | None = None

    @abstractmethod
    def set_up(self) -> None:
        """Give the materials and supports their values."""

    @abstractmethod
    def unknowns(self) -> list[Unknown]:
        """Those that are solved together. The first also has to converge on its own scale."""

    @abstractmethod
    def start(self, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        """Set the state at time 0. `solve_damage` takes two bounds and a tolerance."""

    @abstractmethod
    def events(self) -> Iterable[float]:
        """The times at which a load jumps, and a step has to end."""

    @abstractmethod
    def begin_step(self, start: float, step: float) -> None:
        """Set the loads of a step."""

    @abstractmethod
    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        """Bring the history up to date. `reaction` gives an unknown's residual at all nodes."""

    @abstractmethod
    def row(self, effort: dict[str, float]) -> dict[str, float]:
        """The columns of history.csv, with the solver's `effort` among them."""

    def summary(self) -> dict[str, Any]:
        """Its entries of summary.json."""
        return {}

    @abstractmethod
    def fields(self) -> MeshData:
        """This rank's cells, with the fields to write."""

    @abstractmethod
    def cracks(self) -> dict[str, NDArray]:
        """The columns of cracks.csv."""

    @abstractmethod
    def warnings(self, finished: bool) -> Iterable[str]:
        """What a user should know of the present state."""

    def update(self, monotone: bool) -> float:
        """Follow a solve with the lagged fields. Returns their relative change, if it feeds back.

        With `monotone`, here and below, nothing that has switched on may switch off.
        """
        return 0.0

    def first_load(self) -> tuple[list[Unknown], NDArray] | None:
        """If the state at time 0 has to be solved for: its unknowns, and the load on the first."""
        return None

    def settled(self) -> None:
        """Take what was solved for as the state at time 0."""
        raise NotImplementedError

    def outdated(self, start: float, step: float) -> bool:
        """Whether a solved step calls for other unknowns, and so for a model that is made anew."""
        return False

    def breaches(self) -> Iterable[str]:
        """A warning for each demand of physics that a solved step breaks."""
        return ()

    def onset(self) -> Onset | None:
        """None if no crack can start."""
        return None

    def outgrown(self) -> Crack | None:
        """The crack as it is, if it should go on with twice the L, on a new mesh."""
        return None

    def inherit(self, old: Any) -> None:
        """Take over the state of the model that has been `outgrown`, once the crack is laid."""
        raise NotImplementedError

    def longest_step(self, start: float, stop: float) -> float:
        return math.inf

    # A model whose damage can grow has the following too.

    def lay(self, first: int, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        """Break the rock along the case's cracks from number `first` on, in the present state."""
        raise NotImplementedError

    def follow_damage(self, monotone: bool) -> None:
        """Update what depends on the phase field, before a solve."""
        raise NotImplementedError

    def reorient(self) -> None:
        """Update what is renewed only when a crack has moved on."""
        raise NotImplementedError

    def damage_bounds(self) -> tuple[NDArray, NDArray]:
        raise NotImplementedError

    def crack_size(self) -> float:
        """The length or area of the cracks."""
        raise NotImplementedError

    def remeshed(self) -> None:
        """Mend what carrying the history to a new mesh has blurred."""
        raise NotImplementedError

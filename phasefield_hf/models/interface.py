"""All that the stepping knows of a model on a mesh. It is private."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray
from ufl import Form
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Crack
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.scalars import Scalars
from phasefield_hf.fem.symbols import History, Pairs, Unknown
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.sharp.midlines import Midlines
from phasefield_hf.mesh.zone import Zone

#: Gives the field at which a linear residual equals a nodal source. With True, its matrix is
#: assembled again first.
Solve = Callable[[NDArray, bool], NDArray]
#: Solves for the phase field between two bounds, to a tolerance.
SolveDamage = Callable[[NDArray, NDArray, float], None]
#: Solves for some unknowns alone, with a load on the first.
Balance = Callable[[list[Unknown], NDArray], None]
#: Gives an unknown's residual at all nodes.
Reaction = Callable[[Expr], NDArray]
#: History that is no field, and that all ranks hold alike. Its arrays are replaced whole.
Tables = dict[str, NDArray]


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
class Damage:
    """The phase field, which is staggered with the other unknowns."""

    unknown: Unknown
    zone: Zone
    #: Nodes above this value are in a crack.
    broken: float
    #: A crack has moved on once the field has passed its former peak by this much somewhere.
    advance: float


class Tips(NamedTuple):
    """The tips of the cracks, or points on their fronts, and the ways that they head."""

    points: NDArray
    onward: NDArray


@dataclass(frozen=True)
class Nucleation:
    """Where whole rock is nearest to breaking."""

    #: Its tension over its strength.
    ratio: float
    #: The cracks that would start there, and the points that need fine cells.
    cracks: tuple[Crack, ...]
    targets: NDArray
    zone: Zone
    #: Whether the cells there are fine enough to tell.
    resolved: bool
    #: If they go on from the tips of layers, the numbers of those.
    parents: tuple[int, ...] = ()
    #: About the time in which the fluid would double their size, if L has to keep up with that.
    time_scale: float = math.inf
    #: Whether rock is past its strength in a layer that is too thin for a new crack of this L.
    waiting: bool = False


class Outgrown(NamedTuple):
    """The cracks as they are, when they should go on with twice the L."""

    cracks: tuple[Crack, ...]
    #: Where their wakes can be sharp: their lines. Only their tips then need breaking again.
    midlines: Midlines | None


class Nonlinearity(Protocol):
    """What Newton's method has to know of residuals that are not linear. Collective."""

    #: The fields that hold its active set.
    active_set: tuple[Expr, ...]

    def begin_step(self) -> bool:
        """Guess the step's active set. Returns whether it has changed."""

    def update_active_set(self, near: bool) -> bool:
        """Change it where the iterate contradicts it. Returns whether it did anywhere.

        The iterate is `near` if it is close to the solution with the set as it is.
        """

    def is_stalled(self) -> bool:
        """Whether the changes of that set have gone on for so long that a solve should give up."""

    def step_excess(self, rise: Callable[[Expr], tuple[NDArray, NDArray]]) -> float:
        """An update over its step limit. `rise` gives an unknown and its update."""

    def linearise(self, first: bool) -> None:
        """Take note of the iterate that the next update starts from."""

    def unchanged(self) -> bool:
        """Whether the last update has left the Jacobian near enough as it was."""

    def assembling(self) -> Pairs:
        """Take note of a new Jacobian. Returns the blocks that a rough one may leave stale."""


class Cracking(Protocol):
    """The cracks of a model. Every method is collective."""

    damage: Damage

    @property
    def tables(self) -> Tables: ...

    def restore(self, tables: Tables) -> None:
        """Take the tables that go with the fields as they are now."""

    def add(self, first: int, solve_damage: SolveDamage) -> None:
        """Break the rock along the case's cracks from number `first` on, in the present state."""

    def remeshed(self) -> None:
        """Mend what carrying the history to a new mesh has blurred."""

    def reorient(self) -> None:
        """Update what is renewed only when a crack has moved on."""

    def follow_damage(self, monotone: bool) -> None:
        """Update what depends on the phase field, before a solve."""

    def damage_bounds(self) -> tuple[NDArray, NDArray]: ...

    def slide(self, before: NDArray) -> bool:
        """Move the tips' damage on to where a stagger from `before` was heading, if that is far.

        Returns whether it did.
        """

    def tips(self) -> Tips:
        """Those that may grow. They are the same on all ranks."""

    def size(self) -> float:
        """Their length or area."""


class BoundModel(Protocol):
    """A model on one mesh. Every method is collective."""

    space: Discretisation
    #: By the name that each is stored under.
    history: dict[str, History]
    #: Outside these cells the residuals are linear, and stay the same throughout a step.
    changing: NDArray
    #: Blocks of the Jacobian that are zero in this case.
    uncoupled: Pairs
    #: Whether `update` solves for fields that span the mesh, which change all residuals.
    lags_everywhere: bool
    nonlinearity: Nonlinearity | None

    @property
    def cracking(self) -> Cracking | None: ...

    @property
    def scalars(self) -> Scalars | None:
        """Unknowns that are no fields."""

    def nodal_loads(self) -> dict[Expr, NDArray]:
        """By unknown, what the step in hand puts on its nodes beside the forms."""

    def unknowns(self) -> list[Unknown]:
        """Those that are solved together. The first also has to converge on its own scale."""

    def start(self, solve_damage: SolveDamage, balance: Balance) -> None:
        """Set the state at time 0."""

    def events(self) -> Iterable[float]:
        """The times at which a load jumps, and a step has to end."""

    def longest_step(self, start: float, stop: float) -> float: ...

    def begin_step(self, start: float, step: float, anew: bool) -> None:
        """Set the loads of a step. Unless it begins `anew`, it goes on from another mesh."""

    def update(self, monotone: bool) -> float:
        """Follow a solve with the lagged fields. Returns their relative change, if it feeds back.

        With `monotone`, nothing that has switched on may switch off.
        """

    def outdated(self, start: float, step: float) -> bool:
        """Whether a solved step calls for other unknowns, and so for a model that is made anew."""

    def step_violations(self) -> Iterable[str]:
        """A warning for each invariant that a step violates which is solved, but not accepted."""

    def state_violations(self) -> Iterable[str]:
        """The same for those of the state, of which some show only once it is accepted."""

    def nucleation(self) -> Nucleation | None:
        """None if no crack can start."""

    def patches(self) -> Nucleation | None:
        """The bands that layers' tips need in order to grow in a solved step, if there are any."""

    def accept(self, start: float, step: float, reaction: Reaction) -> None:
        """Bring the history up to date."""

    def midlines(self) -> Midlines | None:
        """None unless the cracks' wakes can be sharp."""

    def holdings(self) -> Any:
        """What must stay as it is when the mesh is made anew."""

    def settle(self, held: Any, balance: Balance, solve_damage: SolveDamage | None) -> None:
        """Mend the state that has been carried to such a mesh, so that it holds what was `held`.

        With `solve_damage`, the cracks' tips are broken again first.
        """

    def outgrown(self) -> Outgrown | None:
        """None unless L should double."""

    def inherit(self, old: Any, solve_damage: SolveDamage) -> None:
        """Take over the state of the model that has been `outgrown`, and has no midlines."""

    def row(self, effort: dict[str, float]) -> dict[str, float]:
        """The columns of history.csv, with the solver's `effort` among them."""

    def summary(self) -> dict[str, Any]:
        """Its entries of summary.json."""

    def fields(self) -> MeshData:
        """This rank's cells, with the fields to write."""

    def cracks(self) -> dict[str, NDArray]:
        """The columns of cracks.csv."""

    def warnings(self, finished: bool) -> Iterable[str]:
        """What a user should know of the present state."""

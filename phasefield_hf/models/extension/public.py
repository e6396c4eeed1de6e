"""A model as a user gives it: laws in place of the case's, and physics beside them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields
from typing import Any

from ufl.core.expr import Expr

from phasefield_hf.errors import CaseError
from phasefield_hf.laws.elasticity import Moduli
from phasefield_hf.models.extension.equations import Equations
from phasefield_hf.models.extension.state import State


class Physics:
    """A field or a behaviour of the rock that the solver lacks. Override what you need.

    The solver works on copies of your object, and makes new ones for each mesh. So `declare` and
    `set_up` may keep things in `self`, but all that has to outlast a step belongs in a field.
    """

    def declare(self, equations: Equations) -> None:
        """Add fields and terms. They hold for any mesh, and are compiled once."""

    def set_up(self, state: State) -> None:
        """Give coefficients, initial values and boundary values, on each new mesh."""

    def begin_step(self, state: State, start: float, step: float) -> None:
        """Set what depends on time. A step may be begun several times, and with other lengths."""

    def columns(self, state: State) -> Mapping[str, float]:
        """More columns of the history, at time 0 and after each row's last step."""
        return {}

    def warnings(self, state: State) -> Iterable[str]:
        """What a user should know of the state after a row."""
        return ()


@dataclass(frozen=True, kw_only=True)
class Model:
    """What to solve, beyond what the case says. A law that is left out stays as the case has it.

    A law is a function of UFL expressions. UFL takes its derivatives.
    """

    #: g(d), from 1 at d = 0 to 0, with no slope, at d = 1. It is called with arrays too.
    degradation: Callable[[Expr], Expr] | None = None
    #: The crack area in a unit volume, of d, grad d and L.
    crack_density: Callable[[Expr, Expr, Expr], Expr] | None = None
    #: The energy that drives damage, of a strain and the rock's elasticity. That has the methods
    #: ``stress(strain)`` and ``strain(stress)``.
    split: Callable[[Expr, Moduli], Expr] | None = None
    #: The permeability of a crack, of its opening.
    permeability: Callable[[Expr], Expr] | None = None
    #: Solved with the rest, in this order.
    physics: Sequence[Physics] = ()


class Parts:
    """Physics as it was when a run began. It is hashed by identity, whatever its classes do."""

    def __init__(self, *physics: Physics) -> None:
        self.each = tuple(map(copy, physics))


NONE = Parts()


def laws_of(model: Model) -> dict[str, Callable[..., Expr]]:
    """Those that are given, of a model that has been found fit."""
    if not isinstance(model, Model):
        raise CaseError(
            f"model: is a {type(model).__name__}. Wrap it, as in Model(permeability=law) or "
            "Model(physics=[Tracer()])."
        )
    if not (
        isinstance(model.physics, Sequence) and all(isinstance(p, Physics) for p in model.physics)
    ):
        raise CaseError("model: physics: must list objects of Physics, as in physics=[Tracer()].")
    given = {f.name: getattr(model, f.name) for f in fields(model) if f.name != "physics"}
    for name, law in given.items():
        if law is not None and not callable(law):
            raise CaseError(f"model: {name}: is {law!r}. Give a function, or leave it out.")
    return {name: law for name, law in given.items() if law is not None}


def described(model: Model) -> list[str]:
    """What a checkpoint knows a model by: its names, and the plain attributes of its physics."""

    def name(thing: Any) -> str:
        return str(getattr(thing, "__name__", type(thing).__name__))

    def settings(part: Physics) -> str:
        plain = {k: v for k, v in vars(part).items() if isinstance(v, int | float | str)}
        return ", ".join(f"{key}={value}" for key, value in sorted(plain.items()))

    laws = [f"{key}={name(law)}" for key, law in laws_of(model).items()]
    return laws + [f"{name(part)}({settings(part)})" for part in model.physics]

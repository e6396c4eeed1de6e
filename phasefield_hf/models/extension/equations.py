"""What added physics sees of the equations, and may add to them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.errors import CaseError
from phasefield_hf.fem.symbols import CELLS, test_function
from phasefield_hf.models.equations.geometry import Geometry
from phasefield_hf.models.equations.symbols import RockSymbols, Scales

#: The results have arrays or columns of these names.
TAKEN = (
    r"[xyz]|(crack_|highest_)?pressure|displacement(_[xyz])?|phase_field|opening(_\w+)?|slip|crack"
    r"|rate|region|(effective_|least_)?(stress|sigma_\w\w)"
)


@dataclass(frozen=True, eq=False)
class Field:
    """A scalar that is linear in each cell. It is refined, checkpointed, written and drawn."""

    name: str
    unit: str
    #: At the end of the step.
    value: Expr
    #: At its start.
    before: Expr
    #: At time 0. Give it values in `Physics.set_up`; otherwise it is 0.
    initial: Expr
    #: Its test function.
    test: Expr


def over_all_cells(form: ufl.Form, ring: Expr = 1) -> ufl.Form:
    """A user's form, in the solver's measure. One that is over anything else is refused.

    UFL's own dx gets the `ring` that the solver's has.
    """
    if not isinstance(form, ufl.Form):
        raise CaseError(f"model: a {type(form).__name__} is no form. Multiply it by equations.dx.")
    for integral in form.integrals():
        kind, part = integral.integral_type(), integral.subdomain_id()
        whole = part in (CELLS, "everywhere")
        if kind != "cell" or not whole:
            name = ufl.measure.integral_type_to_measure_name[kind] + f"({part})" * (not whole)
            raise CaseError(
                f"model: a term over {name} cannot be assembled. Use equations.dx or dx_nodes: for "
                "a region, times a cellwise coefficient; and for a boundary, State.fix."
            )
    return ufl.Form(
        [
            each.reconstruct(
                each.integrand() * (1 if each.subdomain_id() == CELLS else ring), subdomain_id=CELLS
            )
            for each in form.integrals()
        ]
    )


class Visible(NamedTuple):
    """The model's symbols that `Equations` shows."""

    geometry: Geometry
    scales: Scales
    rock: RockSymbols
    phase_field: Expr = ufl.zero()
    area: Expr = ufl.zero()
    opening: Expr = ufl.zero()


@dataclass
class Declared:
    """All that the physics has asked for."""

    #: By field: the terms of its residual; and if it is carried, its capacity and conductivity.
    terms: dict[Field, list[ufl.Form]] = field(default_factory=dict)
    carried: dict[Field, tuple[Expr, Expr]] = field(default_factory=dict)
    expansions: list[tuple[Expr, Expr]] = field(default_factory=list)
    factors: list[tuple[Expr, Expr, Expr]] = field(default_factory=list)
    anisotropic: bool = False


class Equations:
    """UFL symbols that belong to no mesh. Tension is positive, and all counts from time 0."""

    def __init__(self, visible: Visible, declared: Declared) -> None:
        geometry, scales, rock, phase_field, area, opening = visible
        self._new, self._declared, self._ring = geometry.symbols, declared, geometry.ring
        #: 2, for plane strain and around an axis, or 3.
        self.dimension: int = geometry.dimension
        #: The measure of all cells. It is the only one: a term over facets is refused.
        self.dx: ufl.Measure = geometry.dx
        #: The same with quadrature at the nodes, which lumps a mass matrix.
        self.dx_nodes: ufl.Measure = geometry.dx_nodes
        #: The length of the step.
        self.time_step: Expr = scales.time_step
        #: The rock's strain. Around an axis it lacks the hoop strain.
        self.strain: Expr = geometry.strain(rock.displacement)
        #: The rise of the pore pressure.
        self.pore_pressure: Expr = rock.pore_pressure
        #: d: 0 in rock, and 1 in a crack.
        self.phase_field: Expr = phase_field
        #: The cracks' area in a unit volume. Its integral across a crack is 1.
        self.area: Expr = area
        #: The opening of the crack, where there is `area`.
        self.opening: Expr = opening

    def constant(self, *shape: int) -> Expr:
        """A coefficient that is the same everywhere."""
        return self._new.constant(*shape)

    def cellwise(self, *shape: int) -> Expr:
        """One with a value for each cell."""
        return self._new.cellwise(*shape)

    def nodal(self, *shape: int) -> Expr:
        """One with a value for each node."""
        return self._new.nodal(*shape)

    def field(self, name: str, unit: str = "") -> Field:
        """A new unknown. Give it an equation with `solve`, `carry` or both."""
        names = [field.name for field in self._declared.terms]
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or re.fullmatch(TAKEN, name) or name in names:
            raise CaseError(
                f"model: {name!r} cannot name a field. Use lower-case letters, digits and _, and a "
                "name that the results do not have yet."
            )
        value, before, initial = (self._new.nodal() for _ in range(3))
        new = Field(name, unit, value, before, initial, test_function(value))
        self._declared.terms[new] = []
        return new

    def solve(self, field: Field, residual: ufl.Form) -> None:
        """Add to the residual of a field over one step, which the solver brings to 0.

        It may hold other fields, and need not be linear.
        """
        self._declared.terms[field].append(over_all_cells(residual, self._ring))

    def carry(self, field: Field, capacity: Expr, conductivity: Expr) -> None:
        """Let the fluid carry a field f, through pores, cracks and wells:

            capacity df/dt + q . grad f - div(conductivity grad f) = 0

        A unit volume of fluid holds f, and one of saturated rock `capacity` times f. Both
        coefficients must be above 0. The fluid in a crack has a value of its own, and exchanges
        with the rock by diffusion.
        """
        self._declared.carried[field] = ufl.as_ufl(capacity), ufl.as_ufl(conductivity)

    def expand(self, rock: Expr = 0, fluid: Expr = 0) -> None:
        """Let the grains expand by the linear strain `rock`, and the fluid by that of volume.

        Both are expressions of fields, and 0 at time 0.
        """
        self._declared.expansions.append((ufl.as_ufl(rock), ufl.as_ufl(fluid)))

    def scale(
        self, *, fracture_energy: Expr = 1, permeability: Expr = 1, transmissivity: Expr = 1
    ) -> None:
        """Multiply the rock's Gc or permeability, or what cracks conduct, by factors above 0."""
        self._declared.factors.append((fracture_energy, permeability, transmissivity))

    def allow_anisotropy(self) -> None:
        """Make room for `State.orient`."""
        self._declared.anisotropic = True

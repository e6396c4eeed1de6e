"""What added physics sees of the equations, and may add to them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import ufl
from ufl.core.expr import Expr

from phasefield_hf.errors import CaseError
from phasefield_hf.fem.symbols import test_function
from phasefield_hf.laws.algebra import positive

if TYPE_CHECKING:
    from phasefield_hf.models.added_equations import AddedEquations
    from phasefield_hf.models.rock_equations import RockEquations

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


class Equations:
    """UFL symbols that belong to no mesh. Tension is positive, and all counts from time 0."""

    def __init__(self, s: RockEquations, added: AddedEquations) -> None:
        self._s, self._added = s, added
        #: 2, for plane strain, or 3.
        self.dimension: int = s.dimension
        #: The measure of all cells.
        self.dx: ufl.Measure = s.dx
        #: The same with quadrature at the nodes, which lumps a mass matrix.
        self.dx_nodes: ufl.Measure = s.dx_nodes
        #: The length of the step.
        self.time_step: Expr = s.time_step
        #: The rock's strain.
        self.strain: Expr = s.strain
        #: The rise of the pore pressure.
        self.pore_pressure: Expr = s.pore_pressure
        #: d: 0 in rock, and 1 in a crack.
        self.phase_field: Expr = s.phase_field
        #: The cracks' area in a unit volume. Its integral across a crack is 1.
        self.area: Expr = s.area_density
        #: The opening of the crack, where there is `area`.
        self.opening: Expr = positive(s.gap)

    def constant(self, *shape: int) -> Expr:
        """A coefficient that is the same everywhere."""
        return self._s.constant(*shape)

    def cellwise(self, *shape: int) -> Expr:
        """One with a value for each cell."""
        return self._s.cellwise(*shape)

    def nodal(self, *shape: int) -> Expr:
        """One with a value for each node."""
        return self._s.nodal(*shape)

    def field(self, name: str, unit: str = "") -> Field:
        """A new unknown. Give it an equation with `solve`, `carry` or both."""
        names = [field.name for field in self._added.fields]
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or re.fullmatch(TAKEN, name) or name in names:
            raise CaseError(
                f"model: {name!r} cannot name a field. Use lower-case letters, digits and _, and a "
                "name that the results do not have yet."
            )
        value, before, initial = (self._s.nodal() for _ in range(3))
        return self._added.add(Field(name, unit, value, before, initial, test_function(value)))

    def solve(self, field: Field, residual: ufl.Form) -> None:
        """Add to the residual of a field over one step, which the solver brings to 0.

        It may hold other fields, and need not be linear.
        """
        self._added.fields[field].terms.append(residual)

    def carry(self, field: Field, capacity: Expr, conductivity: Expr) -> None:
        """Let the fluid carry a field f, through pores, cracks and wells:

            capacity df/dt + q . grad f - div(conductivity grad f) = 0

        A unit volume of fluid holds f, and one of saturated rock `capacity` times f. Both
        coefficients must be above 0. The fluid in a crack has a value of its own, and exchanges
        with the rock by diffusion.
        """
        self._added.fields[field].carried = ufl.as_ufl(capacity), ufl.as_ufl(conductivity)

    def expand(self, rock: Expr = 0, fluid: Expr = 0) -> None:
        """Let the grains expand by the linear strain `rock`, and the fluid by that of volume.

        Both are expressions of fields, and 0 at time 0.
        """
        self._added.expansions.append((ufl.as_ufl(rock), ufl.as_ufl(fluid)))

    def scale(
        self, *, fracture_energy: Expr = 1, permeability: Expr = 1, transmissivity: Expr = 1
    ) -> None:
        """Multiply the rock's Gc or permeability, or what cracks conduct, by factors above 0."""
        self._added.factors.append((fracture_energy, permeability, transmissivity))

    def allow_anisotropy(self) -> None:
        """Make room for `State.orient`."""
        self._added.anisotropic = True

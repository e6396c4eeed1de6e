"""The terms that added physics has declared, as the rest of the equations take them.

Each added field is solved for in turn with the others. What they feel of it is a copy, which
stays as it is once the field changes by less than the tolerance. So every balance closes on the
values that were solved with.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.errors import CaseError
from phasefield_hf.fem.symbols import History, Unknown, test_function
from phasefield_hf.laws import flow
from phasefield_hf.laws.anisotropy import VOIGT, AnisotropicModuli
from phasefield_hf.models.equations.exchange import CrackSide, Exchange
from phasefield_hf.models.equations.medium import Anisotropy, Effects, Flow, Medium
from phasefield_hf.models.extension.equations import Declared, Equations, Field, Visible

#: A crack's value is defined beside it by this part of the rock's conductivity.
EXTENDING = 1e-3


class Side(NamedTuple):
    """A field in the rock, or in the cracks' fluid."""

    value: Expr
    before: Expr
    felt: Expr
    felt_before: Expr


class Declarations:
    """Asks the physics for its terms. With `crack_flow`, the cracks carry fields of their own."""

    def __init__(self, physics: Sequence[Any], visible: Visible, crack_flow: bool) -> None:
        new = visible.geometry.symbols
        self.physics, self.declared = [copy(part) for part in physics], Declared()
        for part in self.physics:
            part.declare(Equations(visible, self.declared))
        self.sides: dict[Field, list[Side]] = {}
        for field, terms in self.declared.terms.items():
            if not (terms or field in self.declared.carried):
                raise CaseError(f"model: {field.name} has no equation. Call solve or carry for it.")
            self.sides[field] = [Side(field.value, field.before, new.nodal(), new.nodal())]
            if crack_flow and field in self.declared.carried:
                self.sides[field].append(Side(*(new.nodal() for _ in Side._fields)))
        self.effects = self._effects(visible)

    def _felt(self, term: Expr, side: int = 0) -> Expr:
        felt = {field.value: sides[side].felt for field, sides in self.sides.items()}
        return ufl.replace(ufl.as_ufl(term), felt)

    def _effects(self, visible: Visible) -> Effects:
        declared, new, n = self.declared, visible.geometry.symbols, visible.geometry.dimension
        earlier = {side.felt: side.felt_before for sides in self.sides.values() for side in sides}
        rock, fluid = (sum(pair[k] for pair in declared.expansions) for k in (0, 1))
        energy, pores, cracks = (math.prod(row[k] for row in declared.factors) for k in range(3))
        moduli, permeability, anisotropy = visible.rock.moduli, visible.rock.permeability, None
        if declared.anisotropic:
            anisotropy, size = Anisotropy(*(new.cellwise(n, n) for _ in range(3))), len(VOIGT[n])
            shapes = (size + (n == 2), size), (size, size), (3, 3)
            stiffness, compliance, swelling = (new.cellwise(*shape) for shape in shapes)
            moduli = AnisotropicModuli(
                moduli.lame, moduli.shear, n, stiffness, compliance, swelling, anisotropy.compliance
            )
            permeability = anisotropy.permeability
        in_cracks = self._felt(fluid, -1)
        return Effects(
            moduli=moduli,
            permeability=self._felt(pores) * permeability,
            anisotropy=anisotropy,
            rock_expansion=self._felt(rock),
            fluid_expansion=self._felt(fluid),
            crack_fluid_expansion=in_cracks - ufl.replace(in_cracks, earlier),
            fracture_energy=self._felt(energy),
            transmissivity=self._felt(cracks, -1),
            earlier=earlier,
        )


class Carrier(NamedTuple):
    """The fluid that carries one side of a field: its content, its other gain, and its outflow."""

    pressure: Expr
    content: ufl.Form
    gain: ufl.Form
    outflow: ufl.Form


@dataclass(frozen=True, eq=False)
class FieldEquations:
    field: Field
    #: Those that `solve` has added.
    terms: list[ufl.Form]
    #: The rest has an entry for each side. The last three have none unless it is carried, and the
    #: last two none without flow.
    sides: list[Side]
    unknowns: list[Unknown]
    stored: list[ufl.Form]
    carriers: list[Carrier]
    advection: list[ufl.Form]


class AddedEquations:
    """The fields' own equations, once the `flows` are known."""

    def __init__(
        self,
        declarations: Declarations,
        medium: Medium,
        flows: dict[Expr, Flow],
        cracks: list[CrackSide],
    ) -> None:
        self._medium, self._flows, self._cracks = medium, flows, cracks
        self.physics, self._declared = declarations.physics, declarations.declared
        self.history: dict[str, History] = {}
        #: For each kind of crack, by its prefix: with the rock, for each field that both carry.
        self.exchanges: dict[str, list[Exchange]] = {kind.prefix: [] for kind in cracks}
        self.fields = [self._formulate(*entry) for entry in declarations.sides.items()]

    def _formulate(self, field: Field, sides: list[Side]) -> FieldEquations:
        self.history[f"{field.name}.initial"] = History(field.initial)
        for k, side in enumerate(sides):
            name = field.name + ".crack" * k
            kept = partial(History, extended=bool(k), belongs="crack" if k else "content")
            self.history[f"{name}.value"] = kept(side.value, side.before)
            self.history[f"{name}.felt"] = kept(side.felt, side.felt_before)
        terms, carried = self._declared.terms[field], field in self._declared.carried
        residuals, stored = self._diffusing(field, sides) if carried else ([0], [])
        residuals[0] = sum(terms, residuals[0])
        named = zip(sides, residuals, ("rock", "crack"), strict=False)
        unknowns = [Unknown(side.value, form, name=name) for side, form, name in named]
        pressures = [self._medium.rock.pore_pressure] * (carried and self._medium.has_flow)
        if self._cracks and sides[1:]:
            pressures.append(self._cracks[0].pressure)
        carriers = [
            Carrier(p, self._flows[p].content, self._flows[p].gain, self._outflow(p, 1, 1))
            for p in pressures
        ]
        mean = sum(side.value for side in sides) / len(sides)
        carrying = zip(pressures, sides, strict=False)
        advection = [self._outflow(p, side.value, mean) for p, side in carrying]
        return FieldEquations(field, terms, sides, unknowns, stored, carriers, advection)

    def _diffusing(self, field: Field, sides: list[Side]) -> tuple[list[ufl.Form], list[ufl.Form]]:
        """For each side its residual without the flow, and the part of that which it stores."""
        geometry, (capacity, conductivity) = self._medium.geometry, self._declared.carried[field]
        rock, test = sides[0], field.test

        def conduction(side: Side) -> ufl.Form:
            slopes = ufl.dot(ufl.grad(side.value), ufl.grad(test))
            return self._medium.scales.time_step * conductivity * slopes * geometry.dx

        in_rock = capacity * (rock.value - rock.before) * test * geometry.dx_nodes
        if not self._cracks:
            return [in_rock + conduction(rock)], [in_rock]
        crack = sides[1]
        held, loss = sum(kind.held for kind in self._cracks), 0
        in_crack = held * (crack.value - crack.before) * test * geometry.dx_nodes
        for kind in self._cracks:
            exchange = kind.exchange((crack.value, rock.value), conductivity, capacity)
            self.exchanges[kind.prefix].append(exchange)
            self.history[f"{field.name}.{kind.prefix}memory"] = exchange.history
            loss += exchange.loss * test * geometry.dx_nodes
        residuals = [
            in_rock + conduction(rock) - loss,
            in_crack + loss + EXTENDING * conduction(crack),
        ]
        return residuals, [in_rock, in_crack]

    def _outflow(self, pressure: Expr, value: Expr, leaking: Expr) -> ufl.Form:
        """What the flow of a step takes from each node, of a `value` and of that which leaks."""
        geometry, test, fluid = (
            self._medium.geometry,
            test_function(pressure),
            self._flows[pressure],
        )
        passed = self._medium.scales.time_step * flow.advection(value, fluid.flux, test)
        return passed * geometry.dx + fluid.leak * leaking * test * geometry.dx_nodes

"""The terms that added physics has declared, as the rest of the equations take them.

Each added field is solved for in turn with the others. What they feel of it is a copy, which
stays as it is once the field changes by less than the tolerance. So every ledger closes on the
values that were solved with.
"""

from __future__ import annotations

import math
from copy import copy
from typing import TYPE_CHECKING, NamedTuple, cast

import ufl
from ufl.core.expr import Expr

from phasefield_hf.errors import CaseError
from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import flow
from phasefield_hf.laws.algebra import normal_part, positive
from phasefield_hf.laws.anisotropy import VOIGT, AnisotropicModuli
from phasefield_hf.models.equations import Equations, Field
from phasefield_hf.models.exchange import Exchange
from phasefield_hf.models.interface import History

if TYPE_CHECKING:
    from phasefield_hf.models.rock_equations import RockEquations
    from phasefield_hf.models.two_pressure_equations import TwoPressureEquations

#: A crack's value is defined beside it by this part of the rock's conductivity.
EXTENDING = 1e-3


class Flow(NamedTuple):
    """A mass balance over a step: change of content + gain + dt div flux + leak = what enters."""

    flux: Expr
    content: ufl.Form
    gain: ufl.Form
    leak: Expr


class Side:
    """A field in the rock, or in the cracks' fluid."""

    def __init__(self, s: RockEquations, value: Expr, before: Expr) -> None:
        self.value, self.before = value, before
        self.felt, self.felt_before = s.nodal(), s.nodal()


class Declared:
    def __init__(self, s: RockEquations, field: Field) -> None:
        self.field, self.terms = field, list[ufl.Form]()
        #: The capacity and the conductivity.
        self.carried: tuple[Expr, Expr] | None = None
        self.sides = [Side(s, field.value, field.before)]
        #: For each side: its equation; and with flow, its pressure and what that advects.
        self.unknowns: list[Unknown] = []
        self.pressures: list[Expr] = []
        self.advection: list[ufl.Form] = []
        #: For each side, the part of its residual that it stores.
        self.stored: list[ufl.Form] = []


class AddedEquations:
    def __init__(self, s: RockEquations) -> None:
        self._s, n = s, s.dimension
        self.fields: dict[Field, Declared] = {}
        self.expansions: list[tuple[Expr, Expr]] = []
        self.factors: list[tuple[Expr, Expr, Expr]] = []
        self.exchanges: dict[Field, Exchange] = {}
        self.anisotropic = False
        self.physics = [copy(part) for part in s.recipe.physics.each]
        for part in self.physics:
            part.declare(Equations(s, self))
        self._keep()

        sides = [side for declared in self.fields.values() for side in declared.sides]
        #: From what is felt now to what was at the start of the step.
        self.earlier = {side.felt: side.felt_before for side in sides}
        rock, fluid = (sum(pair[k] for pair in self.expansions) for k in (0, 1))
        self.rock_expansion, self.fluid_expansion = self._felt(rock), self._felt(fluid)
        self.expands = not isinstance(self.rock_expansion, ufl.classes.Zero)
        in_cracks = self._felt(fluid, -1)
        #: Over the step.
        self.crack_fluid_expansion = in_cracks - ufl.replace(in_cracks, self.earlier)
        energy, pores, cracks = (math.prod(row[k] for row in self.factors) for k in range(3))
        self._toughening, self.crack_ease = self._felt(energy), self._felt(cracks, -1)

        self.moduli, self.unscaled = s.moduli, s.permeability
        #: In anisotropic rock: T, for Gc(n) = Gc n . T n; and the tips' compliance.
        self.of_tips: list[Expr] = []
        if self.anisotropic:
            size, self.of_tips = len(VOIGT[n]), [s.cellwise(n, n), s.cellwise(n, n)]
            matrices = s.cellwise(size + (n == 2), size), s.cellwise(size, size), s.cellwise(3, 3)
            self.moduli = AnisotropicModuli(
                s.moduli.lame, s.moduli.shear, n, *matrices, self.of_tips[1]
            )
            self.unscaled = s.cellwise(n, n)
        self.permeability = self._felt(pores) * self.unscaled

    def add(self, field: Field) -> Field:
        self.fields[field] = Declared(self._s, field)
        return field

    def _keep(self) -> None:
        s = self._s
        for field, declared in self.fields.items():
            if not (declared.terms or declared.carried):
                raise CaseError(f"model: {field.name} has no equation. Call solve or carry for it.")
            if declared.carried and s.has_flow and s.in_band:
                declared.sides.append(Side(s, s.nodal(), s.nodal()))
            s.history[f"{field.name}.initial"] = History(field.initial)
            for k, side in enumerate(declared.sides):
                name = field.name + ".crack" * k
                s.history[f"{name}.value"] = History(side.value, side.before, bool(k))
                s.history[f"{name}.felt"] = History(side.felt, side.felt_before, bool(k))

    def _felt(self, term: Expr, side: int = 0) -> Expr:
        felt = {field.value: declared.sides[side].felt for field, declared in self.fields.items()}
        return ufl.replace(ufl.as_ufl(term), felt)

    def toughening(self, normal: Expr) -> Expr:
        """The Gc of a crack with this normal, over the rock's."""
        return self._toughening * (normal_part(self.of_tips[0], normal) if self.of_tips else 1)

    def formulate(self) -> None:
        """The fields' own equations, once the flows are known."""
        for declared in self.fields.values():
            residuals = self._carried(declared) if declared.carried else [0]
            residuals[0] = sum(declared.terms, residuals[0])
            sides = zip(declared.sides, residuals, ("rock", "crack"), strict=False)
            declared.unknowns = [Unknown(side.value, form, name=name) for side, form, name in sides]

    def _carried(self, declared: Declared) -> list[ufl.Form]:
        assert declared.carried is not None
        s, (capacity, conductivity), (rock, *cracks) = self._s, declared.carried, declared.sides
        test = test_function(rock.value)

        def conduction(side: Side) -> ufl.Form:
            slopes = ufl.dot(ufl.grad(side.value), ufl.grad(test))
            return s.time_step * conductivity * slopes * s.dx

        declared.stored = [capacity * (rock.value - rock.before) * test * s.dx_nodes]
        residuals = [declared.stored[0] + conduction(rock)]
        declared.pressures = [s.pore_pressure] * s.has_flow
        for crack in cracks:
            t = cast("TwoPressureEquations", s)
            held = t.old_area_density * (positive(t.old_gap) + t.minimum_aperture) + t.dilated
            declared.stored.append(held * (crack.value - crack.before) * test * s.dx_nodes)
            exchange = Exchange(t, crack.value, rock.value, conductivity, capacity)
            self.exchanges[declared.field] = exchange
            s.history[f"{declared.field.name}.memory"] = History(exchange.memory)
            loss = exchange.loss * test * s.dx_nodes
            residuals[0] -= loss
            residuals.append(declared.stored[1] + loss + EXTENDING * conduction(crack))
            declared.pressures.append(t.crack_pressure)
        mean = sum(side.value for side in declared.sides) / len(declared.sides)
        declared.advection = [
            self.outflow(pressure, side.value, mean)
            for pressure, side in zip(declared.pressures, declared.sides, strict=False)
        ]
        return residuals

    def outflow(self, pressure: Expr, value: Expr, leaking: Expr) -> ufl.Form:
        """What the flow of a step takes from each node, of a `value` and of that which leaks."""
        s, test = self._s, test_function(pressure)
        flux, *_, leak = s.flows[pressure]
        passed = s.time_step * flow.advection(value, flux, test) * s.dx
        return passed + leak * leaking * test * s.dx_nodes

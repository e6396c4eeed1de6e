"""All the equations of a recipe. They hold no mesh and no value, and so are compiled once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History, Symbols
from phasefield_hf.laws.algebra import positive
from phasefield_hf.models.equations import derived, mixed, paper, symbols
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.derived import Energies, StressTerms, Supplies
from phasefield_hf.models.equations.geometry import Geometry
from phasefield_hf.models.equations.layers import (
    Contact,
    LayerEquations,
    LayerSymbols,
    alone,
    layers,
)
from phasefield_hf.models.equations.medium import Balances, CrackVolumes, Medium, unbroken
from phasefield_hf.models.equations.one_pressure import OnePressureEquations, one_pressure
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations, two_pressure
from phasefield_hf.models.extension.added_equations import AddedEquations, Declarations
from phasefield_hf.models.extension.equations import Visible
from phasefield_hf.models.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Formulation:
    medium: Medium
    balances: Balances
    added: AddedEquations
    stress: StressTerms
    energies: Energies
    supplies: Supplies
    history: dict[str, History]
    #: With cracks: what they enter into the mass balance; and bands, layers or both.
    volumes: CrackVolumes | None = None
    band: BandTerms | None = None
    coupling: OnePressureEquations | TwoPressureEquations | None = None
    layers: LayerEquations | None = None


Cracking = Literal["none", "bands", "layers", "mixed"]


@cache
def formulate(
    recipe: Recipe,
    cell_type: str,
    has_flow: bool,
    boundaries: int,
    cracks: Cracking,
    axial: bool = False,
) -> Formulation:
    new = Symbols(cell_type)
    thin = new.cellwise() if cracks in ("layers", "mixed") else None
    geometry = Geometry(new, 1 if thin is None else 1 - thin, axial)
    visible = Visible(geometry, symbols.Scales(new), symbols.RockSymbols(new))
    make = partial(_medium, recipe, has_flow, boundaries)
    if thin is not None:
        return (_layers if cracks == "layers" else _mixed)(visible, make, thin)
    return _bands(recipe, visible, make) if cracks == "bands" else _whole(visible, make)


def _medium(
    recipe: Recipe, has_flow: bool, boundaries: int, visible: Visible, own_pressure: bool
) -> tuple[Medium, Declarations]:
    new = visible.geometry.symbols
    declared = Declarations(recipe.physics.each, visible, own_pressure and has_flow)
    loads = symbols.FluidSymbols(new), symbols.BoundarySymbols(new, boundaries)
    rock = visible.geometry, recipe.laws, visible.scales, visible.rock
    return Medium(*rock, *loads, symbols.WellSymbols(new), declared.effects, has_flow), declared


#: Makes the medium, once added physics can be shown the cracks.
MakeMedium = Callable[[Visible, bool], tuple[Medium, Declarations]]


def _whole(visible: Visible, make: MakeMedium) -> Formulation:
    medium, declared = make(visible, False)
    balances, none = unbroken(medium), 0 * medium.strain
    added = AddedEquations(declared, medium, balances.flows, [])
    return Formulation(
        medium,
        balances,
        added,
        derived.stress_terms(medium, 1, none),
        Energies(derived.elastic_energy(medium, 1, none)),
        derived.supplies(medium),
        medium.rock.history | added.history,
    )


def _bands(recipe: Recipe, visible: Visible, make: MakeMedium) -> Formulation:
    cracks, gap = symbols.CrackSymbols(visible.geometry.symbols), visible.geometry.symbols.nodal()
    seen = {"phase_field": cracks.phase_field.value, "area": cracks.band.area}
    medium, declared = make(
        visible._replace(**seen, opening=positive(gap)), not recipe.one_pressure
    )
    band = BandTerms(medium, cracks)
    own = None if recipe.one_pressure else two_pressure(band, gap)
    coupling, flow = own or one_pressure(band), own.lubrication if own else None
    added = AddedEquations(declared, medium, coupling.balances.flows, [flow.side] if flow else [])
    return Formulation(
        medium,
        coupling.balances,
        added,
        derived.stress_terms(medium, band.degradation, coupling.cracks.band_stress),
        derived.growth_energies(band, coupling.cracks.band_stress),
        derived.supplies(medium),
        medium.rock.history | cracks.history | coupling.history | added.history,
        coupling.cracks.volumes,
        band,
        coupling,
    )


def _layers(visible: Visible, make: MakeMedium, thin: Expr) -> Formulation:
    new = visible.geometry.symbols
    s = LayerSymbols(new, thin, symbols.CrackFluidSymbols(new))
    contact = Contact(s, visible.rock)
    seen = visible._replace(phase_field=thin, area=s.area, opening=contact.opening)
    medium, declared = make(seen, True)
    equations, none = layers(medium, contact, 1), 0 * medium.strain
    balances, fluid = alone(medium, equations), equations.fluid
    added = AddedEquations(declared, medium, balances.flows, [fluid.side] if fluid else [])
    return Formulation(
        medium,
        balances,
        added,
        derived.stress_terms(medium, 1 - thin, none),
        Energies(derived.elastic_energy(medium, 1, none)),
        derived.supplies(medium),
        medium.rock.history | equations.history | added.history,
        equations.volumes,
        layers=equations,
    )


def _mixed(visible: Visible, make: MakeMedium, thin: Expr) -> Formulation:
    new = visible.geometry.symbols
    cracks, gap = symbols.CrackSymbols(new), new.nodal()
    s, d = LayerSymbols(new, thin, cracks.fluid), cracks.phase_field.value
    contact = Contact(s, visible.rock)
    opening = thin * contact.opening + (1 - thin) * positive(gap)
    seen = {"phase_field": ufl.max_value(d, thin), "area": cracks.band.area + s.area}
    medium, declared = make(visible._replace(**seen, opening=opening), True)
    band = BandTerms(medium, cracks)
    bands, intact = (
        two_pressure(band, gap),
        paper.degradation(medium, ufl.min_value(s.at_pair(d), 1)),
    )
    equations = layers(medium, contact, intact)
    balances, stress = mixed.balances(bands, equations), bands.cracks.band_stress
    sides = [flow.side for flow in (bands.lubrication, equations.fluid) if flow]
    added = AddedEquations(declared, medium, balances.flows, sides)
    return Formulation(
        medium,
        balances,
        added,
        derived.stress_terms(medium, band.degradation, stress),
        derived.growth_energies(band, stress),
        derived.supplies(medium),
        medium.rock.history | cracks.history | bands.history | equations.history | added.history,
        mixed.volumes(bands.cracks.volumes, equations.volumes),
        band,
        bands,
        equations,
    )

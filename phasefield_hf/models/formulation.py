"""All the equations of a recipe. They hold no mesh and no value, and so are compiled once."""

from dataclasses import dataclass
from functools import cache

import ufl

from phasefield_hf.fem.symbols import History, Symbols
from phasefield_hf.models.equations import derived, symbols
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.derived import Energies, StressTerms, Supplies
from phasefield_hf.models.equations.geometry import Geometry
from phasefield_hf.models.equations.medium import Balances, Medium, unbroken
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
    #: Both are None in rock without cracks.
    band: BandTerms | None = None
    coupling: OnePressureEquations | TwoPressureEquations | None = None


@cache
def formulate(
    recipe: Recipe, cell_type: str, has_flow: bool, boundaries: int, cracked: bool
) -> Formulation:
    new = Symbols(cell_type)
    geometry, scales, rock = Geometry(new), symbols.Scales(new), symbols.RockSymbols(new)
    cracks = symbols.CrackSymbols(new) if cracked else None
    own_pressure = cracked and not recipe.one_pressure
    gap = new.nodal() if own_pressure else ufl.zero()
    visible = Visible(geometry, scales, rock, cracks, gap)
    declared = Declarations(recipe.physics.each, visible, own_pressure and has_flow)
    medium = Medium(
        geometry,
        recipe.laws,
        scales,
        rock,
        symbols.FluidSymbols(new),
        symbols.BoundarySymbols(new, boundaries),
        symbols.WellSymbols(new),
        declared.effects,
        has_flow,
    )
    return _cracked(medium, cracks, gap, declared) if cracks else _whole(medium, declared)


def _whole(medium: Medium, declared: Declarations) -> Formulation:
    balances, none = unbroken(medium), 0 * medium.strain
    added = AddedEquations(declared, medium, balances.flows, None)
    return Formulation(
        medium,
        balances,
        added,
        derived.stress_terms(medium, 1, none),
        Energies(derived.elastic_energy(medium, 1, none)),
        derived.supplies(medium),
        medium.rock.history | added.history,
    )


def _cracked(
    medium: Medium, cracks: symbols.CrackSymbols, gap: ufl.core.expr.Expr, declared: Declarations
) -> Formulation:
    band = BandTerms(medium, cracks)
    own = two_pressure(band, gap) if isinstance(gap, ufl.Coefficient) else None
    coupling = own or one_pressure(band)
    added = AddedEquations(declared, medium, coupling.balances.flows, own)
    return Formulation(
        medium,
        coupling.balances,
        added,
        derived.stress_terms(medium, band.degradation, coupling.cracks.band_stress),
        derived.growth_energies(band, coupling.cracks.band_stress),
        derived.supplies(medium),
        medium.rock.history | cracks.history | coupling.history | added.history,
        band,
        coupling,
    )

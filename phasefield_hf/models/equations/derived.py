"""What is read from a solved state: its stress, its energies and its supply of fluid."""

from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws import energy
from phasefield_hf.laws.algebra import in_space
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.medium import Medium


class StressTerms(NamedTuple):
    #: The change of the total stress, 3 x 3.
    total: Expr
    #: (n, n, 3, 3): the stress of each unit strain.
    stiffness: Expr


class Energies(NamedTuple):
    elastic: ufl.Form
    #: Of a step's growth. None without cracks.
    released: ufl.Form | None = None
    surface: ufl.Form | None = None


class Supplies(NamedTuple):
    """Volume rates: of the regions' sources, and through each loaded boundary."""

    source: ufl.Form
    influxes: list[ufl.Form]


def stress_terms(medium: Medium, degradation: Expr, band_stress: Expr) -> StressTerms:
    whole, moduli, n = medium.whole_stress, medium.moduli, medium.geometry.dimension
    units = [[ufl.sym(ufl.unit_matrix(i, j, n)) for j in range(n)] for i in range(n)]
    return StressTerms(
        degradation * whole + (1 - degradation) * in_space(band_stress, 0),
        ufl.as_tensor([[moduli.whole_stress(unit) for unit in row] for row in units]),
    )


def elastic_energy(medium: Medium, degradation: Expr, band_stress: Expr) -> ufl.Form:
    elastic = medium.strain + medium.moduli.strain(medium.held_back)
    stored = energy.stored_energy(elastic, medium.stress - band_stress, degradation, medium.moduli)
    if medium.geometry.axial:  # The strain in the plane, less a crack's, also works with the hoop.
        hoop, stress = medium.geometry.hoop(medium.rock.displacement), medium.moduli.hoop_stress()
        own = elastic - (1 - degradation) * medium.moduli.strain(medium.stress - band_stress)
        stored += hoop * ufl.inner(stress, in_space(own, hoop / 2))
    return stored * medium.geometry.dx


def growth_energies(band: BandTerms, band_stress: Expr) -> Energies:
    """Faces that are new have had the load of the step's end."""
    medium, field, symbols = band.medium, band.cracks.phase_field, band.cracks.band
    rock, geometry = medium.rock, medium.geometry
    old = {rock.displacement: rock.old_displacement, rock.pore_pressure: rock.old_pore_pressure}
    old |= {field.value: field.before} | medium.effects.earlier
    g, stress = (ufl.replace(now, old) for now in (band.degradation, medium.stress))
    before, after = (
        stress - g * band_stress - (1 - g) * symbols.old_stress,
        medium.stress - band_stress,
    )
    released = energy.closure_work(before, after, g - band.degradation, medium.moduli)
    surface = field.face_energy * (symbols.area - symbols.old_area)
    surface *= medium.effects.toughening(band.normal)
    elastic = elastic_energy(medium, band.degradation, band_stress)
    return Energies(elastic, released * geometry.dx, surface * geometry.dx_nodes)


def supplies(medium: Medium) -> Supplies:
    geometry, influxes = medium.geometry, medium.boundaries.influxes
    through = [influx * geometry.ds(k) for k, influx in enumerate(influxes)]
    return Supplies(medium.rock.source * geometry.dx, through)

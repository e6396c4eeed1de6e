"""The paper's coupling: one pressure, in a band that turns into fluid as it breaks.

Its residuals are in paper.py. This joins them to the solver, and to the case's other laws.
"""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History, Unknown, test_function
from phasefield_hf.laws import flow
from phasefield_hf.laws.algebra import isotropic, positive
from phasefield_hf.laws.opening import orientation_tensor
from phasefield_hf.models.equations import paper
from phasefield_hf.models.equations.band import BandTerms, CrackEquations
from phasefield_hf.models.equations.medium import Balances, CrackVolumes

#: In the preconditioner, broken rock keeps this stiffness, as its surroundings hold it.
SUPPORTED = 0.05


@dataclass(frozen=True, eq=False)
class OnePressureEquations:
    balances: Balances
    cracks: CrackEquations
    history: dict[str, History]
    #: The symbol of the pressure in the cracks, and H+.
    pressure: Expr
    largest_energy: Expr


def one_pressure(band: BandTerms) -> OnePressureEquations:
    medium, cracks, g = band.medium, band.cracks, band.degradation
    rock, field, dx = medium.rock, cracks.phase_field, medium.geometry.dx
    # With no flow, the prescribed pressure acts in the crack alone, and the pores stay at 0.
    p, biot = (rock.pore_pressure, rock.biot) if medium.has_flow else (cracks.fluid.pressure, 0)
    u, load = rock.displacement, isotropic(p, rock.displacement)
    unknowns = {"displacement": Unknown(u, paper.momentum_residual(medium, field.value, p))}
    volumes = CrackVolumes((1 - g) * medium.geometry.dilation(u) * dx)
    if medium.has_flow:
        unknowns["pore_pressure"] = _pressure(band)
        volumes = CrackVolumes(
            volumes.crack,
            compressed=paper.storage(medium, 1 - g, 0) * dx,
            leaked=paper.storage(medium, g * rock.porosity, g * rock.biot) * dx,
        )
    force, tau = paper.driving_force(medium, field, p, biot), medium.stress + load
    derived = CrackEquations(
        damage=paper.phase_field_residual(medium, field, force, field.fracture_energy),
        openings=band.openings(p, tau, band.crack_volume(tau), cracks.band.smooth_opening),
        volumes=volumes,
        band_stress=-load,
        orientation=band.source(orientation_tensor(field.value)),
    )
    history, largest = {"energy_history": History(field.energy_history)}, paper.tensile_energy
    return OnePressureEquations(Balances(unknowns), derived, history, p, largest(medium, field))


def _pressure(band: BandTerms) -> Unknown:
    medium, g, p = band.medium, band.degradation, band.medium.rock.pore_pressure
    residual = paper.mass_residual(medium, band.cracks.phase_field.value, _permeability(band))
    stiffness = medium.moduli.bulk * ufl.max_value(g, SUPPORTED)
    relaxed = flow.fixed_stress(p, flow.effective(medium.rock.biot, g), stiffness)
    return Unknown(p, residual, relaxation=relaxed * test_function(p) * medium.geometry.dx)


def _permeability(band: BandTerms) -> Expr:
    conduction, integral = band.medium.laws.conduction, positive(band.cracks.band.smooth_opening)
    width, _ = band.flow_openings(integral, 0)
    if conduction == "cubic":
        return band.cubic_permeability(width, width)
    printed = paper.fracture_permeability(band.medium, band.cracks, width)
    if conduction == "printed":
        return printed
    return printed + band.cubic_permeability(integral, integral)

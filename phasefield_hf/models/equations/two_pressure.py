"""The default model's residuals: the crack has its own pressure and opening, and leaks.

The band stays rock. It holds fluid only in the crack's opening and in its own pores.
"""

from dataclasses import dataclass, replace

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History, Unknown
from phasefield_hf.laws import fracture
from phasefield_hf.laws.algebra import isotropic, normal_part, principal_values
from phasefield_hf.laws.opening import orientation_tensor
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations import paper
from phasefield_hf.models.equations.band import BandTerms, CrackEquations
from phasefield_hf.models.equations.faces import FaceTerms
from phasefield_hf.models.equations.lubrication import Lubrication
from phasefield_hf.models.equations.medium import Balances, CrackVolumes
from phasefield_hf.models.equations.symbols import CrackFlowSymbols, FaceSymbols


@dataclass(frozen=True, eq=False)
class NearTip:
    """What a tracked tip reads of the state around it."""

    #: K_Ic / sqrt(L), the scale of the stress at a running tip.
    strength: Expr
    #: The part of the stress around a tip that is not singular, over that.
    uniform_stress: Expr
    #: Its integral across the band is the jump of the displacement, over a tip's strain.
    jump: Expr
    #: In anisotropic rock, the tensors of its toughness and of its tips' compliance.
    anisotropy: tuple[Expr, ...]
    #: Of a crack ahead: the stress of the rock around it, less its fluid's pressure; and its faces.
    stuck_stress: Expr
    cohesion: Expr
    faces: FaceSymbols


@dataclass(frozen=True, eq=False)
class TwoPressureEquations:
    balances: Balances
    cracks: CrackEquations
    history: dict[str, History]
    faces: FaceTerms
    #: None where no flow is solved.
    lubrication: Lubrication | None
    near_tip: NearTip


def two_pressure(band: BandTerms, gap: Expr) -> TwoPressureEquations:
    medium, new = band.medium, band.medium.geometry.symbols
    geometry, faces = (
        medium.geometry,
        FaceTerms(band, FaceSymbols(new, medium.effects.expands, gap, medium.laws.proppant)),
    )
    balances = Balances({"displacement": faces.momentum(), "gap": faces.gap()}, ("gap",))
    volumes = CrackVolumes(faces.parted * geometry.dx_nodes + faces.dilating * geometry.dx)
    history, lubrication = faces.symbols.history, None
    if medium.has_flow:
        lubrication = Lubrication(faces, CrackFlowSymbols(new))
        dilation = geometry.dilation(medium.rock.displacement) - faces.volume
        balances += lubrication.balance() + terms.pores(medium, dilation, lubrication.leak.loss)
        volumes = replace(
            volumes,
            void=band.cracks.band.area * lubrication.void * geometry.dx_nodes,
            compressed=lubrication.compressed * geometry.dx_nodes,
            filtered=lubrication.carter and lubrication.carter.loss * geometry.dx_nodes,
        )
        history = history | lubrication.history
    # The Gc of a tip that heads as the band does.
    resistance = band.cracks.phase_field.tip_energy * medium.effects.toughening(band.normal)
    strength = fracture.tip_strength(resistance, medium.scales.modulus, medium.scales.length)
    derived = CrackEquations(
        damage=_damage(faces, resistance, strength),
        openings=band.openings(faces.net_pressure, faces.tau, faces.parted + faces.dilating, gap),
        volumes=volumes,
        band_stress=faces.band_stress,
        orientation=_orientation(band, faces.symbols),
    )
    near_tip = _near_tip(faces, strength)
    return TwoPressureEquations(balances, derived, history, faces, lubrication, near_tip)


def _damage(faces: FaceTerms, resistance: Expr, strength: Expr) -> Unknown:
    """The paper's R_d, driven by the tensile energy of the stress that cracking releases."""
    medium, cracks, n = faces.band.medium, faces.band.cracks, faces.band.normal
    # A crack along the largest compression would release this stress.
    least = principal_values(medium.rock.prestress)[0]
    aligned = medium.stress + isotropic(cracks.fluid.pressure + least, n)
    limit = strength / (ufl.pi * medium.laws.constants.shortest_crack) ** 0.5
    driving = fracture.within_tension(faces.tau, aligned)
    driving = fracture.driving_stress(driving, faces.net_pressure, limit)
    if medium.effects.expands:
        stretch = medium.moduli.membrane_stress(medium.held_back, n)
        driving = fracture.without_stretch(driving, stretch, n)
    energy = medium.laws.split(medium.moduli.strain(driving), medium.moduli)
    force = (1 - faces.symbols.stuck) * energy
    return paper.phase_field_residual(medium, cracks.phase_field, force, resistance)


def _orientation(band: BandTerms, faces: FaceSymbols) -> ufl.Form:
    laws, n = band.medium.laws, band.normal
    # A given crack that friction holds has next to no say in the normal of another.
    present = ufl.conditional(
        ufl.gt(faces.stuck * faces.initial_damage, 0), laws.constants.stuck_weight, 1
    )
    tensor = orientation_tensor(band.cracks.phase_field.value)
    if laws.known_normals:  # They tell a tip from a junction.
        tensor = normal_part(tensor, n) * ufl.outer(n, n)
    return band.source(present * band.thickness**2 * tensor)


def _near_tip(faces: FaceTerms, strength: Expr) -> NearTip:
    band, medium, n = faces.band, faces.band.medium, faces.band.normal
    jump = band.crack_volume(faces.tau) * n + band.crack_shear(faces.tau)
    prestress, anisotropy = medium.rock.prestress, medium.effects.anisotropy
    return NearTip(
        strength=strength,
        uniform_stress=(prestress - faces.load) / strength,
        jump=medium.scales.modulus / strength * jump,
        anisotropy=(anisotropy.toughness, anisotropy.compliance) if anisotropy else (),
        stuck_stress=prestress + medium.stress + isotropic(band.cracks.fluid.pressure, n),
        cohesion=faces.cohesion,
        faces=faces.symbols,
    )

"""The default coupling: the crack has its own pressure and opening, and leaks into the pores.

The band stays rock. It holds fluid only in the crack's opening and in its own pores.
"""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics import flow
from phasefield_hf.physics.elasticity import bulk_modulus, constrained_modulus, strain, stress
from phasefield_hf.physics.momentum import rock_stress
from phasefield_hf.physics.opening import spreading
from phasefield_hf.physics.phase_field import degradation
from phasefield_hf.physics.symbols import Symbols, negative, positive, test_function

#: The void that opens for each pascal below the pressure floor, in units of L / E.
VOID_COMPLIANCE = 1e4
#: Storage in units of 1 / E that keeps the pressure defined in rock without pores.
LEAST_STORAGE = 1e-9
#: The compliance of pressure variations within the band, in units of L / E.
RIPPLE = 4.0
#: The half length, in L, whose Griffith pressure is the most that drives damage.
SHORTEST_CRACK = 4.0
#: The preconditioner's guess at the length of crack that opens together, in L.
STRETCH = 5.0


def strength(s: Symbols) -> Expr:
    """sqrt(Gc E / L), the scale of the stress at a running tip."""
    return ufl.sqrt(s.tip_energy * s.modulus / s.length)


def contact_pressure(s: Symbols) -> Expr:
    """What the faces of a shut crack press on each other. It is zero wherever they are apart."""
    return s.modulus / s.length * negative(s.gap)


def face_load(s: Symbols) -> Expr:
    """The net load on the crack's faces, as a stress: fluid and contact, less the in-situ traction.

    The in-situ stress along the crack does no work on a sharp crack, and is left out. The
    in-situ shear is released as far as it exceeds Coulomb friction.

    That shear is what turns a crack, within about (K / stress difference)^2. Where this is less
    than the band can resolve, it is scaled down: it would only amplify noise in the normal.
    """
    traction = s.prestress * s.normal
    closing = ufl.dot(traction, s.normal)
    shear = traction - closing * s.normal
    contact = contact_pressure(s)
    size = ufl.sqrt(ufl.dot(shear, shear)) + 1e-30
    released = positive(size - s.friction * contact) * shear / size
    difference = ufl.sqrt(2 * ufl.inner(ufl.dev(s.prestress), ufl.dev(s.prestress))) + 1e-30
    released *= ufl.min_value(1, s.turning_limit * strength(s) / difference)
    net = s.crack_pressure + contact + closing
    return net * ufl.Identity(s.dimension) + 2 * ufl.sym(ufl.outer(released, s.normal))


def sticking(s: Symbols) -> ufl.Form:
    """A crack that friction holds resists the strain of a step as whole rock does."""
    change = stress(s, strain(s.displacement - s.old_displacement))
    return s.stuck * ufl.inner(change, strain(test_function(s.displacement))) * s.dx


def opening_stress(s: Symbols, pore_pressure: Expr, load: Expr) -> Expr:
    """tau, the stress that cracking would release. It vanishes on the faces of a crack."""
    return rock_stress(s, pore_pressure) + load


def driving_stress(s: Symbols, tau: Expr, net_pressure: Expr) -> Expr:
    """`tau` with no more net pressure in it than a crack a few L long can hold at its tip.

    A viscous fluid reaches far more near the well. That would break the flanks, whose strength
    sqrt(Gc E / L) comes from the regularisation alone: a sharp crack's faces do not fail.
    """
    limit = strength(s) / (ufl.pi * SHORTEST_CRACK) ** 0.5
    return tau - positive(net_pressure - limit) * ufl.Identity(s.dimension)


def crack_volume_density(s: Symbols, tau: Expr) -> Expr:
    """The strain of the band less the elastic strain of its rock, weighted by 1 - g.

    In the flanks that is the numerator of Algorithm 1. In broken cells it is the strain along
    the normal, which slip on a staircase of cells leaves alone; and at junctions, where there is
    no one normal, the dilation.
    """
    traction = ufl.dot(s.normal, tau * s.normal)
    dilation = ufl.tr(tau) / (s.dimension * bulk_modulus(s))
    stretch = (traction - s.lame * dilation) / (2 * s.shear_modulus)
    flank, broken = traction / constrained_modulus(s), stretch + s.junction * (dilation - stretch)
    return (1 - degradation(s.phase_field)) * (flank + s.phase_field**4 * (broken - flank))


def crack_compliance(s: Symbols, pressure: Expr) -> Expr:
    """The volume that a pressure on a stretch of open crack would add, in a unit volume."""
    return s.profile * STRETCH * s.length / s.modulus * pressure


def void(s: Symbols) -> Expr:
    """The part of the opening that holds no liquid, where the pressure is at its floor."""
    return VOID_COMPLIANCE * s.length / s.modulus * negative(s.crack_pressure - s.pressure_floor)


def crack_content(s: Symbols) -> Expr:
    return s.profile * (positive(s.gap) - void(s))


def crack_compression(s: Symbols) -> Expr:
    """The liquid that a step's rise of pressure packs into the crack, a shut one too."""
    shut = s.minimum_aperture * (s.compressibility + 1 / s.modulus)
    capacity = positive(s.old_gap) * s.compressibility + shut
    return s.profile * capacity * (s.crack_pressure - s.old_crack_pressure)


def pore_storage(s: Symbols) -> Expr:
    return s.porosity * s.compressibility + LEAST_STORAGE / s.modulus


def pore_content(s: Symbols, crack_volume: Expr) -> Expr:
    """Biot's fluid content, from the dilation of the rock alone."""
    return s.biot * (ufl.div(s.displacement) - crack_volume) + pore_storage(s) * s.pore_pressure


def leak_off(s: Symbols) -> Expr:
    """What both faces lose to the pores in a step.

    The mesh resolves Darcy flow beyond the band's width l. The layer that it misses admits
    2 k / (mu l) + 2 sqrt(S k / mu) d^(1/2)/dt^(1/2) times the jump from crack to pore pressure.
    A layer thinner than l so obeys Carter's law, and a thicker one is left to the mesh.
    """
    mobility = s.permeability / s.viscosity
    storage = pore_storage(s) + s.biot**2 / constrained_modulus(s)
    jump = s.profile * (s.crack_pressure - s.pore_pressure)
    steady = s.time_step * mobility / s.band_width * jump
    return 2 * (steady + ufl.sqrt(mobility * storage) * (s.leak_uptake * jump + s.leak_recall))


def crack_flow_residual(s: Symbols, permeability: Expr, leak: Expr) -> ufl.Form:
    """The lubrication equation, but for the change of `crack_content`.

    The opening is an average over the band, and hardly feels a pressure that varies within it.
    The last term gives such variations the compliance that they lack. It moves fluid by
    about L, and creates none.
    """
    gain = crack_compression(s) + leak - s.time_step * s.crack_source
    test = test_function(s.crack_pressure)
    ripple = spreading(s, s.crack_pressure - s.old_crack_pressure, test)
    return (
        gain * test * s.dx_nodes
        + flow.darcy(s, s.crack_pressure, permeability)
        + RIPPLE * s.length / s.modulus * ripple * s.dx
    )


def old_opening(s: Symbols) -> Expr:
    """The opening at the start of the step, which was none where the rock has broken since."""
    return positive(s.old_gap) * s.old_phase_field / ufl.max_value(s.phase_field, 1e-6)


def tempered_opening(s: Symbols) -> Expr:
    """The opening as the cubic law's Jacobian sees it: the same value, with a smaller slope.

    Where an iteration has just widened the crack, the pressure gradient is still that of the
    narrow one, and the flux that the two give together is far too large to linearise about. The
    slope is scaled to the flux that was solved for. The scale tends to 1 as Newton converges.
    """
    now, before = positive(s.iterate_gap), positive(s.former_gap)
    shut = s.minimum_aperture**3
    return now + ufl.min_value(1, (before**3 + shut) / (now**3 + shut)) * (positive(s.gap) - now)


def pore_flow_residual(s: Symbols, leak: Expr) -> ufl.Form:
    """The mass balance of the pores, but for the change of `pore_content`."""
    p = s.pore_pressure
    return (
        flow.darcy(s, p, s.permeability)
        + flow.stabilisation(s, p, p - s.old_pore_pressure, s.biot, pore_storage(s))
        + flow.pore_supply(s)
        - leak * test_function(p) * s.dx_nodes
    )

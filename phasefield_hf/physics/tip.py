"""The viscous loss that a fluid suffers closer to a running tip than the band can resolve."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.symbols import Symbols, positive

#: The cube of the viscous asymptote's prefactor: w^3 = 18 sqrt(3) (12 mu v / E') x^2.
VISCOUS_ASYMPTOTE = 18 * 3**0.5
#: The distance from the tip within which the band has no viscous loss, in L. See docs/theory.md.
UNRESOLVED = 1.0


def flux_and_volume(s: Symbols) -> tuple[Expr, Expr]:
    """12 mu times the flux along the crack, and the volume that carries it."""
    gradient = ufl.grad(s.crack_pressure) - s.fluid_density * s.gravity
    along = gradient - ufl.dot(gradient, s.normal) * s.normal
    opening = positive(s.gap)
    return s.profile * opening**3 * ufl.sqrt(ufl.dot(along, along)), s.profile * opening


def tip_energy(s: Symbols) -> Expr:
    """Gc, raised by the unresolved viscous loss.

    Behind a tip, w^3 is close to the sum of the toughness and the viscous asymptotes. With no
    loss within l of the tip, the latter lacks its own value at l, continued as x^(3/2). That is
    the form of the former, so K'^3 has to rise by 18 sqrt(3) (12 mu v) E'^2 sqrt(l).
    """
    shear = s.shear_modulus
    modulus = 4 * shear * (s.lame + shear) / (s.lame + 2 * shear)
    toughness = ufl.sqrt(32 / ufl.pi * s.fracture_energy * modulus)
    lost = VISCOUS_ASYMPTOTE * s.drag * modulus**2 * ufl.sqrt(UNRESOLVED * s.length)
    # Where the pressure floor is reached before l, there is no fluid within l to lose anything.
    closing = ufl.dot(s.normal, s.prestress * s.normal)
    cubed_suction = s.drag * modulus**2 / (36 * UNRESOLVED * s.length)
    lost /= (1 + cubed_suction / (positive(-closing - s.pressure_floor) ** 3 + 1)) ** 2
    return s.fracture_energy * (1 + lost / toughness**3) ** (2 / 3)

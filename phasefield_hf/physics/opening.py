"""Two ways to the crack's opening: the paper's at a point, and the integral across the band."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.elasticity import constrained_modulus, strain, stress
from phasefield_hf.physics.phase_field import crack_density
from phasefield_hf.physics.symbols import Symbols, test_function

#: Algorithm 1's d_tol and k_tol.
DAMAGE_TOLERANCE = DENSITY_TOLERANCE = 1e-6
#: How freely the opening spreads across the band, along it, and out of it; in units of L.
ACROSS, ALONG, BEYOND = 50, 0.25, 1e-6


def pointwise_opening(s: Symbols, pressure: Expr, law: str) -> Expr:
    """Algorithm 1: [(lambda 1 + 2 mu n n) : epsilon + p] / [Gamma_d (lambda + 2 mu)]."""
    normal_stress = ufl.dot(s.normal, stress(s, strain(s.displacement)) * s.normal)
    density = ufl.max_value(crack_density(s, law), DENSITY_TOLERANCE)
    opening = (normal_stress + pressure) / (density * constrained_modulus(s))
    return ufl.conditional(ufl.lt(s.phase_field, DAMAGE_TOLERANCE), 0, opening)


def area_density(s: Symbols) -> Expr:
    """|n . grad c| / 2, for a c that goes from 0 to 1 and back: its integral across is 1.

    That holds for any width of band and any mesh, and the zigzag of the cells adds nothing.
    """
    return abs(ufl.dot(s.normal, ufl.grad(s.core))) / 2


def orientation_tensor(s: Symbols) -> Expr:
    """grad d (x) grad d. Averaged over the band, its main axis is the normal, in the core too."""
    return ufl.outer(ufl.grad(s.phase_field), ufl.grad(s.phase_field))


def spreading(s: Symbols, field: Expr, test: Expr, beyond: float = 0.0) -> Expr:
    """Diffusion that evens out `field` along the crack's normal, and hardly along the crack."""
    first, second = ufl.grad(field), ufl.grad(test)
    across = ACROSS * s.phase_field * ufl.dot(s.normal, first) * ufl.dot(s.normal, second)
    return s.length * (across + (ALONG * s.phase_field + beyond) * ufl.dot(first, second))


def integral_opening_residual(s: Symbols, field: Expr, opening: Expr, volume: Expr) -> ufl.Form:
    """profile w - div(D grad w) = `volume`, the crack's volume in a unit volume of rock.

    With w even along a normal, and the profile's integral 1, w is the integral of `volume`
    across the band. The integral of (profile w) is the crack's volume exactly.
    """
    test = test_function(field)
    spread = spreading(s, field, test, BEYOND) - volume * test
    return s.profile * opening * test * s.dx_nodes + spread * s.dx

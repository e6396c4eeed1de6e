"""The phase field d: how it weakens the rock, what it costs, and what drives it."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import (
    isotropic,
    normal_part,
    positive,
    principal_values,
    tangential,
)


def quadratic_degradation(d: Expr) -> Expr:
    """g(d) = (1 - d)^2."""
    return (1 - d) ** 2


def at1_density(d: Expr, gradient: Expr, length: Expr) -> Expr:
    """Gamma_d = 3 (d / L + L |grad d|^2) / 8, the crack area in a unit volume."""
    return 3 / 8 / length * (d + length**2 * ufl.inner(gradient, gradient))


def at2_density(d: Expr, gradient: Expr, length: Expr) -> Expr:
    """Gamma_d = (d^2 / L + L |grad d|^2) / 2, the paper's."""
    return 1 / 2 / length * (d**2 + length**2 * ufl.inner(gradient, gradient))


def face_force(load: Expr, degradation: Expr) -> Expr:
    """S grad g, which puts the traction -S n on the crack's faces. S is p 1 in the paper."""
    return load * ufl.grad(degradation)


def tip_strength(energy: Expr, modulus: Expr, length: Expr) -> Expr:
    """sqrt(Gc E / L), the scale of the stress at a running tip."""
    return ufl.sqrt(energy * modulus / length)


def driving_stress(tau: Expr, net_pressure: Expr, limit: Expr) -> Expr:
    """tau - <p - limit> 1: the stress that cracking releases, with at most `limit` of pressure.

    A viscous fluid reaches far more near the well. That would break the flanks, whose strength
    sqrt(Gc E / L) comes from the regularisation alone: a sharp crack's faces do not fail.
    """
    return tau - isotropic(positive(net_pressure - limit), tau)


def without_stretch(tau: Expr, bound: Expr, normal: Expr) -> Expr:
    """tau, less its excess of tension along the crack, but by no more than `bound` has there.

    Cooled faces are in tension along the crack. That does no work on a sharp one.
    """
    along = tangential(normal)
    excess = principal_values(along * tau * along)[0] - positive(normal_part(tau, normal))
    return tau - positive(ufl.min_value(excess, principal_values(bound)[0])) * along


def within_tension(tau: Expr, bound: Expr) -> Expr:
    """tau - <tau_1 - bound_1> 1, with the largest principal values of both.

    tau counts on a crack with the band's normal. At a slant to the stresses that would release
    the in-situ shear in whole rock too, and break it.
    """
    excess = principal_values(tau)[0] - principal_values(bound)[0]
    return tau - isotropic(positive(excess), tau)

"""Contact and friction between the faces of a crack."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import isotropic, magnitude, negative, normal_part


def contact_pressure(gap: Expr, modulus: Expr, length: Expr) -> Expr:
    """p_n = E <-gap> / L. One unknown is the opening where positive, and this where negative."""
    return modulus / length * negative(gap)


def shear_traction(sigma: Expr, normal: Expr) -> Expr:
    """t = sigma n - (n . sigma n) n."""
    return sigma * normal - normal_part(sigma, normal) * normal


def coulomb_excess(shear: Expr, contact: Expr, friction: Expr) -> Expr:
    """Coulomb's law, |t| - f p_n. Faces that touch stick unless this is positive."""
    return magnitude(shear) - friction * contact


def friction_traction(direction: Expr, contact: Expr, friction: Expr) -> Expr:
    """f p_n m, the shear on faces that slide along m."""
    return friction * contact * direction


def shear_tensor(shear: Expr, normal: Expr) -> Expr:
    """t n + n t. Its shear traction is t, and it is the same for -t and -n."""
    return 2 * ufl.sym(ufl.outer(shear, normal))


def face_load(net_pressure: Expr, shear: Expr, normal: Expr) -> Expr:
    """S = p 1 + t n + n t, a stress whose traction on the crack is p n + t."""
    return isotropic(net_pressure, normal) + shear_tensor(shear, normal)

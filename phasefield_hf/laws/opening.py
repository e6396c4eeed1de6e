"""The crack's area, and its opening as the integral of a strain across the band."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import normal_part
from phasefield_hf.laws.contact import shear_traction
from phasefield_hf.laws.elasticity import Moduli


def area_density(indicator: Expr, normal: Expr) -> Expr:
    """a = |n . grad c| / 2, for a c that goes from 0 to 1 and back: its integral across is 1.

    That holds for any width of band and any mesh, and the zigzag of the cells adds nothing.
    """
    return abs(ufl.dot(normal, ufl.grad(indicator))) / 2


def orientation_tensor(d: Expr) -> Expr:
    """grad d (x) grad d. Averaged over the band, its main axis is the normal, where d = 1 too."""
    return ufl.outer(ufl.grad(d), ufl.grad(d))


def crack_strain(tau: Expr, broken: Expr, normal: Expr, junction: Expr, moduli: Moduli) -> Expr:
    """e, the band's strain less the elastic strain of its rock, from the released stress tau.

    In the flanks it is n . tau n / M, as in Algorithm 1. As `broken` goes to 1 it turns into the
    strain along the normal, which slip on a staircase of cells leaves alone; and at junctions,
    where there is no one normal, into the dilation.
    """
    epsilon, flank = moduli.strain(tau), moduli.thickening(tau, normal)
    stretch = normal_part(epsilon, normal)
    return flank + broken * (stretch + junction * (ufl.tr(epsilon) - stretch) - flank)


def crack_slip(tau: Expr, broken: Expr, normal: Expr, moduli: Moduli) -> Expr:
    """The same along the crack, as a vector. In isotropic rock its two parts are equal."""
    flank = moduli.shearing(tau, normal)
    return flank + broken * (2 * shear_traction(moduli.strain(tau), normal) - flank)


def spreading(field: Expr, across: Expr, along: Expr, normal: Expr, test: Expr) -> Expr:
    """-div(D grad f) with D = `across` n n + `along` 1, which evens f out across the band."""
    first, second = ufl.grad(field), ufl.grad(test)
    evening = across * ufl.dot(normal, first) * ufl.dot(normal, second)
    return evening + along * ufl.dot(first, second)

"""The faces of a natural fracture, which close and slide by laws of their own."""

from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import positive


class Closure(NamedTuple):
    #: The effective normal stress; the aperture that it leaves; and the opening beyond contact.
    pressure: Expr
    aperture: Expr
    opening: Expr


def barton_bandis(pressure: Expr, closure: Expr, stress: Expr) -> Expr:
    """v_m / (1 + p_n / s_0), the aperture between faces that touch."""
    return closure / (1 + pressure / stress)


def closed(separation: Expr, closure: Expr, stress: Expr, stiffness: Expr) -> Closure:
    """The faces at a `separation` of v_m / x - s_0 (x - 1) / k, for x = 1 + p_n / s_0 >= 1.

    The second term is the penalty on overlap, which alone is left if v_m = 0.
    """
    opening, give = positive(separation - closure), stress / stiffness
    slack = separation - opening - give
    ratio = (ufl.sqrt(slack**2 + 4 * give * closure) - slack) / (2 * give)
    return Closure(stress * (ratio - 1), closure / ratio, opening)


def weakened(peak: Expr, residual: Expr, slip: Expr, distance: Expr) -> Expr:
    """Friction that falls linearly with slip, to the residual."""
    return residual + (peak - residual) * positive(1 - slip / distance)

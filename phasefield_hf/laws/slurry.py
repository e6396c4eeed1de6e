"""Carter's leak-off, and a crack that holds grains."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import positive


def carter_leak_off(coefficient: Expr, half_integral: Expr) -> Expr:
    """What two faces lose in a step, if each loses C_L / sqrt(t - t0).

    The half integral in time of a face that is wet from t0 on is 2 sqrt((t - t0) / pi).
    """
    return 2 * ufl.sqrt(ufl.pi) * coefficient * half_integral


def wetness(drive: Expr, slight: Expr) -> Expr:
    """1 where the `drive` is well above a `slight` one, and 0 where there is none."""
    return drive / ufl.sqrt(slight**2 + positive(drive) ** 2)


def slurry_opening(free: Expr, packed: Expr, packing: Expr) -> Expr:
    """That of a clean slot which conducts as one with grains, whose pack would be `packed` wide.

    After Krieger and Dougherty the slurry is (1 - c / c_pack)^(-2.5 c_pack) times as viscous, and
    1 - c / c_pack is the part of the opening that is `free`.
    """
    whole, least = free + packed, 1e-3 * packed + 1e-20
    return free * ((whole + least) / (free + least)) ** (1 - 2.5 * packing / 3)

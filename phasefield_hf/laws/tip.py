"""The viscous loss that a fluid suffers closer to a running tip than the band can resolve."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import positive


def viscous_asymptote(index: Expr) -> Expr:
    """B in w^(n + 2) = B (M' v^n / E') x^2, for the flow index n. It is 18 sqrt(3) at n = 1."""
    return 2 * (index + 2) ** 2 / index * ufl.tan(ufl.pi * index / (index + 2))


def tip_energy(
    energy: Expr, speed: Expr, index: Expr, suction: Expr, modulus: Expr, distance: Expr
) -> Expr:
    """Gc, raised by the viscous loss within the `distance` l of the tip. `speed` is M' v^n.

    Behind a tip, w^m, with m = n + 2, is close to the sum of the toughness and the viscous
    asymptotes. With no loss within l of the tip, the latter lacks its own value at l, continued as
    x^(m/2). That is the form of the former, so K'^m has to rise by B M' v^n E'^(m - 1) l^(2 - m/2).
    Where the fluid cannot hold the `suction` that it would reach at l, E' w / (2 m l) times
    |cot(2 pi / m)|, the tip is dry and loses nothing.
    """
    m, toughness = index + 2, ufl.sqrt(32 / ufl.pi * energy * modulus)
    lost = viscous_asymptote(index) * positive(speed) * modulus ** (m - 1) * distance ** (2 - m / 2)
    reached = lost / (2 * m * ufl.sqrt(distance) * ufl.tan(ufl.pi * index / m)) ** m
    lost /= (1 + reached / (positive(suction) ** m + 1)) ** 2
    return energy * (1 + lost / toughness**m) ** (2 / m)

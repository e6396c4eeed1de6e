"""Storage and flow of fluid in the pores and the crack. Storage is a volume in a unit volume."""

from collections.abc import Callable

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import isotropic, negative, tangential
from phasefield_hf.laws.elasticity import Moduli

Permeability = Callable[[Expr], Expr]


def darcy_flux(pressure: Expr, mobility: Expr, weight: Expr) -> Expr:
    """q = -k / mu (grad p - rho_f g), with the fluid's `weight` rho_f g."""
    return -mobility * (ufl.grad(pressure) - weight)


def fluid_content(dilation: Expr, pressure: Expr, biot: Expr, storage: Expr) -> Expr:
    """Biot's zeta = b div u + S p."""
    return biot * dilation + storage * pressure


def effective(value: Expr, degradation: Expr) -> Expr:
    """1 - g (1 - x): the paper's porosity or Biot coefficient, as rock turns into fluid."""
    return 1 - degradation * (1 - value)


def parallel_plates(opening: Expr) -> Expr:
    """k = w^2 / 12, the permeability of a smooth slot."""
    return opening**2 / 12


def band_permeability(slot: Expr, degradation: Expr, normal: Expr) -> Expr:
    """The paper's (1 - g) k(w) (1 - n n)."""
    return (1 - degradation) * slot * tangential(normal)


def transmissivity(law: Permeability, opening: Expr, mean: Expr, shut: Expr) -> Expr:
    """T = k(w) w_mean + k(w_min) w_min, the cubic law over a step.

    Fluid moves at its final speed through the step's `mean` opening. With w^3 alone, a long step
    would let it reach a running tip too easily.
    """
    return law(opening) * mean + law(shut) * shut


def mean_opening(now: Expr, before: Expr, brittle: Expr) -> Expr:
    """The mean over a step of an opening that a tip has left behind.

    It rises as t^(1/2) behind a tip that toughness governs (`brittle` = 1), and as t^(2/3) behind a
    viscous one (0). From 0, their means are 2/3 and 3/5 of the end, and not the trapezoid's 1/2.
    """
    bulge = (now - before) ** 2 / (now + before + 1e-30)
    return (now + before) / 2 + (brittle / 6 + (1 - brittle) / 10) * bulge


def spread_transmissivity(value: Expr, area: Expr, across: Expr, normal: Expr) -> Expr:
    """T (a 1 + `across` n n). Over the band's width it sums to T, whatever L and h.

    The second term joins the two flanks, so that the crack has one pressure across its width.
    """
    return value * (isotropic(area, normal) + across * ufl.outer(normal, normal))


def cavitation_void(pressure: Expr, floor: Expr, compliance: Expr) -> Expr:
    """c <p_min - p>, the part of the opening that holds no liquid."""
    return compliance * negative(pressure - floor)


def leak_off(steady: Expr, half_integral: Expr, mobility: Expr, storage: Expr) -> Expr:
    """2 [k / mu int J / l dt + sqrt(S k / mu) (change of I^1/2 J)], what two faces lose in a step.

    J is the jump from crack to pore pressure, and l the band's width, beyond which the mesh
    resolves Darcy flow. A thinner layer so obeys Carter's law, and a thicker is left to the mesh.
    """
    return 2 * (mobility * steady + ufl.sqrt(mobility * storage) * half_integral)


def stabilisation(biot: Expr, storage: Expr, lumping: int, moduli: Moduli) -> Expr:
    """The tau of White and Borja's term tau (p - mean p)(psi - mean psi), with means over a cell.

    Their 1 / 2G is raised where needed, until a suddenly drained column does not overshoot.
    """
    skeleton = ufl.max_value(1 / (2 * moduli.shear), (lumping + 1) / moduli.constrained)
    return biot**2 * skeleton + lumping * storage


def expelled(rock: Expr, fluid: Expr, biot: Expr, porosity: Expr) -> Expr:
    """3 (b - phi) e + phi e_f: what the pores lose as the grains expand by e each way, and the
    fluid by e_f in volume."""
    return 3 * (biot - porosity) * rock + porosity * fluid


def advection(value: Expr, flux: Expr, test: Expr) -> Expr:
    """div(value q), in weak form."""
    return -value * ufl.dot(flux, ufl.grad(test))


def fixed_stress(pressure: Expr, biot: Expr, bulk_modulus: Expr) -> Expr:
    """b^2 p / K, the fluid that the rock would take up if its total stress stayed as it is."""
    return biot**2 / bulk_modulus * pressure

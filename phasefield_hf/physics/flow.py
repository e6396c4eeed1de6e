"""Terms that all mass balances share. Each is a volume of fluid over one time step."""

from __future__ import annotations

import basix
import numpy as np
import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.elasticity import bulk_modulus, constrained_modulus
from phasefield_hf.physics.symbols import Symbols, test_function

#: The conductance of the band's surroundings, over that of a shut crack. It carries no fluid
#: to speak of, and only extends the crack pressure to where the crack may grow.
SURROUNDINGS = 1e-12


def darcy(s: Symbols, pressure: Expr, permeability: Expr) -> ufl.Form:
    """-div q, with q = -k / mu (grad p - rho_f g)."""
    flux = permeability / s.viscosity * (ufl.grad(pressure) - s.fluid_density * s.gravity)
    return s.time_step * ufl.dot(flux, ufl.grad(test_function(pressure))) * s.dx


def band_permeability(s: Symbols, opening: Expr, weight: Expr) -> Expr:
    """The paper's m(d) w^2 / 12 (1 - n n)."""
    along = ufl.Identity(s.dimension) - ufl.outer(s.normal, s.normal)
    return weight * opening**2 / 12 * along


def cubic_permeability(s: Symbols, opening: Expr, former: Expr) -> Expr:
    """w^3 / 12 times the profile: across the band it sums to the cubic law, whatever L and h.

    Over a step, fluid moves at its final speed w^2 / 12 through the mean of the `former` and
    the final opening. With w^3 alone, a long step would let it reach a running tip too easily.
    The second term joins the two flanks, so that the crack has one pressure across its width.
    """
    identity = ufl.Identity(s.dimension)
    shape = s.profile * identity + s.core / s.length * ufl.outer(s.normal, s.normal)
    shut = s.minimum_aperture**3
    cube = opening**2 * (opening + former) / 2
    return ((cube + shut) * shape + SURROUNDINGS * shut / s.length * identity) / 12


def stabilisation(s: Symbols, pressure: Expr, change: Expr, biot: Expr, storage: Expr) -> ufl.Form:
    """White and Borja's tau (p - mean p)(psi - mean psi), with means over a cell.

    For a linear p that is grad p . (the cell's second moment) grad psi. Their tau = 1 / 2G is
    raised where needed to the value at which a suddenly drained column does not overshoot.
    """
    points, weights = basix.make_quadrature(s.cell, 2)
    covariance = np.cov(points.T, aweights=weights, bias=True)
    jacobian = ufl.Jacobian(s.domain)
    moment = jacobian * ufl.as_matrix(covariance.round(12).tolist()) * jacobian.T
    lumping = s.dimension + 1 if s.domain.ufl_cell().is_simplex else 2
    skeleton = ufl.max_value(1 / (2 * s.shear_modulus), (lumping + 1) / constrained_modulus(s))
    tau = biot**2 * skeleton + lumping * storage
    return tau * ufl.dot(moment * ufl.grad(change), ufl.grad(test_function(pressure))) * s.dx


def pore_supply(s: Symbols) -> ufl.Form:
    """Wells, distributed sources and boundary influx, with the sign of a residual."""
    test = test_function(s.pore_pressure)
    supply = s.pore_source * test * s.dx_nodes + s.rock_source * test * s.dx
    for k, influx in enumerate(s.influxes):
        supply += influx * test * s.ds(k)
    return -s.time_step * supply


def fixed_stress(s: Symbols, biot: Expr, stiffness: Expr) -> ufl.Form:
    """b^2 / K p: the fluid that the rock would take up if its total stress stayed as it is.

    Broken rock is held by its surroundings, so its `stiffness` counts as a twentieth at least.
    """
    modulus = bulk_modulus(s) * ufl.max_value(stiffness, 0.05)
    return biot**2 / modulus * s.pore_pressure * test_function(s.pore_pressure) * s.dx

"""The balance of momentum."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.elasticity import strain, stress
from phasefield_hf.physics.phase_field import degradation
from phasefield_hf.physics.symbols import Symbols, test_function


def rock_stress(s: Symbols, pore_pressure: Expr) -> Expr:
    """C : epsilon - b p 1: the change of total stress that unbroken rock would carry."""
    return stress(s, strain(s.displacement)) - s.biot * pore_pressure * ufl.Identity(s.dimension)


def momentum_residual(s: Symbols, pore_pressure: Expr, face_load: Expr) -> ufl.Form:
    """R_u, with its sign reversed: div(g sigma) + `face_load` grad g + rho g = 0.

    `face_load` is p 1 in the paper. It acts through grad g, so only on the crack's faces.
    """
    test, g = test_function(s.displacement), degradation(s.phase_field)
    internal = ufl.inner(g * rock_stress(s, pore_pressure), strain(test))
    body = ufl.dot(face_load * ufl.grad(g) + s.density * s.gravity, test)
    residual = (internal - body) * s.dx
    for k, (traction, stiffness) in enumerate(zip(s.tractions, s.plate_stiffnesses, strict=True)):
        residual += (stiffness * _plate_bending(s, test) - ufl.dot(traction, test)) * s.ds(k)
    return residual


def _plate_bending(s: Symbols, test: Expr) -> Expr:
    """The slope of the normal displacement along a boundary, which a rigid plate forbids."""
    normal = ufl.FacetNormal(s.domain)
    along = ufl.Identity(s.dimension) - ufl.outer(normal, normal)
    slopes = [along * ufl.dot(normal, ufl.grad(field)) for field in (s.displacement, test)]
    return ufl.dot(*slopes)

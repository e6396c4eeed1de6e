"""The phase field d: how it weakens the rock, what it costs, and its equation."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.symbols import Symbols, test_function

#: Keeps broken cells from floating. It shuts a crack by about 4 a / h times this fraction.
RESIDUAL_STIFFNESS = 1e-8


def degradation(d: Expr) -> Expr:
    """g(d) = (1 - d)^2."""
    return (1 - RESIDUAL_STIFFNESS) * (1 - d) ** 2 + RESIDUAL_STIFFNESS


def broken_density(law: str) -> float:
    """L times the crack density of fully broken rock."""
    return 3 / 8 if law == "AT1" else 1 / 2


def crack_density(s: Symbols, law: str) -> Expr:
    """Gamma_d, the crack area in a unit volume. AT2 is the paper's."""
    d = s.phase_field
    gradient = s.length**2 * ufl.inner(ufl.grad(d), ufl.grad(d))
    return broken_density(law) / s.length * ((d if law == "AT1" else d**2) + gradient)


def phase_field_residual(s: Symbols, driving_force: Expr, law: str) -> ufl.Form:
    """R_d: g'(d) (driving force) + Gc (variation of Gamma_d), in units of Gc."""
    d, test = s.phase_field, test_function(s.phase_field)
    load = driving_force * s.mesh_toughening / s.tip_energy
    surface = ufl.derivative(crack_density(s, law) * s.dx, d, test)
    return -2 * (1 - d) * load * test * s.dx + surface

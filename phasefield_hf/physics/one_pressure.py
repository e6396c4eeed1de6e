"""The paper's coupling: one pressure, in a band that turns into fluid as it breaks."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics import flow
from phasefield_hf.physics.elasticity import strain, tensile_strain_energy
from phasefield_hf.physics.phase_field import degradation
from phasefield_hf.physics.symbols import Symbols, test_function


def effective_biot(s: Symbols) -> Expr:
    return 1 - degradation(s.phase_field) * (1 - s.biot)


def effective_porosity(s: Symbols) -> Expr:
    return 1 - degradation(s.phase_field) * (1 - s.porosity)


def history(s: Symbols, split: str) -> Expr:
    """H+, the largest tensile strain energy so far."""
    return ufl.max_value(s.history, tensile_strain_energy(s, strain(s.displacement), split))


def driving_force(s: Symbols, pressure: Expr, biot: Expr, split: str) -> Expr:
    """H+ + (1 - b) p div u + u . grad p, kept above the value at which R_d loses convexity."""
    u = s.displacement
    work = (1 - biot) * pressure * ufl.div(u) + ufl.dot(u, ufl.grad(pressure))
    return ufl.max_value(history(s, split) + work, -s.fracture_energy / (4 * s.length))


def storage(s: Symbols, porosity: Expr, biot: Expr) -> Expr:
    """phi / K_f (p - p_n) + b div(u - u_n)."""
    compression = porosity * s.compressibility * (s.pore_pressure - s.old_pore_pressure)
    return compression + biot * ufl.div(s.displacement - s.old_displacement)


def mass_residual(s: Symbols, fracture_permeability: Expr) -> ufl.Form:
    """R_p."""
    p, test = s.pore_pressure, test_function(s.pore_pressure)
    permeability = s.permeability * ufl.Identity(s.dimension) + fracture_permeability
    return (
        storage(s, effective_porosity(s), effective_biot(s)) * test * s.dx
        + flow.stabilisation(
            s, p, p - s.old_pore_pressure, effective_biot(s), s.porosity * s.compressibility
        )
        + flow.darcy(s, p, permeability)
        + flow.pore_supply(s)
        - s.time_step * s.crack_source * test * s.dx_nodes
    )

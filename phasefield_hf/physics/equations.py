"""The equations of a case: its chosen laws, put together."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache

import ufl
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Model
from phasefield_hf.physics import flow, one_pressure, opening, tip, two_pressure
from phasefield_hf.physics.elasticity import tensile_stress_energy
from phasefield_hf.physics.momentum import momentum_residual
from phasefield_hf.physics.phase_field import crack_density, degradation, phase_field_residual
from phasefield_hf.physics.symbols import Symbols, positive, test_function

#: The pointwise opening feeds the permeability only above this d. It is unbounded in the tails.
CONDUCTING_DAMAGE = 0.5


@dataclass(frozen=True)
class Structure:
    """All that the forms depend on. Cases that share it share their compiled forms."""

    cell_type: str
    model: Model
    cracks: bool
    flow: bool
    loaded_boundaries: int


@dataclass
class Equations:
    s: Symbols
    #: The hydromechanical residuals by unknown. From each, its `contents` at the start of the
    #: step are to be subtracted.
    residuals: dict[Expr, ufl.Form] = field(default_factory=dict)
    contents: dict[Expr, ufl.Form] = field(default_factory=dict)
    #: What to differentiate for the Jacobian, where that is not the residual itself.
    tangents: dict[Expr, ufl.Form] = field(default_factory=dict)
    #: Fixed-stress terms, which stand in for the displacement's response in a preconditioner.
    relaxations: dict[Expr, ufl.Form] = field(default_factory=dict)
    #: Integrals for the ledger: "crack_volume", "void_volume" and "pore_content" are totals,
    #: "compressed" and "leaked" the amounts of one step.
    measures: dict[str, ufl.Form] = field(default_factory=dict)
    phase_field: ufl.Form | None = None
    #: The next value of the history field, if the model has one.
    history: Expr | None = None
    tip_energy: Expr | None = None
    #: The model's own opening, and the paper's.
    opening: Expr | None = None
    pointwise_opening: Expr | None = None
    #: The residual of `smooth_opening`, the integral opening as it is reported.
    smooth_opening: ufl.Form | None = None


@cache
def equations(structure: Structure) -> Equations:
    s = Symbols(structure.cell_type, structure.loaded_boundaries)
    result = Equations(s)
    if not structure.cracks:
        _add_intact_rock(result, structure)
        return result
    model = structure.model
    add = _add_two_pressures if model.coupling == "two_pressure" else _add_one_pressure
    driving_force, net_pressure, volume = add(result, structure)
    driving_force = s.loaded * driving_force + (1 - s.loaded) * s.history
    result.phase_field = phase_field_residual(s, driving_force, model.crack_density)
    result.pointwise_opening = opening.pointwise_opening(s, net_pressure, model.crack_density)
    result.smooth_opening = opening.integral_opening_residual(
        s, s.smooth_opening, s.smooth_opening, volume
    )
    integral = positive(s.gap if model.coupling == "two_pressure" else s.smooth_opening)
    result.opening = integral if model.opening == "integral" else result.pointwise_opening
    result.tip_energy = tip.tip_energy(s)
    result.measures["area"] = s.profile * s.dx_nodes
    result.measures["core"] = s.core * s.dx_nodes
    result.measures["surface"] = crack_density(s, model.crack_density) * s.dx
    return result


def _fracture_permeability(s: Symbols, model: Model, integral: Expr) -> Expr:
    conducts = ufl.conditional(ufl.gt(s.recent_phase_field, CONDUCTING_DAMAGE), 1, 0)
    width = integral if model.opening == "integral" else conducts * positive(s.opening)
    implicit = model.opening == "integral" and model.coupling == "two_pressure"
    cubic = flow.cubic_permeability(s, width, two_pressure.old_opening(s) if implicit else width)
    if model.permeability == "cubic":
        return cubic
    band = flow.band_permeability(s, width, 1 - degradation(s.phase_field))
    if model.coupling == "one_pressure":
        return band
    # Without the rock's permeability, nothing else would carry this pressure across the band.
    return band + cubic


def _add_pores(result: Equations, crack_volume: Expr, leak: Expr) -> None:
    s = result.s
    content = two_pressure.pore_content(s, crack_volume)
    p = s.pore_pressure
    result.contents[p] = content * test_function(p) * s.dx
    result.residuals[p] = result.contents[p] + two_pressure.pore_flow_residual(s, leak)
    result.relaxations[p] = flow.fixed_stress(s, s.biot, 1)
    result.measures["pore_content"] = content * s.dx


def _add_intact_rock(result: Equations, structure: Structure) -> None:
    s = result.s
    result.residuals[s.displacement] = momentum_residual(s, s.pore_pressure, 0)
    if structure.flow:
        _add_pores(result, 0, 0)


def _add_two_pressures(result: Equations, structure: Structure) -> tuple[Expr, Expr, Expr]:
    s, model = result.s, structure.model
    load = two_pressure.face_load(s)
    tau = two_pressure.opening_stress(s, s.pore_pressure, load)
    volume, width = two_pressure.crack_volume_density(s, tau), positive(s.gap)
    result.residuals[s.displacement] = momentum_residual(s, s.pore_pressure, load)
    result.residuals[s.displacement] += two_pressure.sticking(s)
    result.residuals[s.gap] = opening.integral_opening_residual(s, s.gap, width, volume)
    result.relaxations[s.gap] = (
        -two_pressure.crack_compliance(s, two_pressure.contact_pressure(s))
        * test_function(s.gap)
        * s.dx_nodes
    )
    result.measures["crack_volume"] = s.profile * width * s.dx_nodes
    if structure.flow:
        p, leak = s.crack_pressure, two_pressure.leak_off(s)
        result.contents[p] = two_pressure.crack_content(s) * test_function(p) * s.dx_nodes
        result.residuals[p], result.tangents[p] = (
            result.contents[p]
            + two_pressure.crack_flow_residual(s, _fracture_permeability(s, model, w), leak)
            for w in (width, two_pressure.tempered_opening(s))
        )
        opens = two_pressure.crack_compliance(s, ufl.conditional(ufl.ge(s.gap, 0), p, 0))
        result.relaxations[p] = opens * test_function(p) * s.dx_nodes
        result.measures["void_volume"] = s.profile * two_pressure.void(s) * s.dx_nodes
        result.measures["compressed"] = two_pressure.crack_compression(s) * s.dx_nodes
        _add_pores(result, volume, leak)
    net_pressure = ufl.tr(load) / s.dimension
    driving = two_pressure.driving_stress(s, tau, net_pressure)
    return tensile_stress_energy(s, driving, model.split), net_pressure, s.profile * width


def _add_one_pressure(result: Equations, structure: Structure) -> tuple[Expr, Expr, Expr]:
    s, model = result.s, structure.model
    # With no flow, the prescribed pressure acts in the crack alone, and the pores stay at 0.
    pressure, biot = (s.pore_pressure, s.biot) if structure.flow else (s.crack_pressure, 0)
    load = pressure * ufl.Identity(s.dimension)
    g = degradation(s.phase_field)
    result.residuals[s.displacement] = momentum_residual(s, s.pore_pressure, load)
    result.history = one_pressure.history(s, model.split)
    result.measures["crack_volume"] = (1 - g) * ufl.div(s.displacement) * s.dx
    if structure.flow:
        permeability = _fracture_permeability(s, model, positive(s.smooth_opening))
        result.residuals[pressure] = one_pressure.mass_residual(s, permeability)
        result.relaxations[pressure] = flow.fixed_stress(s, one_pressure.effective_biot(s), g)
        result.measures["compressed"] = one_pressure.storage(s, 1 - g, 0) * s.dx
        result.measures["leaked"] = one_pressure.storage(s, g * s.porosity, g * s.biot) * s.dx
    tau = two_pressure.opening_stress(s, s.pore_pressure, load)
    driving_force = one_pressure.driving_force(s, pressure, biot, model.split)
    return driving_force, pressure, two_pressure.crack_volume_density(s, tau)

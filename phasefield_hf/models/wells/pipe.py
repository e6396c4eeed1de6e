"""What a well's pipe adds to its pressure on the way up to the gauge."""

import math

from scipy import constants

from phasefield_hf.case.schema import Case, Fluid, Injection, Pipe


def friction_factor(reynolds: float, roughness: float) -> float:
    """Darcy's, by Churchill's (1977) formula for all regimes. The `roughness` is relative."""
    if reynolds < 100:  # It is this to rounding, and its powers would overflow.
        return 64 / reynolds
    turbulent = (2.457 * math.log((7 / reynolds) ** 0.9 + 0.27 * roughness)) ** 16
    return 8 * ((8 / reynolds) ** 12 + (turbulent + (37530 / reynolds) ** 16) ** -1.5) ** (1 / 12)


def friction(pipe: Pipe, fluid: Fluid, viscosity: float, rate: float) -> float:
    """The loss of pressure, with the sign of a rate in m3/s.

    A power-law fluid has the viscosity of Metzner and Reed's Reynolds number.
    """
    if not (speed := abs(rate) / (math.pi * pipe.diameter**2 / 4)):
        return 0.0
    if fluid.consistency:
        n, shear = fluid.flow_index, 8 * speed / pipe.diameter
        viscosity = fluid.consistency * ((3 * n + 1) / (4 * n)) ** n * shear ** (n - 1)
    reynolds = fluid.density * speed * pipe.diameter / viscosity
    factor = friction_factor(reynolds, pipe.roughness / pipe.diameter)
    return math.copysign(factor * pipe.length / pipe.diameter * fluid.density * speed**2 / 2, rate)


def wellhead_pressure(case: Case, well: Injection, bottom: float, rate: float) -> float:
    """For the well's own pressure and rate."""
    assert well.pipe and case.fluid
    viscosity = case.fluid.viscosity_at(well.temperature or case.in_situ.temperature)
    loss = friction(well.pipe, case.fluid, viscosity, rate * (case.domain.height or 1.0))
    return bottom - case.fluid.density * constants.g * well.pipe.depth + loss

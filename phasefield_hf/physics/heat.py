"""Heat, which the rock conducts and the fluid carries, and which expands both."""

import numpy as np
import ufl

from phasefield_hf.models.extension.equations import Equations
from phasefield_hf.models.extension.public import Physics
from phasefield_hf.models.extension.state import State


class Heat(Physics):
    """Capacity and conductivity are counted in the fluid's heat capacity.

    The fluid's viscosity follows a table of so many `viscosities`, if that has two or more.
    """

    def __init__(self, viscosities: int) -> None:
        self._rows = viscosities

    def declare(self, equations: Equations) -> None:
        self.temperature = field = equations.field("temperature", "K")
        self.capacity, self.conductivity, self.expansion = (equations.cellwise() for _ in range(3))
        self.fluid_expansion = equations.constant()
        equations.carry(field, self.capacity, self.conductivity)
        # The geothermal gradient is at rest, as the in-situ stress is.
        self.gradient = equations.constant(equations.dimension)
        resting = self.conductivity * ufl.dot(self.gradient, ufl.grad(field.test))
        equations.solve(field, -equations.time_step * resting * equations.dx)
        rise = field.value - field.initial
        equations.expand(rock=self.expansion * rise, fluid=self.fluid_expansion * rise)
        if self._rows > 1:
            # Each row has a temperature, and the logarithm of the fluidity there over that in situ.
            self.table = table = equations.constant(self._rows, 2)
            gain = table[0, 1]
            for k in range(1, self._rows):
                share = (field.value - table[k - 1, 0]) / (table[k, 0] - table[k - 1, 0])
                gain += (table[k, 1] - table[k - 1, 1]) * ufl.min_value(ufl.max_value(share, 0), 1)
            equations.scale(permeability=ufl.exp(gain), transmissivity=ufl.exp(gain))

    def set_up(self, state: State) -> None:
        case, fluid = state.case, state.case.fluid
        self.unit = fluid.heat_capacity if fluid and fluid.heat_capacity else 1.0
        state[self.fluid_expansion] = fluid.thermal_expansion if fluid else 0.0
        if fluid and self._rows > 1:
            state[self.table] = [(at, np.log(fluid.viscosity / mu)) for at, mu in fluid.viscosities]
        state[self.gradient] = (case.in_situ.gradient or {}).get("temperature", 0.0)
        state[self.capacity] = state.rock("heat_capacity") / self.unit
        state[self.conductivity] = state.rock("thermal_conductivity") / self.unit
        state[self.expansion] = state.rock("thermal_expansion")
        state[self.temperature.initial] = self.resting = state.in_situ_temperature()
        for name, well in case.wells.items():
            if well.temperature is not None:
                state.feed(self.temperature, name, well.temperature)
                if well.boundary:
                    state.fix(self.temperature, well.boundary, well.temperature)

    def begin_step(self, state: State, start: float, step: float) -> None:
        for name, side in state.case.boundaries.items():
            if side.temperature is not None:
                share = np.interp(start + step, *np.transpose(side.ramp)) if side.ramp else 1.0
                held = self.resting + share * (side.temperature - self.resting)
                state.fix(self.temperature, name, held)

    def columns(self, state: State) -> dict[str, float]:
        balance = state.ledger(self.temperature)
        parts = {f"{k}_heat": self.unit * balance[k] for k in ("injected", "outflow", "stored")}
        return parts | {"heat_balance_error": balance["error"]}

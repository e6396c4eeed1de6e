"""Heat, which the rock conducts and the fluid carries, and which expands both."""

import numpy as np
import ufl

from phasefield_hf.models.extension.equations import Equations
from phasefield_hf.models.extension.public import Physics
from phasefield_hf.models.extension.state import State


class Heat(Physics):
    """Capacity and conductivity are counted in the fluid's heat capacity."""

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

    def set_up(self, state: State) -> None:
        case, fluid = state.case, state.case.fluid
        self.unit = fluid.heat_capacity if fluid and fluid.heat_capacity else 1.0
        state[self.fluid_expansion] = fluid.thermal_expansion if fluid else 0.0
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

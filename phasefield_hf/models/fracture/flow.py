"""The flow along the default model's cracks on one mesh: its viscosity, speed and leak-off."""

import numpy as np
from ufl.core.expr import Expr

from phasefield_hf.models.equations.exchange import Exchange
from phasefield_hf.models.equations.lubrication import Lubrication
from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.gel import thin
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.leak_memory import LeakMemory
from phasefield_hf.parallel import largest


class CrackFlow:
    """`exchanges` are those with the rock that are solved for, and `memory` steps them.

    The flow has `begun` when its first well or its last new crack did.
    """

    def __init__(
        self,
        given: Given,
        cracks: CrackSymbols,
        terms: Lubrication,
        band: Band,
        exchanges: list[Exchange],
        memory: LeakMemory,
        begun: float,
    ) -> None:
        rock, space, s = given.rock, given.rock.space, terms.symbols
        self._rock, self._space, self._cracks = rock, space, cracks
        self._terms, self._band, self._s = terms, band, s
        self._exchanges, self._memory, self._begun = exchanges, memory, begun
        assert rock.case.fluid is not None
        self._fluid = fluid = rock.case.fluid
        given.set_by_crack(s.conducts, lambda crack: crack.hydraulic_aperture and 1)
        space[s.pressure_floor] = max(fluid.cavitation_pressure, -1e30) - rock.ground.pressure
        space[s.flow_index] = fluid.flow_index
        space[s.thinning] = fluid.viscosity / (fluid.consistency or fluid.viscosity)
        self.lagged: tuple[Expr, ...] = (s.thinning,) if fluid.consistency else ()

    def begin_step(self, step: float) -> None:
        rock, space, terms, fine = self._rock, self._space, self._terms, self._space.fine
        drained = space[rock.medium.boundaries.drained] > 0
        space[self._cracks.fluid.pressure][drained] = space[rock.symbols.pore_pressure][drained]
        energy = space.evaluate(terms.tip_energy, fine).mean(axis=1)
        space[self._cracks.phase_field.tip_energy][fine] = energy
        space[self._s.band_width] = space.integral(terms.spread, fine) / self._band.size()
        for exchange in self._exchanges:
            diffusivity = space.nodal_mean(fine, space.cell_means(exchange.diffusivity, fine))
            nodes = diffusivity > 0
            crossing = space[exchange.width] ** 2 / diffusivity[nodes]
            change = self._memory.change(space[exchange.memory][nodes], step, crossing)
            space[exchange.uptake][nodes], space[exchange.recall][nodes] = change

    def update(self) -> float:
        return thin(self._rock, self._terms, self._band) if self._fluid.consistency else 0.0

    def accept(self, start: float, step: float) -> None:
        space, case = self._space, self._rock.case
        for exchange in self._exchanges:
            jump, area = space[exchange.sides[0]] - space[exchange.sides[1]], space[exchange.area]
            late, modes = (area - space[exchange.old_area]) * jump, space[exchange.memory]
            modes[:] = self._memory.advanced(modes, area * jump, late, step)
        if case.propagates and case.model.toughness == "corrected":
            self._remember_speed(start, step)

    def _remember_speed(self, start: float, step: float) -> None:
        """It lags a step, and without a mean over time a tip would stop and jump in turn."""
        space, band = self._space, self._band
        flux, volume = (band.average(band.source(form)) for form in self._terms.transport)
        least = 1e-6 * largest(space.comm, volume) + 1e-300
        speed, age = np.maximum(flux, 0) / (np.abs(volume) + least), start + step - self._begun
        share = step / (step + self._rock.constants.speed_memory * max(age, 0.0))
        space[self._s.viscous_speed] += share * (speed - space[self._s.viscous_speed])

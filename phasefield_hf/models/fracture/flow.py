"""The flow along the default model's cracks on one mesh: its viscosity, speed and leak-off."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.exchange import Exchange
from phasefield_hf.models.equations.lubrication import Lubrication
from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.carter import CarterLeakOff
from phasefield_hf.models.fracture.gel import thin
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.leak_memory import LeakMemory, admittance
from phasefield_hf.parallel import anywhere, largest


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
        self._wake = given.wake
        self._depths: NDArray | None = None
        self._carter = terms.carter and CarterLeakOff(rock, terms.carter, memory)
        assert rock.case.fluid is not None
        self._fluid = fluid = rock.case.fluid
        given.set_by_crack(s.conducts, lambda crack: crack.hydraulic_aperture and 1)
        space[s.pressure_floor] = max(fluid.cavitation_pressure, -1e30) - rock.ground.pressure
        space[s.flow_index] = fluid.flow_index
        space[s.thinning] = fluid.viscosity / (fluid.consistency or fluid.viscosity)

    def begin_step(self, step: float) -> None:
        rock, space, terms, fine = self._rock, self._space, self._terms, self._space.fine
        drained = space[rock.medium.boundaries.drained] > 0
        space[self._cracks.fluid.pressure][drained] = space[rock.symbols.pore_pressure][drained]
        energy = space.evaluate(terms.tip_energy, fine).mean(axis=1)
        space[self._cracks.phase_field.tip_energy][fine] = energy
        self._measure_widths()
        if self._carter:
            self._carter.begin_step(step)
        for exchange in self._exchanges:
            diffusivity = self._diffusivity(exchange)
            for sharp, law in enumerate((self._memory.change, self._memory.beside_coarse_cells)):
                nodes = (diffusivity > 0) & (self._wake.nodes == sharp)
                crossing = space[exchange.width][nodes] ** 2 / diffusivity[nodes]
                change = law(space[exchange.memory][nodes], step, crossing)
                space[exchange.uptake][nodes], space[exchange.recall][nodes] = change

    def _measure_widths(self) -> None:
        space, wake, width = self._space, self._wake, self._space[self._s.band_width]
        spread, size = space.integral(self._terms.spread, wake.wide), self._band.size(wake.wide)
        width[:] = spread / size if size else self._rock.length
        space[self._s.sharp] = wake.nodes
        if self._depths is None and anywhere(space.comm, wake.nodes):
            self._depths = self._band.across(self._rock.volumes * wake.nodes) / 2
        if self._depths is not None:
            width[wake.nodes] = self._depths[wake.nodes]

    def relaid(self) -> None:
        """Other cells resolve another part of the skin beside the faces, and the memory the rest.

        Its flux stays as it was, so the jump across it goes inversely with its admittance.
        """
        space, s, wake = self._space, self._s, self._wake
        area, age = space[self._cracks.band.area], space[s.age]
        nodes = (area > 0) & (age > 0) & (space[s.band_width] > 0)
        before = space[s.band_width][nodes], space[s.sharp][nodes]
        self._measure_widths()
        if self._carter:
            self._carter.relaid()
        for exchange in self._exchanges:
            crack, rock, memory = (space[v] for v in (*exchange.sides, exchange.memory))
            q = np.zeros(len(area))
            q[nodes] = 1 / np.sqrt(self._diffusivity(exchange)[nodes] * age[nodes] + 1e-100)
            now = admittance(q[nodes], space[s.band_width][nodes], wake.nodes[nodes])
            memory[nodes] *= (admittance(q[nodes], *before) / now)[:, None]
            lacking = crack - memory[:, -1] - rock
            lacking[nodes] *= 1 - before[1]
            rock += wake.drawn_in(nodes & wake.nodes, lacking, q, self._rock.volumes)
            memory[:] = area[:, None] * self._memory.shifted(memory, crack - rock, age)

    def _diffusivity(self, exchange: Exchange) -> NDArray:
        space = self._space
        return space.nodal_mean(space.fine, space.cell_means(exchange.diffusivity, space.fine))

    def update(self) -> float:
        return thin(self._rock, self._terms, self._band) if self._fluid.consistency else 0.0

    def accept(self, start: float, step: float) -> None:
        space, case = self._space, self._rock.case
        if self._carter:
            self._carter.accept(step)
        for exchange in self._exchanges:
            jump, area = space[exchange.sides[0]] - space[exchange.sides[1]], space[exchange.area]
            late, modes = (area - space[exchange.old_area]) * jump, space[exchange.memory]
            modes[:] = self._memory.advanced(modes, area * jump, late, step)
        area, age = space[self._cracks.band.area], space[self._s.age]
        kept = np.minimum(space[self._cracks.band.old_area] / np.where(area > 0, area, np.inf), 1)
        age[:] = kept * (age + step / 2) + (area > 0) * step / 2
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

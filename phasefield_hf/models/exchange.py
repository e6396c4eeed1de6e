"""What a crack loses to its rock by diffusion, through a layer that may be thinner than a cell."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ufl.core.expr import Expr

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.laws import flow
from phasefield_hf.models.leak_memory import MODES, LeakMemory

if TYPE_CHECKING:
    from phasefield_hf.models.two_pressure_equations import TwoPressureEquations


class Exchange:
    """Of fluid, between two pressures; or of heat, between two temperatures."""

    def __init__(
        self, s: TwoPressureEquations, crack: Expr, rock: Expr, conductivity: Expr, capacity: Expr
    ) -> None:
        self._s, self._sides, self._diffusivity = s, (crack, rock), conductivity / capacity
        #: The modes of the half integral, their change in a step, and the step's own share.
        self.memory, self.recall, self.uptake = s.nodal(MODES + 1), s.nodal(), s.nodal()
        # Faces that are new have been there for times spread evenly over the step.
        jump, old, new = crack - rock, s.old_area_density, s.area_density - s.old_area_density
        #: In a step and a unit volume.
        self.loss = flow.leak_off(
            s.time_step / s.band_width * (old + new / 2) * jump,
            self.uptake * (old + 2 / 3 * new) * jump + self.recall,
            conductivity,
            capacity,
        )

    def begin_step(self, space: Discretisation, step: float, time_scale: float) -> None:
        diffusivity = space.nodal_mean(space.fine, space.cell_means(self._diffusivity, space.fine))
        nodes = diffusivity > 0
        crossing = space[self._s.band_width] ** 2 / diffusivity[nodes]
        change = LeakMemory(time_scale).change(space[self.memory][nodes], step, crossing)
        space[self.uptake][nodes], space[self.recall][nodes] = change

    def accept(self, space: Discretisation, step: float, time_scale: float) -> None:
        jump, area = space[self._sides[0]] - space[self._sides[1]], space[self._s.area_density]
        late, memory = (area - space[self._s.old_area_density]) * jump, space[self.memory]
        memory[:] = LeakMemory(time_scale).advanced(memory, area * jump, late, step)

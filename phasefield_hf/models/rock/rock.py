"""Poroelastic rock on one mesh: its materials, its in-situ state and its loads."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import test_function
from phasefield_hf.models.equations.medium import Medium
from phasefield_hf.models.rock.ground import Ground
from phasefield_hf.models.rock.loads import Loads
from phasefield_hf.models.rock.supports import rings


class Rock:
    """It starts with the loads of `time`. The other parts read it, and change nothing of it."""

    def __init__(self, space: Discretisation, medium: Medium, case: Case, time: float) -> None:
        self.space, self.medium, self.case = space, medium, case
        self.symbols = s = medium.rock
        self.constants = medium.laws.constants
        #: L; or in a case that has none, a length that is small beside the body.
        self.length = case.phase_field.length if case.phase_field else space.grid.extent / 100
        #: A volume that is too small to tell from none.
        self.rounding = 1e-15 * space.grid.extent**case.domain.body_dimension
        if medium.geometry.axial:
            space[medium.geometry.mean_radius] = space.grid.centres[:, 0]
        space[medium.scales.modulus] = case.rock.youngs_modulus
        space[medium.scales.length] = self.length

        self.ground = ground = Ground(space, case)
        modulus, ratio = ground.values("youngs_modulus"), ground.values("poissons_ratio")
        space[s.moduli.lame] = modulus * ratio / ((1 + ratio) * (1 - 2 * ratio))
        space[s.moduli.shear] = modulus / (2 * (1 + ratio))
        space[s.biot], space[s.porosity] = map(ground.values, ("biot_coefficient", "porosity"))
        space[s.permeability], space[s.density] = map(ground.values, ("permeability", "density"))
        space[s.source] = np.array([region.source for region in ground.regions])[ground.number]
        # A state with gradients bears the rock's weight already.
        space[s.gravity] = np.array(case.domain.gravity or 0.0) * (case.in_situ.gradient is None)
        if case.cracks:
            n, pressure = space.s.dimension, ground.pressure[space.cell_nodes].mean(axis=1)
            stress = ground.stress(space.all_cells)[:, :n, :n]
            space[s.prestress] = pressure[:, None, None] * np.eye(n) - stress

        space[medium.fluid.resting] = ground.pressure - case.in_situ.pore_pressure
        if (fluid := case.fluid) is not None:
            space[medium.fluid.viscosity] = fluid.viscosity
            space[medium.fluid.compressibility] = 1 / fluid.bulk_modulus
            space[medium.fluid.weight] = ground.fluid_weight
        self.loads = Loads(space, medium, case, ground)
        if time:
            self.loads.press(time)

    @cached_property
    def volumes(self) -> NDArray:
        """Of the nodes."""
        return self.volumes_of(self.space.all_cells)

    def volumes_of(self, cells: NDArray) -> NDArray:
        """Each node's part of these cells."""
        form = test_function(self.symbols.pore_pressure) * self.medium.geometry.dx_nodes
        return self.space.form(form, cells).vector()

    def rings(self, points: NDArray) -> NDArray:
        return rings(self.case, points)

    def strengths(self, cells: NDArray) -> NDArray:
        """In tension, and 0 where none is given."""
        return self.ground.values("tensile_strength")[cells]

    def pore_pressure(self) -> NDArray:
        """At the nodes, with the in-situ one."""
        return self.space[self.symbols.pore_pressure] + self.ground.pressure

    def begin_step(self, start: float, step: float) -> None:
        self.space[self.medium.scales.time_step] = step
        self.loads.begin_step(start, step)

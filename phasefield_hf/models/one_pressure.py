"""The paper's model: one pressure, in a band that turns into fluid as it breaks."""

from collections.abc import Callable

import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import flow, fracture
from phasefield_hf.laws.algebra import isotropic, positive
from phasefield_hf.models.cracked import Cracked
from phasefield_hf.models.cracked_equations import CrackedEquations
from phasefield_hf.models.interface import History

#: In the preconditioner, broken rock keeps this stiffness, as its surroundings hold it.
SUPPORTED = 0.05


class OnePressureEquations(CrackedEquations):
    def formulate(self) -> None:
        u, g = self.displacement, self.degradation
        # With no flow, the prescribed pressure acts in the crack alone, and the pores stay at 0.
        p, biot = (self.pore_pressure, self.biot) if self.has_flow else (self.crack_pressure, 0)
        load = isotropic(p, u)
        self.band_stress = -load
        self.add_momentum(g * self.stress, fracture.face_force(load, g))

        #: H+, the largest tensile strain energy so far.
        energy = self.recipe.split(self.strain, self.moduli)
        self.largest_energy = ufl.max_value(self.energy_history, energy)
        self.history["energy_history"] = History(self.energy_history)
        force = self.largest_energy + fracture.fluid_work(u, p, biot)
        force = fracture.convex_force(force, self.fracture_energy, self.length)
        self.add_phase_field(force, self.fracture_energy)

        tau = self.stress + load
        self.add_openings(p, tau, self.crack_volume(tau), self.smooth_opening)
        self.crack_measures["crack"] = (1 - g) * ufl.div(u) * self.dx
        if self.has_flow:
            self._add_mass()

    def _add_mass(self) -> None:
        """R_p: phi / K_f (p - p_n) + b div(u - u_n) + dt div q = supply, with effective phi, b."""
        p, test, g = self.pore_pressure, test_function(self.pore_pressure), self.degradation
        dilation, rise = (
            ufl.div(self.displacement - self.old_displacement),
            p - self.old_pore_pressure,
        )

        def stored(porosity: Expr, biot: Expr) -> Expr:
            return flow.fluid_content(dilation, rise, biot, porosity * self.compressibility)

        width, _ = self.flow_openings(positive(self.smooth_opening), 0)
        if self.recipe.options.permeability == "cubic":
            crack = self.cubic_permeability(width, width)
        else:
            # The flanks bear the load. Were their fluid trapped, it would drive a tip on and on.
            whole = positive(self.smooth_opening)
            draining = self.recipe.constants.band_drainage * self.cubic_permeability(whole, whole)
            crack = self.band_permeability(width) + draining
        permeability, biot = (
            isotropic(self.permeability, crack) + crack,
            flow.effective(self.biot, g),
        )
        residual = (
            stored(flow.effective(self.porosity, g), biot) * test * self.dx
            + self.pore_flow(permeability, biot, self.porosity * self.compressibility)
            - self.time_step * self.crack_source * test * self.dx_nodes
        )
        relaxed = flow.fixed_stress(p, biot, self.moduli.bulk * ufl.max_value(g, SUPPORTED))
        self.unknowns["pore_pressure"] = Unknown(p, residual, relaxation=relaxed * test * self.dx)
        self.crack_measures["compressed"] = stored(1 - g, 0) * self.dx
        self.crack_measures["leaked"] = stored(g * self.porosity, g * self.biot) * self.dx


class OnePressure(Cracked):
    s: OnePressureEquations
    equations = OnePressureEquations
    damage_everywhere = True
    conserves_fluid = False

    def crack_inflow(self) -> NDArray:
        return self.space[self.s.indicator] == 1

    def crack_pressure(self) -> NDArray:
        return self.space[self.s.pore_pressure if self.s.has_flow else self.s.crack_pressure]

    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        super().accept(start, step, reaction)
        if self.case.propagates:
            energy = self.space.evaluate(self.s.largest_energy, self.space.all_cells)
            self.space[self.s.energy_history] = energy

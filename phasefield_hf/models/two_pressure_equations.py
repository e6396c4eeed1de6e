"""The default model's residuals: the crack has its own pressure and opening, and leaks.

The band stays rock. It holds fluid only in the crack's opening and in its own pores.
"""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import flow, fracture, tip
from phasefield_hf.laws.algebra import (
    isotropic,
    magnitude,
    normal_part,
    positive,
    principal_values,
    tangential,
)
from phasefield_hf.models.added_equations import Flow
from phasefield_hf.models.exchange import Exchange
from phasefield_hf.models.face_equations import FaceEquations
from phasefield_hf.models.interface import History

#: The preconditioner's guess at the length of crack that opens together, in L.
STRETCH = 5.0


class TwoPressureEquations(FaceEquations):
    in_band = ("gap", "crack_pressure")

    def declare(self) -> None:
        super().declare()
        #: The gap as a given value: at this Newton iterate, and at the last.
        self.iterate_gap, self.former_gap = self.nodal(), self.nodal()
        #: M' v^n, or 12 mu v, for the fluid's speed v along the crack.
        self.viscous_speed, self.pressure_floor = self.nodal(), self.nodal()
        #: The viscosity in the pores over that in the crack, and the flow index n there.
        self.thinning, self.flow_index = self.cellwise(), self.constant()
        self.band_width = self.constant()
        #: The part of the step that had passed when the tip came by, and the number of points
        #: that the trace had at its start.
        self.unopened, self.old_points = self.cellwise(), self.constant()
        #: 1 in the bands of given cracks with a hydraulic aperture of their own.
        self.conducts = self.cellwise()
        #: The crack's volume in a unit volume, as it was when the faces stuck.
        self.held_volume = self.cellwise()
        self.history["held_volume"] = History(self.held_volume)
        if self.has_flow:
            self.history["viscous_speed"] = History(self.viscous_speed, extended=True)
            self.history["thinning"] = History(self.thinning)

    def formulate(self) -> None:
        self.add_faces()
        n, stuck, moduli, width = self.normal, self.stuck, self.moduli, positive(self.gap)
        # A crack along the largest compression would release this stress.
        least = principal_values(self.prestress)[0]
        aligned = self.stress + isotropic(self.crack_pressure + least, n)
        limit = self.strength / (ufl.pi * self.constants.shortest_crack) ** 0.5
        driving = fracture.within_tension(self.tau, aligned)
        driving = fracture.driving_stress(driving, self.net_pressure, limit)
        if self.added.expands:
            stretch = moduli.membrane_stress(self.held_back, n)
            driving = fracture.without_stretch(driving, stretch, n)
        energy = self.recipe.split(moduli.strain(driving), moduli)
        pace = 1 + self.spared * (self.mesh_toughening - 1)
        self.add_phase_field((1 - stuck) * pace * energy, self.resistance)

        # Where the faces stick, this gives the contact pressure that would keep them together.
        self.volume = volume = stuck * self.held_volume + (1 - stuck) * self.crack_volume(self.tau)
        pressing = (1 - self.degradation) * normal_part(self.freed, n) / moduli.confined(n)
        source = stuck * pressing + (1 - stuck) * (volume - self.dilating)
        residual = self.opening_residual(self.gap, width, source)
        self.unknowns["gap"] = Unknown(self.gap, residual, relaxation=self._response(-self.pressed))
        parted = self.area_density * width
        self.add_openings(self.net_pressure, self.tau, parted + self.dilating, self.gap)
        self.crack_measures["crack"] = parted * self.dx_nodes + self.dilating * self.dx
        if self.has_flow:
            leak = self._leak_off()
            self._add_lubrication(leak)
            self.add_pores(ufl.div(self.displacement) - volume, leak)
            self._add_tip()

    def _response(self, pressure: Expr) -> ufl.Form:
        """The volume that a pressure on a stretch of open crack would add."""
        opening = STRETCH * self.length / self.modulus * pressure
        return self.area_density * opening * test_function(self.gap) * self.dx_nodes

    def _leak_off(self) -> Expr:
        mobility = self.permeability_along(self.normal) / self.viscosity
        storage = self.storage + self.biot**2 / self.moduli.confined(self.normal)
        #: Over the area, this is the mean distance across the band between two parts of that area.
        self.crack_measures["spread"] = self.indicator * (1 - self.indicator / 2) * self.dx
        self.leak = Exchange(self, self.crack_pressure, self.pore_pressure, mobility, storage)
        self.history["leak_memory"] = History(self.leak.memory)
        return self.leak.loss

    def _add_lubrication(self, leak: Expr) -> None:
        """(change of a w, less its void) + compression + dt div q + leak = supply."""
        p, test, a = self.crack_pressure, test_function(self.crack_pressure), self.area_density
        k, scale, rise = self.constants, self.length / self.modulus, p - self.old_crack_pressure
        void = flow.cavitation_void(p, self.pressure_floor, k.void_compliance * scale)
        content = (
            a * (positive(self.gap) - void) * test * self.dx_nodes + self.dilating * test * self.dx
        )
        shut = self.minimum_aperture * (self.compressibility + 1 / self.modulus)
        compressed = a * (positive(self.old_gap) * self.compressibility + shut) * rise
        compressed -= a * positive(self.old_gap) * self.added.crack_fluid_expansion
        gain = compressed * test * self.dx_nodes
        # The opening is an average over the band, and hardly feels a pressure that varies within
        # it. This gives such variations a compliance. It moves fluid by about L, and creates none.
        # It also lets fluid into a shut crack, so one with an aperture of its own goes without.
        gain += (
            k.band_compliance
            * scale
            * (1 - self.shut * self.conducts)
            * self.spreading(rise, test)
            * self.dx
        )
        ease, lost = (
            self.thinning * self.added.crack_ease,
            leak - self.time_step * self.crack_source,
        )
        exact, linearised = (
            ease * self._permeability(w) for w in (positive(self.gap), self._linearised_opening())
        )
        residual, tangent = (
            content + gain + lost * test * self.dx_nodes + self.darcy(p, permeability)
            for permeability in (exact, linearised)
        )
        self.flows[p] = Flow(self.flux(p, exact), content, gain, leak)
        relaxation = self._response(ufl.conditional(ufl.ge(self.gap, 0), p, 0))
        self.unknowns["crack_pressure"] = Unknown(
            p, residual, content=content, relaxation=relaxation, tangent=tangent
        )
        self.crack_measures["void"] = a * void * self.dx_nodes
        self.crack_measures["compressed"] = compressed * self.dx_nodes

    def _permeability(self, integral: Expr) -> Expr:
        # There was no opening at the start of the step where the rock has broken since.
        old = self.old_phase_field / ufl.max_value(self.phase_field, 1e-6)
        brittle = ((self.fracture_energy + 1e-30) / (self.tip_energy + 1e-30)) ** 1.5
        mean = flow.mean_opening(integral, old * positive(self.old_gap), brittle)
        width, mean = self.flow_openings(integral, (1 - self.unopened * (1 - old)) * mean)
        # The paper's permeability alone would carry no pressure across the band.
        cubic, band = (
            self.cubic_permeability(width, mean, self.dilation),
            self.band_permeability(width),
        )
        return cubic if self.recipe.options.permeability == "cubic" else cubic + band

    def _linearised_opening(self) -> Expr:
        """The opening as the cubic law's Jacobian sees it: the same value, with a smaller slope.

        Where an iteration has just widened the crack, the pressure gradient is still that of the
        narrow one, and the flux that the two give together is far too large to linearise about.
        The slope is scaled to the flux that was solved for, by a factor that tends to 1.
        """
        now, before = positive(self.iterate_gap), positive(self.former_gap)
        shut = self.minimum_aperture**3
        return now + ufl.min_value(1, (before**3 + shut) / (now**3 + shut)) * (
            positive(self.gap) - now
        )

    def _add_tip(self) -> None:
        """The sources of means of M' v^n and of v / w along the crack, and the tip's Gc.

        The asymptote is that of a smooth slot, so mu is the viscosity that gives it this gradient.
        """
        w, test = positive(self.gap), test_function(self.filtered)
        stress = flow.darcy_flux(self.crack_pressure, w, self.driving_weight)
        stress, volume = magnitude(tangential(self.normal) * stress), self.area_density * w * test
        self.transport = [volume * factor * self.dx for factor in (w**self.flow_index * stress, 1)]
        rate = stress * self.thinning / (12 * self.viscosity)
        self.shearing = [volume * w * factor * self.dx for factor in (rate, 1)]
        toughening = self.added.toughening(self.normal)
        energy = tip.tip_energy(
            self.fracture_energy * toughening,
            self.viscous_speed,
            self.flow_index,
            -normal_part(self.prestress, self.normal) - self.pressure_floor,
            self.moduli.plane(self.normal),
            self.constants.unresolved_length * self.length,
        )
        self.next_tip_energy = energy / toughening

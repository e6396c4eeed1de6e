"""What the faces of the default model's cracks carry: fluid, contact and friction."""

from dataclasses import replace

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import test_function
from phasefield_hf.laws import contact, elasticity, fracture
from phasefield_hf.laws.algebra import isotropic, normal_part
from phasefield_hf.laws.opening import orientation_tensor
from phasefield_hf.models.constants import TwoPressureConstants
from phasefield_hf.models.cracked_equations import CrackedEquations
from phasefield_hf.models.interface import History


class FaceEquations(CrackedEquations):
    def declare(self) -> None:
        super().declare()
        assert isinstance(self.recipe.constants, TwoPressureConstants)
        self.constants, n = self.recipe.constants, self.dimension
        #: The opening where positive; where negative, the contact pressure over its scale.
        self.gap, self.old_gap = self.nodal(), self.nodal()
        #: f, and the tangent of the angle of dilation.
        self.friction, self.dilatancy = self.cellwise(), self.cellwise()
        #: 1 where friction holds the faces; 1 where they have not parted during the step; and
        #: m n + n m, for the direction m in which they slide.
        self.stuck, self.shut, self.sliding = self.cellwise(), self.cellwise(), self.cellwise(n, n)
        #: At the start of the step: the load on the faces, the stress that the band has taken up
        #: since they stuck, and the volume that their slip has opened, with its width.
        self.held_load, self.held_stress = self.cellwise(n, n), self.cellwise(n, n)
        self.dilated, self.dilation = self.cellwise(), self.nodal()
        #: t n + n t for the mean over the band of the shear t that stuck faces would carry.
        self.trial = self.cellwise(n, n)
        #: The phase field as it was laid, and the weight of the cells that it did not break.
        self.laid, self.flank = self.nodal(), self.cellwise()
        #: 1 in the flanks of traced cracks, and falling to 0 near their fronts.
        self.wake = self.cellwise()
        #: 1 where the faces have slid in an earlier step.
        self.slid = self.cellwise()
        #: The Gc that a tip meets in this step.
        self.tip_energy = self.cellwise()
        #: The most damage that the trace of the cracks allows, and the least: 1 where it has leapt.
        self.room, self.leapt = self.nodal(), self.nodal()
        #: The part of the mesh's excess toughness that a tip is spared for lagging behind its twin.
        self.spared = self.cellwise()
        #: The stiffness that Newton's method gives to loose blocks. The residual has none.
        self.tether = self.constant()
        # A given crack that friction holds has next to no say in the normal of another.
        present = ufl.conditional(ufl.gt(self.stuck * self.laid, 0), self.constants.stuck_weight, 1)
        tensor = orientation_tensor(self.phase_field)
        if self.recipe.options.normal == "phase_field":  # known normals tell a tip from a junction
            tensor = normal_part(tensor, self.normal) * ufl.outer(self.normal, self.normal)
        self.orientation = self.tensor_source(present * tensor)
        #: More that sticking faces keep, each with its value.
        self.also_held: list[tuple[Expr, Expr]] = []
        self.history["gap"] = History(self.gap, self.old_gap, extended=True)
        kept = "stuck shut sliding slid held_load held_stress dilated dilation laid flank"
        self.history |= {name: History(getattr(self, name)) for name in kept.split()}

    def add_faces(self) -> None:
        """R_u, and the expressions that the other residuals take from it."""
        g, n, stuck, moduli = self.degradation, self.normal, self.stuck, self.moduli
        self.pressed = contact.contact_pressure(self.gap, self.modulus, self.length)
        self.net_pressure = self.crack_pressure + self.pressed + normal_part(self.prestress, n)
        #: The Gc of a tip that heads as the band does.
        self.resistance = self.tip_energy * self.added.toughening(n)
        self.strength = fracture.tip_strength(self.resistance, self.modulus, self.length)
        # Faces that are free to move carry fluid, contact and friction, less the in-situ traction.
        # The in-situ stress along the crack does no work on a sharp crack, and is left out.
        shear, direction = (contact.shear_traction(t, n) for t in (self.prestress, self.sliding))
        rubbing = contact.friction_traction(direction, self.pressed, self.friction)
        free = contact.face_load(self.net_pressure, shear - rubbing, n)

        # Where they stick, the load stays as it was, and the band is whole rock from then on.
        moved = elasticity.strain(self.displacement - self.old_displacement)
        rise = self.pore_pressure - self.old_pore_pressure
        taken = self.held_stress + elasticity.total_stress(moved, rise, self.biot, moduli)
        taken += self.held_back - ufl.replace(self.held_back, self.added.earlier)
        self.load, self.taken = stuck * self.held_load + (1 - stuck) * free, stuck * taken
        trial = shear + contact.shear_traction(taken - self.held_load, n)
        self.trial_source = self.tensor_source((1 - g) * contact.shear_tensor(trial, n))
        mean = contact.shear_traction(self.trial, n)
        self.slip_excess = contact.coulomb_excess(mean, self.pressed, self.friction)

        #: The stress that cracking has released in all, which vanishes on a crack's faces, and
        #: that which it would release in this step if the faces were free.
        self.tau, self.freed = self.stress + self.load - self.taken, taken - self.held_load + free
        slipped = (1 - g) * ufl.dot(direction, moduli.shearing(self.freed, n))
        self.dilating = self.dilated + (1 - stuck) * self.dilatancy * slipped
        self.dilation_source = self.dilated * test_function(self.filtered) * self.dx

        #: The part of the stress around a tip that is not singular, over the tip's own.
        self.uniform_stress = (self.prestress - self.load) / self.strength
        #: Its integral across the band is the jump of the displacement, over a tip's strain.
        jump = self.crack_volume(self.tau) * n + self.crack_shear(self.tau)
        self.jump = self.modulus / self.strength * jump
        #: The stress of the rock around a stuck crack, less its fluid's pressure.
        self.stuck_stress = self.prestress + self.stress + isotropic(self.crack_pressure, n)

        #: As it is once a step has been accepted.
        self.band_stress = stuck * self.held_stress - self.load
        stress = g * self.stress + (1 - g) * self.taken + self._flank_stress()
        self.add_momentum(stress, fracture.face_force(self.load, g))
        u = self.unknowns["displacement"]
        tethered = self.tether * (1 - g) * moduli.stress(self.strain)
        tether = elasticity.equilibrium(tethered, 0 * n, test_function(u.symbol)) * self.dx
        self.unknowns["displacement"] = replace(u, tangent=u.residual + tether)

    def _flank_stress(self) -> Expr:
        """A crack's flanks keep their stiffness along it.

        Without it they would be a notch, which slips too far by 3 L / a and bends too easily.
        Traced cracks have it behind their fronts. A given crack has it out to its tips from when
        its faces first slide, until new damage takes it.
        """
        k, n, moduli = self.constants, self.normal, self.moduli
        first = self.recipe.degradation(self.laid) + k.residual_stiffness
        self.crack_measures["lost"] = (1 - first) * self.dx
        self.crack_measures["lost_in_flanks"] = self.flank * (1 - first) * self.dx
        along = moduli.membrane_stress(self.tau, n)
        shear = k.flank_shear * contact.shear_tensor(contact.shear_traction(self.tau, n), n)
        slid = ufl.max_value(self.slid, ufl.inner(self.sliding, self.sliding) / 2)
        g = self.degradation
        kept = ufl.max_value(slid * (1 - first) * g / first, self.wake * (1 - g))
        stress = self.flank * kept * (along + shear)
        if not self.added.expands:
            return stress
        # Faces that are cooled pull along the crack, and so open it, however thin the layer is.
        pull = (1 - ufl.max_value(slid, self.wake)) * moduli.membrane_stress(self.held_back, n)
        held = self.cellwise(self.dimension, self.dimension)
        pull, self.history["held_pull"] = self.stuck * held + (1 - self.stuck) * pull, History(held)
        self.also_held = [(held, pull)]
        return stress + (1 - g) * pull

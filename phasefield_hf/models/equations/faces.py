"""What the faces of the default model's cracks carry: fluid, contact and friction."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import contact, fracture
from phasefield_hf.laws.algebra import magnitude, normal_part, positive
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.symbols import FaceSymbols

#: The preconditioner's guess at the length of crack that opens together, in L.
STRETCH = 5.0
#: Rock with less than this part of its stiffness is wholly broken.
BROKEN = 1e-6


class FaceTerms:
    def __init__(self, band: BandTerms, faces: FaceSymbols) -> None:
        self.band, self.symbols, medium = band, faces, band.medium
        g, n, stuck, moduli = band.degradation, band.normal, faces.stuck, medium.moduli
        rock, scales = medium.rock, medium.scales
        self.pressed = contact.contact_pressure(faces.gap, scales.modulus, scales.length)
        fluid = band.cracks.fluid.pressure
        self.net_pressure = fluid + self.pressed + normal_part(rock.prestress, n)
        # Faces that are free to move carry fluid, contact and friction, less the in-situ traction.
        # The in-situ stress along the crack does no work on a sharp crack, and is left out.
        shear, direction = (contact.shear_traction(t, n) for t in (rock.prestress, faces.sliding))
        rubbing = contact.friction_traction(direction, self.pressed, faces.friction)
        free = contact.face_load(self.net_pressure, shear - rubbing, n)

        # Where they stick, the load stays as it was, and the band is whole rock from then on.
        moved = rock.displacement - rock.old_displacement
        rise = rock.pore_pressure - rock.old_pore_pressure
        # A wake's broken row then yields as a wide one does, or the least slip would overload it.
        self._yielding = ufl.conditional(ufl.lt(g, BROKEN), band.thickness, 1)
        taken = faces.held_stress + self._yielding * medium.stress_of(moved, rise)
        taken += medium.held_back - ufl.replace(medium.held_back, medium.effects.earlier)
        self.load, self.taken = stuck * faces.held_load + (1 - stuck) * free, stuck * taken
        trial = shear + contact.shear_traction(taken - faces.held_load, n)
        self.trial_source = band.source((1 - g) * contact.shear_tensor(trial, n))
        mean = contact.shear_traction(faces.trial, n)
        #: Of faces that still have it.
        self.cohesion = faces.cohesion * stuck * (1 - faces.slid) * (1 - faces.parted)
        self.slip_excess = (
            contact.coulomb_excess(mean, self.pressed, faces.friction) - self.cohesion
        )
        #: The effective normal stress on the faces, and the shear that they carry.
        carried = shear + contact.shear_traction(self.taken - self.load, n)
        self.tractions = ufl.as_vector([self.pressed, magnitude(carried)])

        #: The stress that cracking has released in all, which vanishes on a crack's faces, and
        #: that which it would release in this step if the faces were free.
        self.tau = medium.stress + self.load - self.taken
        self.freed = taken - faces.held_load + free
        slipped = (1 - g) * ufl.dot(direction, moduli.shearing(self.freed, n)) / self._yielding
        self.dilating = faces.dilated + (1 - stuck) * faces.dilatancy * slipped
        self.dilation_source = band.source(faces.dilated)
        #: The crack's volume in a unit volume, and that which lies between parted faces.
        self.volume = stuck * faces.held_volume + (1 - stuck) * band.crack_volume(self.tau)
        self.parted = band.cracks.band.area * (positive(faces.gap) + faces.packed)
        #: As it is once a step has been accepted.
        self.band_stress = stuck * faces.held_stress - self.load

        laws, dx = medium.laws, medium.geometry.dx
        self._first = first = (
            laws.degradation(faces.initial_damage) + laws.constants.residual_stiffness
        )
        #: The stiffness that the initial damage has taken: in all, and in the flanks.
        self.lost, self.lost_in_flanks = (1 - first) * dx, faces.flank * (1 - first) * dx
        self._slid = ufl.max_value(faces.slid, ufl.inner(faces.sliding, faces.sliding) / 2)
        # Faces that are cooled pull along the crack, and so open it, however thin the layer is.
        loose = 1 - ufl.max_value(self._slid, band.cracks.paths.wake)
        pull = loose * (1 - band.cracks.band.adrift) * moduli.membrane_stress(medium.held_back, n)
        self.pull = stuck * faces.held_pull + (1 - stuck) * pull

    def momentum(self) -> Unknown:
        """R_u: div[g sigma + (1 - g) B + F] + S grad g + rho g = 0."""
        medium, g = self.band.medium, self.band.degradation
        u, geometry = medium.rock.displacement, medium.geometry
        stress = g * medium.stress + (1 - g) * self.taken + self._flank_stress()
        residual = terms.momentum(medium, stress, fracture.face_force(self.load, g))
        if geometry.axial:
            residual += terms.hoop_work(
                medium, g + (1 - g) * self.symbols.stuck, self._flank_hoop()
            )
            # No rock holds a crack's nodes in a mirror plane, yet their radius strains the band.
            tie = (1 - g) * medium.boundaries.mirrored[1] * medium.moduli.shear * u[0].dx(1)
            residual += tie * test_function(u)[0].dx(1) * geometry.dx
        tethered = (
            self.symbols.tether
            * self.band.thickness
            * (1 - g)
            * medium.moduli.stress(medium.strain)
        )
        tether = ufl.inner(tethered, geometry.strain(test_function(u))) * geometry.dx
        return Unknown(u, residual, tangent=residual + tether)

    def _flank_stress(self) -> Expr:
        """A crack's flanks keep their stiffness along it.

        Without it they would be a notch, which slips too far by 3 L / a and bends too easily.
        Tracked cracks have it behind their fronts. A given crack has it out to its tips from when
        its faces first slide, until new damage takes it.
        """
        medium, g, n = self.band.medium, self.band.degradation, self.band.normal
        along = medium.moduli.membrane_stress(self.tau, n)
        shear = contact.shear_tensor(contact.shear_traction(self.tau, n), n)
        stress = self._kept() * (along + medium.laws.constants.flank_shear * shear)
        return stress + (1 - g) * self.pull if medium.effects.expands else stress

    def _kept(self) -> Expr:
        g, first, wake = self.band.degradation, self._first, self.band.cracks.paths.wake
        return self.symbols.flank * ufl.max_value(
            self._slid * (1 - first) * g / first, wake * (1 - g)
        )

    def _flank_hoop(self) -> Expr:
        """The same around an axis: the hoop stress of a layer that is free to thin."""
        medium, n, stuck = self.band.medium, self.band.normal, self.symbols.stuck
        thinning = medium.moduli.thickening(self.tau, n) * ufl.outer(n, n)
        released = medium.whole_stress[2, 2] + self.net_pressure
        hoop = self._kept() * (1 - stuck) * (released - medium.moduli.whole_stress(thinning)[2, 2])
        pulled = (1 - self.band.degradation) * ufl.tr(self.pull)
        return hoop + pulled if medium.effects.expands else hoop

    def gap(self) -> Unknown:
        """The opening's equation.

        Where the faces stick, it gives the contact pressure that would keep them together.
        """
        band, gap, stuck, n = self.band, self.symbols.gap, self.symbols.stuck, self.band.normal
        confined = band.medium.moduli.confined(n)
        pressing = (1 - band.degradation) * normal_part(self.freed, n) / (confined * self._yielding)
        source = stuck * pressing + (1 - stuck) * (self.volume - self.dilating)
        width = positive(gap) + (1 - stuck) * self.symbols.packed
        residual = band.opening_residual(gap, width, source)
        return Unknown(gap, residual, relaxation=self.response(-self.pressed))

    def response(self, pressure: Expr) -> ufl.Form:
        """The volume that a pressure on a stretch of open crack would add."""
        medium, test = self.band.medium, test_function(self.symbols.gap)
        opening = STRETCH * medium.scales.length / medium.scales.modulus * pressure
        return self.band.cracks.band.area * opening * test * medium.geometry.dx_nodes

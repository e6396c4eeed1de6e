"""The fields and residuals that every model with cracks has: the phase field and the opening."""

from functools import partial

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import contact, energy, flow, opening
from phasefield_hf.laws.algebra import isotropic, normal_part, positive, slope
from phasefield_hf.models.interface import History
from phasefield_hf.models.rock_equations import RockEquations


class CrackedEquations(RockEquations):
    def declare(self) -> None:
        n, recipe = self.dimension, self.recipe
        self.phase_field, self.old_phase_field = self.nodal(), self.nodal()
        self.crack_pressure, self.old_crack_pressure = self.nodal(), self.nodal()
        self.crack_source = self.nodal()
        self.fracture_energy = self.cellwise()
        #: In-situ total stress plus in-situ pore pressure.
        self.prestress = self.cellwise(n, n)
        #: The hydraulic aperture of a shut crack.
        self.minimum_aperture = self.cellwise()
        #: What a crack on this mesh dissipates, over what the continuous one does.
        self.mesh_toughening = self.constant()
        #: The largest driving force so far. It alone acts while `laying` the first cracks is 1.
        self.energy_history, self.laying = self.pointwise(), self.constant()

        # What follows from the unknowns, and is updated between their solves.
        self.opening, self.smooth_opening, self.slip = self.pointwise(), self.nodal(), self.nodal()
        #: d where it rises, and a little above it where an iteration has lowered it.
        self.lagging_damage = self.nodal()
        #: c, which rises from 0 beside the crack to 1 in it, and a, the crack's area in a unit
        #: volume. The integral of a across a crack is 1.
        self.indicator, self.area_density = self.nodal(), self.nodal()
        #: n, and a measure from 0 where the band has one direction to 1 where it has several.
        self.normal, self.junction = self.cellwise(n), self.cellwise()
        #: 1 where the bands of two cracks meet, whose openings are their own.
        self.seam = self.cellwise()
        #: The number, from 1, of the given crack that a broken cell belongs to or grew from.
        self.origin = self.cellwise()
        #: Any field while it is being averaged.
        self.filtered = self.nodal()

        d, least = self.phase_field, recipe.constants.residual_stiffness
        self.degradation = (1 - least) * recipe.degradation(d) + least
        self.crack_density = recipe.crack_density(d, ufl.grad(d), self.length)
        self.history["phase_field"] = History(d, self.old_phase_field)
        self.history["crack_pressure"] = History(self.crack_pressure, self.old_crack_pressure, True)
        self.history["smooth_opening"] = History(self.smooth_opening, extended=True)
        derived = "opening slip indicator normal junction origin"
        self.history |= {name: History(getattr(self, name)) for name in derived.split()}
        self.old_area_density = self.nodal()
        self.mean_band_stress, self.old_band_stress = self.cellwise(n, n), self.cellwise(n, n)
        self.history["area_density"] = History(self.area_density, self.old_area_density)
        self.history["band_stress"] = History(self.mean_band_stress, self.old_band_stress)
        self.crack_measures |= {
            "area": self.area_density * self.dx_nodes,
            "dissipation": self.crack_density * self.dx,
        }

        # Sources and the operator of averages over the band.
        f, test = self.filtered, test_function(self.filtered)
        radius, self._tensors = recipe.constants.normal_radius * self.length, self.nodal(n, n)
        diffusion = radius**2 * ufl.dot(ufl.grad(f), ufl.grad(test))
        self.averaging = f * test * self.dx_nodes + diffusion * self.dx
        self.nodal_area = opening.area_density(self.indicator, self.normal) * test * self.dx
        self.orientation = self.tensor_source(opening.orientation_tensor(d))
        self.summing = self.opening_residual(f, f, 0)
        self.weakness = (1 - self.degradation) * test * self.dx

    def derive(self) -> None:
        """The energies of a step's growth. Faces that are new have had the load of its end."""
        old = {self.displacement: self.old_displacement, self.phase_field: self.old_phase_field}
        old |= {self.pore_pressure: self.old_pore_pressure} | self.added.earlier
        g, stress = (ufl.replace(now, old) for now in (self.degradation, self.stress))
        before = stress - g * self.band_stress - (1 - g) * self.old_band_stress
        after, softened = self.stress - self.band_stress, g - self.degradation
        released = energy.closure_work(before, after, softened, self.moduli)
        surface = self.fracture_energy * (self.area_density - self.old_area_density)
        surface *= self.added.toughening(self.normal)
        self.crack_measures |= {"released": released * self.dx, "surface": surface * self.dx_nodes}

    def tensor_source(self, tensor: Expr) -> ufl.Form:
        return ufl.inner(tensor, test_function(self._tensors)) * self.dx

    def add_phase_field(self, driving_force: Expr, fracture_energy: Expr) -> None:
        """R_d: g'(d) H + Gc (variation of Gamma_d) = 0, in units of Gc."""
        d, test = self.phase_field, test_function(self.phase_field)
        force = (1 - self.laying) * driving_force + self.laying * self.energy_history
        softening = partial(slope, self.recipe.degradation)
        release = softening(d) * force * self.mesh_toughening / fracture_energy * test
        surface = ufl.derivative(self.crack_density * self.dx, d, test)
        # Newton's method leaves out g'' where it is negative, and so its matrix stays definite.
        convex = ufl.conditional(ufl.gt(slope(softening, d), 0), 1, 0)
        residual, tangent = (part * self.dx + surface for part in (release, convex * release))
        self.damage = Unknown(d, residual, tangent=tangent)

    def add_openings(self, net_pressure: Expr, tau: Expr, volume: Expr, integral: Expr) -> None:
        """The paper's opening, the model's own, and the sources of reported opening and slip."""
        d, n = self.phase_field, self.normal
        self.volume_source = volume * test_function(self.filtered) * self.dx
        self.slip_source = self.tensor_source(contact.shear_tensor(self.crack_shear(tau), n))
        pressure = net_pressure + normal_part(self.held_back, n)
        self.pointwise_opening = opening.pointwise_opening(
            self.strain, pressure, d, self.crack_density, self.normal, self.moduli
        )
        pointwise = self.recipe.options.opening == "pointwise"
        self.own_opening = self.pointwise_opening if pointwise else positive(integral)

    def crack_volume(self, tau: Expr) -> Expr:
        """(1 - g) e, the crack's volume in a unit volume, from the stress that cracking frees."""
        broken = self.phase_field**self.recipe.constants.broken_exponent
        tau = self._unpulled(tau)
        strain = opening.crack_strain(tau, broken, self.normal, self.junction, self.moduli)
        return (1 - self.degradation) * strain

    def crack_shear(self, tau: Expr) -> Expr:
        """The same for its slip, as a vector."""
        broken = self.phase_field**self.recipe.constants.broken_exponent
        tau = self._unpulled(tau)
        return (1 - self.degradation) * opening.crack_slip(tau, broken, self.normal, self.moduli)

    def _unpulled(self, tau: Expr) -> Expr:
        """Cracking does not free the rock's expansion along the crack."""
        if not self.added.expands:
            return tau
        return tau - self.moduli.membrane_stress(self.held_back, self.normal)

    def spreading(self, field: Expr, test: Expr, beyond: float = 0.0) -> Expr:
        k, d = self.recipe.constants, (1 - self.seam) * self.phase_field
        across, along = k.spread_across * d, k.spread_along * d + beyond
        return self.length * opening.spreading(field, across, along, self.normal, test)

    def opening_residual(self, field: Expr, width: Expr, volume: Expr) -> ufl.Form:
        """a w - div(D grad w) = `volume`.

        With w even along a normal, and the integral of a there 1, w is the integral of `volume`
        across the band. The integral of a w is the crack's volume exactly.
        """
        test = test_function(field)
        spread = self.spreading(field, test, self.recipe.constants.spread_beyond) - volume * test
        return self.area_density * width * test * self.dx_nodes + spread * self.dx

    def flow_openings(self, integral: Expr, mean: Expr) -> tuple[Expr, Expr]:
        """The openings that carry the flow: now, and as a mean over the step."""
        if self.recipe.options.opening == "integral":
            return integral, mean
        threshold = self.recipe.constants.conducting_damage
        width = ufl.conditional(ufl.gt(self.lagging_damage, threshold), positive(self.opening), 0)
        return width, width

    def cubic_permeability(self, width: Expr, mean: Expr, dilation: Expr = 0) -> Expr:
        law, shut, normal = self.recipe.permeability, self.minimum_aperture + dilation, self.normal
        value, across = flow.transmissivity(law, width, mean, shut), self.indicator / self.length
        beyond = self.recipe.constants.outer_conductance * law(shut) * shut / self.length
        band = flow.spread_transmissivity(value, self.area_density, across, normal)
        return band + isotropic(beyond, normal)

    def band_permeability(self, width: Expr) -> Expr:
        slot = self.recipe.permeability(width)
        return flow.band_permeability(slot, self.degradation, self.normal)

"""The terms of a crack that is a band of damage: its area, volume, opening and permeability."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import contact, flow, opening
from phasefield_hf.laws.algebra import isotropic, normal_part, positive
from phasefield_hf.models.equations import paper
from phasefield_hf.models.equations.medium import CrackVolumes, Medium
from phasefield_hf.models.equations.symbols import CrackSymbols

#: The pressure is even across a thin cell as if that were a wide one of so many times less width.
TIED = 3.0


@dataclass(frozen=True, eq=False)
class Openings:
    #: The sources of the opening and the slip that are reported.
    volume_source: ufl.Form
    slip_source: ufl.Form
    #: The paper's opening, and the model's own.
    pointwise: Expr
    own: Expr


@dataclass(frozen=True, eq=False)
class CrackEquations:
    """What any model with cracks derives beside its balances."""

    damage: Unknown
    openings: Openings
    volumes: CrackVolumes
    #: The total stress that the band carries where the rock does not, once a step is accepted.
    band_stress: Expr
    #: The source of the tensor whose main axis is the band's normal.
    orientation: ufl.Form


class BandTerms:
    def __init__(self, medium: Medium, cracks: CrackSymbols) -> None:
        self.medium, self.cracks = medium, cracks
        band, d, geometry = cracks.band, cracks.phase_field.value, medium.geometry
        #: A thin cell has as little stiffness from face to face as one of a wide band.
        self.thickness = 1 - cracks.phase_field.sharpness
        self.degradation = paper.degradation(medium, d, self.thickness)
        self.normal = cracks.paths.normal
        self.crack_density = paper.crack_density(medium, d)
        #: The cracks' length or area; and the same as the phase field's energy counts it.
        self.size, self.dissipation = (
            band.area * geometry.dx_nodes,
            self.crack_density * geometry.dx,
        )

        # The operators of averages over the band and of sums across it, and some of their sources.
        f, test = band.filtered, test_function(band.filtered)
        radius = medium.laws.constants.normal_radius * medium.scales.length
        diffusion = radius**2 * ufl.dot(ufl.grad(f), ufl.grad(test))
        self.averaging = f * test * geometry.dx_nodes + diffusion * geometry.dx
        self.summing = self.opening_residual(f, f, 0)
        self.node_volumes = test * geometry.dx_nodes
        self.nodal_area = self.source(opening.area_density(band.indicator, self.normal))
        self.weakness = self.source(1 - self.degradation)

    def source(self, density: Expr) -> ufl.Form:
        """Of an average or a sum, for a scalar or a tensor."""
        band = self.cracks.band
        test = test_function(band.tensor if density.ufl_shape else band.filtered)
        return ufl.inner(density, test) * self.medium.geometry.dx

    def openings(self, net_pressure: Expr, tau: Expr, volume: Expr, integral: Expr) -> Openings:
        medium, d, n = self.medium, self.cracks.phase_field.value, self.normal
        pressure = net_pressure + normal_part(medium.held_back, n)
        pointwise = paper.crack_opening(
            medium.strain, pressure, d, self.crack_density, n, medium.moduli
        )
        return Openings(
            self.source(volume),
            self.source(contact.shear_tensor(self.crack_shear(tau), n)),
            pointwise,
            pointwise if medium.laws.pointwise else positive(integral),
        )

    def crack_volume(self, tau: Expr) -> Expr:
        """(1 - g) e, the crack's volume in a unit volume, from the stress that cracking frees."""
        junction, moduli = self.cracks.paths.junction, self.medium.moduli
        tau = self._unpulled(tau)
        strain = opening.crack_strain(tau, self._broken(), self.normal, junction, moduli)
        return (1 - self.degradation) * strain

    def crack_shear(self, tau: Expr) -> Expr:
        """The same for its slip, as a vector."""
        tau, moduli = self._unpulled(tau), self.medium.moduli
        return (1 - self.degradation) * opening.crack_slip(tau, self._broken(), self.normal, moduli)

    def _broken(self) -> Expr:
        return self.cracks.phase_field.value**self.medium.laws.constants.broken_exponent

    def _unpulled(self, tau: Expr) -> Expr:
        """Cracking does not free the rock's expansion along the crack."""
        medium = self.medium
        if not medium.effects.expands:
            return tau
        return tau - medium.moduli.membrane_stress(medium.held_back, self.normal)

    def spreading(self, field: Expr, test: Expr, beyond: float = 0.0) -> Expr:
        k, d = self.medium.laws.constants, self.cracks.phase_field.value
        d = (1 - self.cracks.paths.seam) * d
        across, along = k.spread_across * d, k.spread_along * d + beyond
        evening = opening.spreading(field, across, along, self.normal, test)
        return self.medium.scales.length * evening

    def opening_residual(self, field: Expr, width: Expr, volume: Expr) -> ufl.Form:
        """a w - div(D grad w) = `volume`.

        With w even along a normal, and the integral of a there 1, w is the integral of `volume`
        across the band. The integral of a w is the crack's volume exactly.
        """
        test, geometry = test_function(field), self.medium.geometry
        spread = self.spreading(field, test, self.medium.laws.constants.spread_beyond)
        held = self.cracks.band.area * width * test
        return held * geometry.dx_nodes + (spread - volume * test) * geometry.dx

    def flow_openings(self, integral: Expr, mean: Expr) -> tuple[Expr, Expr]:
        """The openings that carry the flow: now, and as a mean over the step."""
        if not self.medium.laws.pointwise:
            return integral, mean
        width = paper.conducting_opening(self.medium, self.cracks)
        return width, width

    def cubic_permeability(self, width: Expr, mean: Expr, dilation: Expr = 0) -> Expr:
        laws, length, band = self.medium.laws, self.medium.scales.length, self.cracks.band
        law, shut = laws.permeability, self.cracks.fluid.minimum_aperture + dilation
        value, across = flow.transmissivity(law, width, mean, shut), band.indicator / length
        # A wake's thin cells conduct across about as wide ones do. More would be lost in rounding.
        across = across * self.thickness - band.area * positive(1 - (TIED * self.thickness) ** 2)
        beyond = laws.constants.outer_conductance * law(shut) * shut / length
        spread = flow.spread_transmissivity(value, band.area, across, self.normal)
        return spread + isotropic(beyond, self.normal)

"""The flow along the default model's cracks, and their leak-off."""

from functools import partial

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import flow, slurry, tip
from phasefield_hf.laws.algebra import magnitude, normal_part, positive, tangential
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations import paper
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.carter import Carter
from phasefield_hf.models.equations.exchange import CrackSide, Exchange
from phasefield_hf.models.equations.faces import FaceTerms
from phasefield_hf.models.equations.medium import Balances, Flow
from phasefield_hf.models.equations.symbols import CrackFlowSymbols


class Lubrication:
    def __init__(self, faces: FaceTerms, symbols: CrackFlowSymbols) -> None:
        self._faces, self._band, self.symbols = faces, faces.band, symbols
        medium, cracks, n = faces.band.medium, faces.band.cracks, faces.band.normal
        geometry, rock, p, a = medium.geometry, medium.rock, cracks.fluid.pressure, cracks.band.area
        mobility = medium.permeability_along(n) / medium.fluid.viscosity
        storage = medium.storage + rock.biot**2 / medium.moduli.confined(n)
        aperture = positive(faces.symbols.old_gap) + cracks.fluid.minimum_aperture
        exchange = partial(Exchange, medium, symbols.band_width, (a, cracks.band.old_area))
        self.side = CrackSide(p, cracks.band.old_area * aperture + faces.symbols.dilated, exchange)
        self.leak = exchange((p, rock.pore_pressure), mobility, storage)
        self.history = symbols.history | {"leak_memory": self.leak.history}
        self.carter = Carter(faces.band, faces.symbols.gap) if medium.laws.carter else None
        if self.carter:
            self.history["carter_memory"] = self.carter.history
        #: Over the area, this is the mean distance across the band between two parts of that area.
        self.spread = cracks.band.indicator * (1 - cracks.band.indicator / 2) * geometry.dx

        scale, before = medium.scales.length / medium.scales.modulus, faces.symbols.old_gap
        compliance, yielding = medium.laws.constants.void_compliance, medium.fluid.compressibility
        #: The opening that holds no liquid, and the volume that the step's rise of pressure takes.
        self.void = flow.cavitation_void(p, symbols.pressure_floor, compliance * scale)
        shut = cracks.fluid.minimum_aperture * (yielding + 1 / medium.scales.modulus)
        filled = positive(before) + faces.symbols.packed
        compressed = a * (filled * yielding + shut) * (p - cracks.fluid.old_pressure)
        self.compressed = compressed - a * positive(before) * medium.effects.crack_fluid_expansion

        # The sources of means along the crack, each with its weight: of M' v^n, and of v / w.
        w = positive(faces.symbols.gap)
        stress = magnitude(tangential(n) * flow.darcy_flux(p, w, medium.fluid.driving_weight))
        rate = stress * symbols.thinning / (12 * medium.fluid.viscosity)
        source = faces.band.source
        self.transport = source(a * w * w**symbols.flow_index * stress), source(a * w)
        self.shearing = source(a * w * w * rate), source(a * w * w)
        self.tip_energy = _tip_energy(faces.band, symbols)

    def balance(self) -> Balances:
        """(change of a w, less its void) + compression + dt div q + leak = supply."""
        faces, band, medium = self._faces, self._band, self._band.medium
        fluid, gap = band.cracks.fluid, faces.symbols.gap
        p, test, geometry = fluid.pressure, test_function(fluid.pressure), medium.geometry
        liquid = band.cracks.band.area * (positive(gap) + faces.symbols.packed - self.void)
        content = liquid * test * geometry.dx_nodes + faces.dilating * test * geometry.dx
        gain = self.compressed * test * geometry.dx_nodes + self._evening(test) * geometry.dx
        if self.carter:
            gain += self.carter.loss * test * geometry.dx_nodes
        lost = self.leak.loss - medium.scales.time_step * medium.wells.crack_source
        ease = self.symbols.thinning * medium.effects.transmissivity
        exact, linearised = (
            ease * self._permeability(w) for w in (positive(gap), self._linearised_opening())
        )
        residual, tangent = (
            content + gain + lost * test * geometry.dx_nodes + terms.darcy(medium, p, permeability)
            for permeability in (exact, linearised)
        )
        relaxation = faces.response(ufl.conditional(ufl.ge(gap, 0), p, 0))
        unknown = Unknown(p, residual, content=content, relaxation=relaxation, tangent=tangent)
        carrying = Flow(terms.flux(medium, p, exact), content, gain, self.leak.loss)
        return Balances({"crack_pressure": unknown}, ("crack_pressure",), {p: carrying})

    def _evening(self, test: Expr) -> Expr:
        """The opening is an average over the band, and hardly feels a pressure that varies within
        it. This gives such variations a compliance. It moves fluid by about L, and creates none.

        It also lets fluid into a shut crack, so one with an aperture of its own goes without.
        """
        medium, fluid = self._band.medium, self._band.cracks.fluid
        scale = medium.laws.constants.band_compliance * medium.scales.length / medium.scales.modulus
        spread = self._band.spreading(fluid.pressure - fluid.old_pressure, test)
        return scale * (1 - self._faces.symbols.shut * self.symbols.conducts) * spread

    def _permeability(self, integral: Expr) -> Expr:
        band, faces, field = self._band, self._faces.symbols, self._band.cracks.phase_field
        # There was no opening at the start of the step where the rock has broken since.
        old = ufl.max_value(field.before / ufl.max_value(field.value, 1e-6), field.sharpness)
        brittle = ((field.fracture_energy + 1e-30) / (field.tip_energy + 1e-30)) ** 1.5
        before, shut = positive(faces.old_gap), faces.dilation
        if pack := faces.pack:
            integral, before = (
                slurry.slurry_opening(w, pack.width, pack.packing) for w in (integral, before)
            )
            shut += (12 * pack.permeability * positive(pack.width)) ** (1 / 3)
        mean = flow.mean_opening(integral, old * before, brittle)
        opened = 1 - band.cracks.paths.unopened * (1 - old)
        width, mean = band.flow_openings(integral, opened * mean)
        cubic = band.cubic_permeability(width, mean, shut)
        if band.medium.laws.conduction == "cubic":
            return cubic
        # The paper's permeability alone would carry no pressure across the band.
        return cubic + paper.fracture_permeability(band.medium, band.cracks, width)

    def _linearised_opening(self) -> Expr:
        """The opening as the cubic law's Jacobian sees it: the same value, with a smaller slope.

        Where an iteration has just widened the crack, the pressure gradient is still that of the
        narrow one, and the flux that the two give together is far too large to linearise about.
        The slope is scaled to the flux that was solved for, by a factor that tends to 1.
        """
        faces, shut = self._faces.symbols, self._band.cracks.fluid.minimum_aperture**3
        now, before = positive(faces.iterate_gap), positive(faces.former_gap)
        slope = ufl.min_value(1, (before**3 + shut) / (now**3 + shut))
        return now + slope * (positive(faces.gap) - now)


def _tip_energy(band: BandTerms, symbols: CrackFlowSymbols) -> Expr:
    """The Gc that a tip meets, with the viscous loss that the band does not resolve.

    The asymptote is that of a smooth slot, so mu is the viscosity that gives it this gradient.
    """
    medium, n = band.medium, band.normal
    toughening = medium.effects.toughening(n)
    energy = tip.tip_energy(
        band.cracks.phase_field.fracture_energy * toughening,
        symbols.viscous_speed,
        symbols.flow_index,
        -normal_part(medium.rock.prestress, n) - symbols.pressure_floor,
        medium.moduli.plane(n),
        medium.laws.constants.unresolved_length * medium.scales.length,
    )
    return energy / toughening

"""Poroelastic rock, and the terms of its balances, which the models with cracks build on.

A mass balance is a volume of fluid over one step.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.laws import elasticity, flow
from phasefield_hf.laws.algebra import normal_part
from phasefield_hf.models.equations.geometry import Geometry
from phasefield_hf.models.equations.laws import Laws
from phasefield_hf.models.equations.symbols import (
    BoundarySymbols,
    FluidSymbols,
    RockSymbols,
    Scales,
    WellSymbols,
)


class Anisotropy(NamedTuple):
    #: T, for Gc(n) = Gc n . T n; the tips' compliance; and the rock's permeability.
    toughness: Expr
    compliance: Expr
    permeability: Expr


@dataclass(frozen=True, eq=False)
class Effects:
    """The rock's properties as added physics leaves them."""

    moduli: elasticity.Moduli
    permeability: Expr
    anisotropy: Anisotropy | None
    #: The grains' linear strain, the fluid's of volume, and that in the cracks over the step.
    rock_expansion: Expr
    fluid_expansion: Expr
    crack_fluid_expansion: Expr
    #: Factors on Gc and on what cracks conduct.
    fracture_energy: Expr
    transmissivity: Expr
    #: From each added field that these hold to its value at the start of the step.
    earlier: dict[Expr, Expr]

    @property
    def expands(self) -> bool:
        return not isinstance(self.rock_expansion, ufl.classes.Zero)

    def toughening(self, normal: Expr) -> Expr:
        """The Gc of a crack with this normal, over the rock's."""
        across = normal_part(self.anisotropy.toughness, normal) if self.anisotropy else 1
        return self.fracture_energy * across


@dataclass(frozen=True, eq=False)
class Medium:
    """The symbols of unbroken rock and its loads, and what follows from them alone."""

    geometry: Geometry
    laws: Laws
    scales: Scales
    rock: RockSymbols
    fluid: FluidSymbols
    boundaries: BoundarySymbols
    wells: WellSymbols
    effects: Effects
    has_flow: bool

    @property
    def moduli(self) -> elasticity.Moduli:
        return self.effects.moduli

    @cached_property
    def strain(self) -> Expr:
        return self.geometry.strain(self.rock.displacement)

    @cached_property
    def held_back(self) -> Expr:
        """The stress that holds the rock's expansion back."""
        return self._in_plane(self.whole_held_back)

    def _in_plane(self, whole: Expr) -> Expr:
        axes = range(self.geometry.dimension)
        return ufl.as_matrix([[whole[i, j] for j in axes] for i in axes])

    @cached_property
    def whole_held_back(self) -> Expr:
        """The same, 3 x 3."""
        return -self.effects.rock_expansion * self.moduli.swelling_stress()

    @cached_property
    def stress(self) -> Expr:
        """C : epsilon - b p 1, the total stress that unbroken rock would carry."""
        return self.held_back + self.stress_of(self.rock.displacement, self.rock.pore_pressure)

    def stress_of(self, displacement: Expr, pressure: Expr) -> Expr:
        strain, hoop = self.geometry.strain(displacement), self.geometry.hoop(displacement)
        stress = elasticity.total_stress(strain, pressure, self.rock.biot, self.moduli)
        return (
            stress + hoop * self._in_plane(self.moduli.hoop_stress())
            if self.geometry.axial
            else stress
        )

    @cached_property
    def whole_stress(self) -> Expr:
        """The same, 3 x 3."""
        rock, whole = self.rock, self.moduli.whole_stress(self.strain) + self.whole_held_back
        if self.geometry.axial:
            whole += self.geometry.hoop(rock.displacement) * self.moduli.hoop_stress()
        return whole - rock.biot * rock.pore_pressure * ufl.Identity(3)

    @cached_property
    def storage(self) -> Expr:
        least = self.laws.constants.least_storage / self.scales.modulus
        return self.rock.porosity * self.fluid.compressibility + least

    def permeability_along(self, normal: Expr) -> Expr:
        tensor = self.effects.permeability
        return normal_part(tensor, normal) if tensor.ufl_shape else tensor


class Flow(NamedTuple):
    """A mass balance over a step: change of content + gain + dt div flux + leak = what enters."""

    flux: Expr
    content: ufl.Form
    gain: ufl.Form
    leak: Expr


@dataclass(frozen=True, eq=False)
class Balances:
    """The equations that are solved together."""

    unknowns: dict[str, Unknown]
    #: The names of those that live in the fine zone alone.
    in_band: tuple[str, ...] = ()
    #: By pressure, the mass balances that can carry a field.
    flows: dict[Expr, Flow] = field(default_factory=dict)
    #: The integral of Biot's fluid content, if a balance conserves it.
    pore_content: ufl.Form | None = None

    def __add__(self, other: "Balances") -> "Balances":
        return Balances(
            self.unknowns | other.unknowns,
            self.in_band + other.in_band,
            self.flows | other.flows,
            other.pore_content or self.pore_content,
        )


@dataclass(frozen=True, eq=False)
class CrackVolumes:
    """The integrals that the cracks enter into the mass balance, where a model has them."""

    crack: ufl.Form
    void: ufl.Form | None = None
    #: In a step.
    compressed: ufl.Form | None = None
    leaked: ufl.Form | None = None
    #: By Carter's coefficient, and into no pores.
    filtered: ufl.Form | None = None


def unbroken(medium: Medium) -> Balances:
    """Biot's equations."""
    u = medium.rock.displacement
    residual = momentum(medium, medium.stress, 0 * medium.rock.gravity) + hoop_work(medium, 1)
    solid = Balances({"displacement": Unknown(u, residual)})
    return solid + pores(medium, medium.geometry.dilation(u), 0) if medium.has_flow else solid


def momentum(medium: Medium, stress: Expr, force: Expr) -> ufl.Form:
    """R_u: div(stress) + force + rho g = 0."""
    geometry, rock, test = medium.geometry, medium.rock, test_function(medium.rock.displacement)
    body_force = force + rock.density * rock.gravity
    inside = ufl.inner(stress, geometry.strain(test)) - ufl.dot(body_force, test)
    return inside * geometry.dx + boundary_forces(medium)


def hoop_work(medium: Medium, degradation: Expr, more: Expr = 0) -> ufl.Form | int:
    """What the hoop stress adds to R_u around an axis: a part of the rock's own, and `more`."""
    geometry, test = medium.geometry, test_function(medium.rock.displacement)
    if not geometry.axial:
        return 0
    return (degradation * medium.whole_stress[2, 2] + more) * geometry.hoop(test) * geometry.dx


def boundary_forces(medium: Medium) -> ufl.Form:
    """Tractions, rigid plates, and the rock beyond infinite faces."""
    geometry, sides, u = medium.geometry, medium.boundaries, medium.rock.displacement
    domain, test = geometry.symbols.domain, test_function(u)
    normal, ray = ufl.FacetNormal(domain), ufl.SpatialCoordinate(domain) - sides.centre
    beyond = elasticity.outer_rock(u, ray, normal, test, medium.moduli)
    if geometry.axial:
        radius = ufl.SpatialCoordinate(domain)[0]
        beyond = elasticity.outer_rock_of_revolution(u, ray, normal, test, radius, medium.moduli)
    residual = beyond * geometry.ds(len(sides.plates))
    for k, (traction, plate) in enumerate(zip(sides.tractions, sides.plates, strict=True)):
        bending = plate * elasticity.plate_bending(u, normal, test)
        load = traction - sides.normal_loads[k] * normal
        residual += (bending - ufl.dot(load, test)) * geometry.ds(k)
    return residual


def pores(medium: Medium, dilation: Expr, leak: Expr) -> Balances:
    """R_p: (change of Biot's content) + dt div q = supply + leak."""
    rock, effects, dx = medium.rock, medium.effects, medium.geometry.dx
    p, test = rock.pore_pressure, test_function(rock.pore_pressure)
    zeta = flow.fluid_content(dilation, p, rock.biot, medium.storage)
    zeta -= flow.expelled(effects.rock_expansion, effects.fluid_expansion, rock.biot, rock.porosity)
    content, gain = zeta * test * dx, stabilising(medium, rock.biot, medium.storage)
    residual = content + darcy(medium, p, effects.permeability) + gain - pore_supply(medium)
    unknown = Unknown(
        p,
        residual - leak * test * medium.geometry.dx_nodes,
        content=content,
        relaxation=flow.fixed_stress(p, rock.biot, medium.moduli.bulk) * test * dx,
    )
    carrying = Flow(flux(medium, p, effects.permeability), content, gain, -leak)
    return Balances({"pore_pressure": unknown}, flows={p: carrying}, pore_content=zeta * dx)


def flux(medium: Medium, pressure: Expr, permeability: Expr) -> Expr:
    fluid = medium.fluid
    return flow.darcy_flux(pressure, permeability / fluid.viscosity, fluid.driving_weight)


def darcy(
    medium: Medium, pressure: Expr, permeability: Expr, dx: ufl.Measure | None = None
) -> ufl.Form:
    """dt div q."""
    outflow = flow.advection(1, flux(medium, pressure, permeability), test_function(pressure))
    return medium.scales.time_step * outflow * (dx or medium.geometry.dx)


def pore_supply(medium: Medium) -> ufl.Form:
    """What wells, sources and boundaries give the pores in a step."""
    geometry, test = medium.geometry, test_function(medium.rock.pore_pressure)
    supply = medium.wells.pore_source * test * geometry.dx_nodes
    supply += medium.rock.source * test * geometry.dx
    for k, influx in enumerate(medium.boundaries.influxes):
        supply += influx * test * geometry.ds(k)
    return medium.scales.time_step * supply


def stabilising(medium: Medium, biot: Expr, storage: Expr) -> ufl.Form:
    """White and Borja's term, which lets pressure and displacement both be linear."""
    symbols, p = medium.geometry.symbols, medium.rock.pore_pressure
    lumping = symbols.dimension + 1 if symbols.domain.ufl_cell().is_simplex else 2
    tau = flow.stabilisation(biot, storage, lumping, medium.moduli)
    rise = p - medium.rock.old_pore_pressure
    return tau * symbols.covariance(rise, test_function(p)) * medium.geometry.dx

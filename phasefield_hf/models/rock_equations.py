"""The fields and residuals of poroelastic rock, which the models with cracks build on.

Displacement and pressure are counted from the in-situ state. A mass balance is a volume of fluid
over one step.
"""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Symbols, Unknown, test_function
from phasefield_hf.laws import elasticity, energy, flow
from phasefield_hf.laws.algebra import in_space, normal_part
from phasefield_hf.models.added_equations import AddedEquations, Flow
from phasefield_hf.models.interface import History
from phasefield_hf.models.recipe import Recipe


class RockEquations(Symbols):
    #: The unknowns that live in the fine zone alone.
    in_band: tuple[str, ...] = ()
    #: Rock without cracks has none of these.
    phase_field: Expr = ufl.zero()
    area_density: Expr = ufl.zero()
    gap: Expr = ufl.zero()

    def __init__(self, recipe: Recipe, cell_type: str, has_flow: bool, boundaries: int) -> None:
        super().__init__(cell_type)
        self.recipe, self.has_flow, n = recipe, has_flow, self.dimension
        self.displacement, self.old_displacement = self.nodal(n), self.nodal(n)
        self.pore_pressure, self.old_pore_pressure = self.nodal(), self.nodal()

        # The rock and the fluid.
        self.moduli = elasticity.Moduli(self.cellwise(), self.cellwise(), n)
        self.biot, self.porosity = self.cellwise(), self.cellwise()
        self.permeability, self.density = self.cellwise(), self.cellwise()
        self.viscosity, self.compressibility = self.constant(), self.constant()
        self.gravity, self.fluid_weight = self.constant(n), self.constant(n)
        #: The in-situ pore pressure, less that of [in_situ]; and what drives flow beside -grad p.
        self.resting = self.nodal()
        self.driving_weight = self.fluid_weight - ufl.grad(self.resting)

        # Loads. Sources are volume rates in a unit volume.
        self.well_source, self.rock_source = self.nodal(), self.cellwise()
        self.tractions = [self.constant(n) for _ in range(boundaries)]
        self.normal_loads = [self.constant() for _ in range(boundaries)]
        self.influxes = [self.constant() for _ in range(boundaries)]
        self.plates = [self.constant() for _ in range(boundaries)]
        #: The point from which the rock beyond the infinite boundaries is seen.
        self.centre = self.constant(n)
        #: 1 where a displacement is held, and where that is on a plane of symmetry.
        self.held, self.mirrored = self.nodal(n), self.nodal(n)
        #: The number, from 1, of the boundary that prescribes a node's pressure.
        self.drained = self.nodal()

        self.time_step, self.length = self.constant(), self.constant()
        #: A typical Young's modulus, for terms that only need the right order of magnitude.
        self.modulus = self.constant()

        self.strain = elasticity.strain(self.displacement)
        #: g, and the total stress that the band carries where the rock does not.
        self.degradation, self.band_stress = 1, 0 * self.strain
        least = recipe.constants.least_storage / self.modulus
        self.storage = self.porosity * self.compressibility + least

        self.history = {
            "displacement": History(self.displacement, self.old_displacement),
            "pore_pressure": History(self.pore_pressure, self.old_pore_pressure),
        }
        self.unknowns: dict[str, Unknown] = {}
        #: Integrals over the whole mesh, and over the cells that can break.
        self.measures = {"source": self.rock_source * self.dx}
        self.measures |= {f"influx_{k}": q * self.ds(k) for k, q in enumerate(self.influxes)}
        self.crack_measures: dict[str, ufl.Form] = {}
        #: By pressure, the mass balances that can carry a field.
        self.flows: dict[Expr, Flow] = {}
        self.declare()
        self.added = added = AddedEquations(self)
        self.moduli = moduli = added.moduli
        #: The stress that holds the rock's expansion back, 3 x 3 and as the case has it.
        held = -added.rock_expansion * moduli.swelling_stress()
        self.held_back = ufl.as_matrix([[held[i, j] for j in range(n)] for i in range(n)])
        #: The total stress that unbroken rock would carry.
        self.stress = self.held_back + elasticity.total_stress(
            self.strain, self.pore_pressure, self.biot, moduli
        )
        self.formulate()
        added.formulate()
        #: The change of the total stress, 3 x 3.
        whole = moduli.whole_stress(self.strain) + held
        whole -= self.biot * self.pore_pressure * ufl.Identity(3)
        g = self.degradation
        self.total_stress = g * whole + (1 - g) * in_space(self.band_stress, 0)
        elastic = self.strain + moduli.strain(self.held_back)
        stored = energy.stored_energy(elastic, self.stress - self.band_stress, g, moduli)
        self.measures["elastic"] = stored * self.dx
        #: (n, n, 3, 3): the stress of each unit strain. And that of a unit expansion, held back.
        units = [[ufl.sym(ufl.unit_matrix(i, j, n)) for j in range(n)] for i in range(n)]
        self.stiffness = ufl.as_tensor([[moduli.whole_stress(e) for e in row] for row in units])
        self.swelling_stress = moduli.swelling_stress()
        self.derive()

    def declare(self) -> None:
        """Add a model's own fields, and their history."""

    def derive(self) -> None:
        """Add what follows from the residuals."""

    def formulate(self) -> None:
        """Fill in the unknowns and the measures."""
        self.add_momentum(self.stress, 0 * self.gravity)
        if self.has_flow:
            self.add_pores(ufl.div(self.displacement), 0)

    def add_momentum(self, stress: Expr, force: Expr) -> None:
        """R_u: div(stress) + force + rho g = 0."""
        u, v = self.displacement, test_function(self.displacement)
        residual = elasticity.equilibrium(stress, force + self.density * self.gravity, v) * self.dx
        normal, ray = ufl.FacetNormal(self.domain), ufl.SpatialCoordinate(self.domain) - self.centre
        residual += elasticity.outer_rock(u, ray, normal, v, self.moduli) * self.ds(
            len(self.plates)
        )
        for k, (traction, plate) in enumerate(zip(self.tractions, self.plates, strict=True)):
            bending = plate * elasticity.plate_bending(u, normal, v)
            load = traction - self.normal_loads[k] * normal
            residual += (bending - ufl.dot(load, v)) * self.ds(k)
        self.unknowns["displacement"] = Unknown(u, residual)

    def add_pores(self, dilation: Expr, leak: Expr) -> None:
        """R_p: (change of Biot's content) + dt div q = supply + leak."""
        p, test = self.pore_pressure, test_function(self.pore_pressure)
        added, zeta = self.added, flow.fluid_content(dilation, p, self.biot, self.storage)
        zeta -= flow.expelled(added.rock_expansion, added.fluid_expansion, self.biot, self.porosity)
        content = zeta * test * self.dx
        residual = content + self.pore_flow(added.permeability, self.biot, self.storage)
        gain = self.stabilising(self.biot, self.storage)
        self.flows[p] = Flow(self.flux(p, added.permeability), content, gain, -leak)
        self.unknowns["pore_pressure"] = Unknown(
            p,
            residual - leak * test * self.dx_nodes,
            content=content,
            relaxation=flow.fixed_stress(p, self.biot, self.moduli.bulk) * test * self.dx,
        )
        self.measures["pore_content"] = zeta * self.dx

    def permeability_along(self, normal: Expr) -> Expr:
        tensor = self.added.permeability
        return normal_part(tensor, normal) if tensor.ufl_shape else tensor

    def flux(self, pressure: Expr, permeability: Expr) -> Expr:
        return flow.darcy_flux(pressure, permeability / self.viscosity, self.driving_weight)

    def darcy(self, pressure: Expr, permeability: Expr) -> ufl.Form:
        """dt div q."""
        outflow = flow.advection(1, self.flux(pressure, permeability), test_function(pressure))
        return self.time_step * outflow * self.dx

    def pore_flow(self, permeability: Expr, biot: Expr, storage: Expr) -> ufl.Form:
        """dt (div q - wells, sources and influx), and the term that stabilises the pressure."""
        p, test = self.pore_pressure, test_function(self.pore_pressure)
        supply = self.well_source * test * self.dx_nodes + self.rock_source * test * self.dx
        for k, influx in enumerate(self.influxes):
            supply += influx * test * self.ds(k)
        stabilising = self.stabilising(biot, storage)
        return self.darcy(p, permeability) + stabilising - self.time_step * supply

    def stabilising(self, biot: Expr, storage: Expr) -> ufl.Form:
        p, test = self.pore_pressure, test_function(self.pore_pressure)
        lumping = self.dimension + 1 if self.domain.ufl_cell().is_simplex else 2
        tau = flow.stabilisation(biot, storage, lumping, self.moduli)
        return tau * self.covariance(p - self.old_pore_pressure, test) * self.dx

"""The symbols that the equations are written in.

They belong to no mesh and hold no value, so the forms are compiled once and serve every mesh,
rock, length scale and time step. Pressures are counted from the in-situ pore pressure, and
stress is positive in tension.
"""

from __future__ import annotations

import basix
import basix.ufl
import ufl

QUADRATURE_DEGREE = 2
#: The subdomain number of every cell integral. Which cells those are is the solver's choice.
CELLS = 1


class Symbols:
    def __init__(self, cell_type: str, boundaries: int = 0) -> None:
        cell = basix.CellType[cell_type]
        self.cell = cell
        self.dimension = n = len(basix.topology(cell)) - 1
        self.domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(n,)))
        self.quadrature_points, self.quadrature_weights = basix.make_quadrature(
            cell, QUADRATURE_DEGREE
        )
        self.dx = ufl.dx(
            CELLS, domain=self.domain, metadata={"quadrature_degree": QUADRATURE_DEGREE}
        )
        #: Quadrature at the vertices, which lumps a mass matrix.
        self.dx_nodes = ufl.dx(
            CELLS,
            domain=self.domain,
            metadata={"quadrature_rule": "vertex", "quadrature_degree": 1},
        )
        self.ds = ufl.ds(domain=self.domain, metadata={"quadrature_degree": QUADRATURE_DEGREE})

        # Unknowns.
        self.displacement = self._nodal(n)
        self.phase_field = self._nodal()
        self.pore_pressure = self._nodal()
        self.crack_pressure = self._nodal()
        #: The opening where positive; where negative, the contact pressure over its scale.
        self.gap = self._nodal()

        # The state at the start of the step.
        self.old_displacement = self._nodal(n)
        self.old_pore_pressure = self._nodal()
        self.old_crack_pressure = self._nodal()
        self.old_phase_field = self._nodal()
        self.old_gap = self._nodal()
        self.history = self._pointwise()
        #: 12 mu v: the speed of the fluid along the crack, averaged in space and time.
        self.drag = self._nodal()
        #: The fracture energy that a tip meets during this step.
        self.tip_energy = self._cellwise()
        self.leak_recall = self._nodal()

        # The gap at the present Newton iterate and at the one before, as given values.
        self.iterate_gap = self._nodal()
        self.former_gap = self._nodal()

        # What follows from the unknowns, and is updated after each stagger.
        self.opening = self._pointwise()
        self.smooth_opening = self._nodal()
        #: d where it rises, and a little above it where an iteration has lowered it.
        self.recent_phase_field = self._nodal()
        #: Rises from 0 beside the crack to 1 in it.
        self.core = self._nodal()
        #: Crack area in a unit volume. Its integral across a crack is 1.
        self.profile = self._nodal()
        self.normal = self._cellwise(n)
        #: 0 where the band has one direction, 1 where it has several.
        self.junction = self._cellwise()
        #: 1 in the broken cells of a crack that is shut and held by friction.
        self.stuck = self._cellwise()
        #: Any field while it is being filtered.
        self.filtered = self._nodal()

        # The rock.
        self.lame = self._cellwise()
        self.shear_modulus = self._cellwise()
        self.fracture_energy = self._cellwise()
        self.biot = self._cellwise()
        self.porosity = self._cellwise()
        self.permeability = self._cellwise()
        self.density = self._cellwise()
        self.friction = self._cellwise()
        #: In-situ total stress plus in-situ pore pressure.
        self.prestress = self._cellwise(n, n)

        # Loads. Sources are volume rates in a unit volume.
        self.pore_source = self._nodal()
        self.crack_source = self._nodal()
        self.rock_source = self._cellwise()
        self.gravity = self._constant(n)
        self.tractions = [self._constant(n) for _ in range(boundaries)]
        self.influxes = [self._constant() for _ in range(boundaries)]
        self.plate_stiffnesses = [self._constant() for _ in range(boundaries)]

        # The fluid.
        self.viscosity = self._constant()
        self.compressibility = self._constant()
        self.fluid_density = self._constant()
        self.pressure_floor = self._constant()
        self.minimum_aperture = self._constant()

        # Scales.
        self.length = self._constant()
        self.time_step = self._constant()
        #: A typical Young's modulus, for terms that only need the right order of magnitude.
        self.modulus = self._constant()
        #: What a crack on this mesh dissipates, over what the continuous one does.
        self.mesh_toughening = self._constant()
        #: 0 while the initial cracks are laid, then 1.
        self.loaded = self._constant()
        #: The largest stress difference that turns a crack, over sqrt(Gc E / L).
        self.turning_limit = self._constant()
        #: The value of `stuck` in the broken cells that friction does not hold.
        self.damping = self._constant()
        self.leak_uptake = self._constant()
        self.band_width = self._constant()

    def nodal_element(self, *shape: int) -> ufl.AbstractFiniteElement:
        return basix.ufl.element("Lagrange", self.cell, 1, shape=shape or None)

    def _field(self, element: ufl.AbstractFiniteElement) -> ufl.Coefficient:
        return ufl.Coefficient(ufl.FunctionSpace(self.domain, element))

    def _nodal(self, *shape: int) -> ufl.Coefficient:
        return self._field(self.nodal_element(*shape))

    def _cellwise(self, *shape: int) -> ufl.Coefficient:
        return self._field(basix.ufl.element("DG", self.cell, 0, shape=shape or None))

    def _pointwise(self) -> ufl.Coefficient:
        return self._field(basix.ufl.quadrature_element(self.cell, degree=QUADRATURE_DEGREE))

    def _constant(self, *shape: int) -> ufl.Constant:
        return ufl.Constant(self.domain, shape)


def test_function(field: ufl.Coefficient) -> ufl.Argument:
    return ufl.TestFunction(field.ufl_function_space())


def positive(value: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    """max(value, 0), with slope 1 at 0."""
    return ufl.conditional(ufl.ge(value, 0), value, 0)


def negative(value: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    """max(-value, 0), with slope 0 at 0."""
    return ufl.conditional(ufl.lt(value, 0), -value, 0)

"""The paper's three residuals, solved together, against a manufactured solution.

The sources come from the strong equations, written out here apart from the weak forms.
"""

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from petsc4py import PETSc

from phasefield_hf.case.schema import PAPER_MODEL
from phasefield_hf.mesh.box import tag_box
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.lattice import aligned_lattice
from phasefield_hf.physics import symbols
from phasefield_hf.physics.equations import Structure, equations
from phasefield_hf.solvers.blocks import Unknown
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.system import System

LAME, SHEAR, BIOT, POROSITY, PERMEABILITY, ENERGY = 2.0, 1.0, 0.6, 0.3, 0.5, 20.0
COMPRESSIBILITY, LENGTH, STEP, HISTORY, OPENING = 0.7, 0.4, 0.2, 9.0, 1.5
NORMAL, GRAVITY, DENSITY, FLUID_DENSITY = (0.6, 0.8), (0.3, -1.0), 2.0, 0.8


def fields(x, module):
    """u, p and d. The opening conducts where d > 0.5, which is everywhere."""
    u = [0.1 * module.sin(2 * x[0] + x[1]), 0.1 * module.cos(x[0] - 2 * x[1])]
    return u, module.sin(2 * x[0]) * module.cos(3 * x[1]), 0.7 + 0.1 * module.sin(3 * x[0] * x[1])


def sources(u, p, d):
    one, g = ufl.Identity(2), (1 - d) ** 2
    gravity, normal = ufl.as_vector(GRAVITY), ufl.as_vector(NORMAL)
    stress = g * (LAME * ufl.div(u) * one + 2 * SHEAR * ufl.sym(ufl.grad(u)) - BIOT * p * one)
    tensor = PERMEABILITY * one + (1 - g) * OPENING**2 / 12 * (one - ufl.outer(normal, normal))
    stored = (1 - g * (1 - POROSITY)) * COMPRESSIBILITY * p + (1 - g * (1 - BIOT)) * ufl.div(u)
    force = HISTORY + (1 - BIOT) * p * ufl.div(u) + ufl.dot(u, ufl.grad(p))
    return (
        -(ufl.div(stress) + p * ufl.grad(g) + DENSITY * gravity),
        stored - STEP * ufl.div(tensor * (ufl.grad(p) - FLUID_DENSITY * gravity)),
        -2 * (1 - d) * force / ENERGY + (d - LENGTH**2 * ufl.div(ufl.grad(d))) / LENGTH,
    )


def square(cell_type, n):
    data = aligned_lattice(np.ones(2), np.zeros(2), np.full(2, 1 / n))
    if cell_type == "quadrilateral":
        corners = data.cells[: n * n, :1]
        data = tag_box(data.points, corners + np.array([0, n + 1, 1, n + 2]), cell_type, (1, 1))
    return Grid.distribute(MPI.COMM_SELF, data)


def errors(cell_type, n):
    model = equations(Structure(cell_type, PAPER_MODEL, True, True, 0))
    s = model.s
    space = Discretisation(square(cell_type, n), s, [])
    values = {
        "lame": LAME,
        "shear_modulus": SHEAR,
        "biot": BIOT,
        "porosity": POROSITY,
        "permeability": PERMEABILITY,
        "fracture_energy": ENERGY,
        "tip_energy": ENERGY,
        "compressibility": COMPRESSIBILITY,
        "length": LENGTH,
        "time_step": STEP,
        "history": HISTORY,
        "opening": OPENING,
        "recent_phase_field": 1.0,
        "normal": NORMAL,
        "gravity": GRAVITY,
        "density": DENSITY,
        "fluid_density": FLUID_DENSITY,
    }
    for name, value in (
        values | dict.fromkeys(("viscosity", "loaded", "mesh_toughening"), 1)
    ).items():
        space[getattr(s, name)] = value

    u, p, d = fields(ufl.SpatialCoordinate(s.domain), ufl)
    truth = (ufl.as_vector(u), p, d)
    names = (s.displacement, s.pore_pressure, s.phase_field)
    residuals = (model.residuals[names[0]], model.residuals[names[1]], model.phase_field)
    rim = (np.abs(space.points - 0.5) > 0.5 - 1e-9).any(axis=1)
    dx, unknowns = s.dx(metadata={"quadrature_degree": 4}), []
    for name, residual, source, nodal in zip(
        names, residuals, sources(*truth), fields(space.points.T, np), strict=True
    ):
        fixed = np.broadcast_to(rim, space[name].T.shape).T
        space[name] = np.transpose(nodal)
        load = ufl.inner(source, symbols.test_function(name)) * dx
        unknowns.append(Unknown(name, residual - load, space.all_cells, fixed))

    system = System(space, unknowns)
    solver = PETSc.KSP().create(space.comm)
    solver.setType("preonly")
    solver.getPC().setType("lu")
    right, update = system.x.duplicate(), system.x.duplicate()
    for _ in range(5):
        system.residual(system.read(), right)
        solver.setOperators(system.jacobian())
        solver.solve(right, update)
        system.write(system.x - update)
    assert update.norm() < 1e-9
    squares = [ufl.inner(a - b, a - b) * dx for a, b in zip(names, truth, strict=True)]
    return np.sqrt([space.integral(space.form(form, space.all_cells)) for form in squares])


@pytest.mark.parametrize("cell_type", ["quadrilateral", "triangle"])
def test_all_three_fields_converge_at_second_order(cell_type):
    rates = np.log2(errors(cell_type, 24) / errors(cell_type, 48))
    assert rates == pytest.approx(2, abs=0.15)

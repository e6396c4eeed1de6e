"""Fei and Choo's Sneddon and KGD examples in plain DOLFINx, gmsh and SNES.

    python paper_in_dolfinx.py sneddon
    python paper_in_dolfinx.py kgd

It shows the method whole, and needs nothing of phasefield_hf. Numbers in brackets are the paper's
equations. It solves the half x > 0 of a box of 20 m, with the crack along y = 0, in plane strain.
The rock's Biot coefficient is 0 in both examples.
"""

import sys
from dataclasses import dataclass

from mpi4py import MPI  # isort: skip (it loads the library that DOLFINx needs)

import basix.ufl
import gmsh
import numpy as np
import ufl
from dolfinx import fem, geometry, io
from dolfinx.fem.petsc import NonlinearProblem
from ufl import div, dot, grad, inner

LU = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
LU |= {"snes_error_if_not_converged": True}
#: Each of the two problems is linear while the other stands still, but d has bounds.
LINEAR = LU | {"snes_type": "ksponly"}
BOUNDED = LU | {"snes_type": "vinewtonrsls", "snes_linesearch_type": "basic", "snes_atol": 1e-8}


@dataclass
class Example:
    youngs_modulus: float
    half_length: float
    #: Sneddon's crack has a pressure, and the KGD crack a rate, for both wings and a metre.
    pressure: float = 0.0
    rate: float = 0.0
    end: float = 1.0
    steps: int = 1
    poissons_ratio: float = 0.15
    fracture_energy: float = 200.0
    porosity: float = 0.01
    permeability: float = 1e-20
    viscosity: float = 1e-8
    fluid_modulus: float = 10e9
    #: L; L / h, so that 2 L is an odd number of cells; and how far along the line they are fine.
    length: float = 0.02
    refinement: float = 2.5
    reach: float = 1.2
    tolerance: float = 1e-3


SNEDDON = Example(1e9, 0.5, pressure=1e6, length=0.01, refinement=4.5, reach=0.6)
KGD = Example(17e9, 0.25, rate=1e-4, end=2.0, steps=20, length=0.03, reach=0.8)


def make_mesh(case, save=None):
    """Squares of side h around the crack's line, which runs through the middle of one row."""
    h = case.length / case.refinement

    def graded(first, fine):
        lines = list(np.arange(first, fine, h))
        while lines[-1] < 7:
            lines.append(lines[-1] + 1.35 * (lines[-1] - lines[-2]))
        return np.array([*lines[:-1], 10.0])

    x, above = graded(0, case.reach), graded(h / 2, 4 * case.length)
    y = np.r_[-above[::-1], above]
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    geo = gmsh.model.geo
    corner = [(0, geo.addPoint(0, -10, 0))]
    left = geo.extrude(corner, 0, 20, 0, [1] * (len(y) - 1), (y[1:] + 10) / 20)[1]
    box = geo.extrude([left], 10, 0, 0, [1] * (len(x) - 1), x[1:] / 10, recombine=True)
    geo.synchronize()
    gmsh.model.addPhysicalGroup(1, [left[1]], 1, "left")
    gmsh.model.addPhysicalGroup(1, [abs(tag) for dim, tag in box if dim == 1], 2, "far")
    gmsh.model.addPhysicalGroup(2, [box[1][1]], 3, "rock")
    gmsh.model.mesh.generate(2)
    if save and MPI.COMM_WORLD.rank == 0:
        gmsh.write(str(save))
    data = io.gmsh.model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)
    gmsh.finalize()
    return data.mesh, data.facet_tags


def solve(case, mesh, facets):
    """Yields the time, and at the crack's centre the opening and the pressure, after each step."""
    comm, E, nu, Gc = mesh.comm, case.youngs_modulus, case.poissons_ratio, case.fracture_energy
    lame, mu, L = E * nu / ((1 + nu) * (1 - 2 * nu)), E / (2 + 2 * nu), case.length
    dx, x, n = ufl.dx(mesh, degree=2), ufl.SpatialCoordinate(mesh), ufl.as_vector([0, 1])
    vectors, scalars = (fem.functionspace(mesh, ("Lagrange", 1, s)) for s in ((2,), ()))
    pressures = scalars.clone()
    points = fem.functionspace(mesh, basix.ufl.quadrature_element(mesh.basix_cell(), degree=2))
    u, u_n = fem.Function(vectors), fem.Function(vectors)
    d, d_n = fem.Function(scalars), fem.Function(scalars)
    p, p_n = fem.Function(pressures), fem.Function(pressures)
    history, omega = fem.Function(points), fem.Function(points)
    eta, psi, phi = (ufl.TestFunction(space) for space in (vectors, pressures, scalars))

    def at_points(expression):
        return fem.Expression(expression, points.element.interpolation_points)

    def integral(form):
        return comm.allreduce(fem.assemble_scalar(fem.form(form)))

    # The laws.
    g = (1 - d) ** 2 + 1e-8  # Broken cells would float without a little stiffness.
    density = (d**2 + L**2 * dot(grad(d), grad(d))) / (2 * L)  # (3)
    strain = ufl.sym(grad(u))
    stress = lame * ufl.tr(strain) * ufl.Identity(2) + 2 * mu * strain  # (5), (6)
    mean, radius = ufl.tr(strain) / 2, ufl.sqrt(inner(ufl.dev(strain), ufl.dev(strain)) / 2)
    stretches = [ufl.max_value(value, 0) for value in (2 * mean, mean + radius, mean - radius)]
    tensile = lame / 2 * stretches[0] ** 2 + mu * (stretches[1] ** 2 + stretches[2] ** 2)
    H = ufl.max_value(history, tensile)

    # Algorithm 1. In the tails of d its opening is huge, so only that of d > 0.5 conducts.
    opening = (dot(n, stress * n) + p) / (ufl.max_value(density, 1e-6) * (lame + 2 * mu))  # (31)
    opening = ufl.conditional(ufl.lt(d, 1e-6), 0, opening)
    conducting = ufl.conditional(ufl.gt(d, 0.5), ufl.max_value(opening, 0), 0)

    # Momentum (38).
    R_u = g * inner(stress, ufl.sym(grad(eta))) * dx - p * dot(grad(g), eta) * dx
    fixed = fem.locate_dofs_topological(vectors, 1, facets.find(2))
    mirror = fem.locate_dofs_topological(vectors.sub(0), 1, facets.find(1))
    bcs = [fem.dirichletbc(np.zeros(2), fixed, vectors)]
    bcs += [fem.dirichletbc(0.0, mirror, vectors.sub(0))]

    # The phase field (39), over Gc. Below -Gc / 2L, the force would leave it no minimum.
    force = ufl.max_value(H + p * div(u) + dot(u, grad(p)), -Gc / (4 * L))
    R_d = (-2 * (1 - d) * force / Gc * phi + d * phi / L + L * dot(grad(d), grad(phi))) * dx
    damage = NonlinearProblem(R_d, d, petsc_options=BOUNDED, petsc_options_prefix="R_d_")
    one = fem.Function(scalars)
    one.x.array[:] = 1
    damage.solver.setVariableBounds(d_n.x.petsc_vec, one.x.petsc_vec)  # A crack cannot heal.

    # The given crack: a fully broken band 2 L wide, whose round end lengthens it by 1.3 L.
    beyond = ufl.max_value(x[0] - (case.half_length - 1.3 * L), 0)
    inside = ufl.conditional(ufl.lt(beyond**2 + x[1] ** 2, L**2), 1e6 * Gc / (2 * L), 0)
    cellwise = fem.Function(fem.functionspace(mesh, ("DG", 0)))
    centres = cellwise.function_space.element.interpolation_points
    cellwise.interpolate(fem.Expression(inside, centres))
    history.interpolate(at_points(cellwise))
    damage.solve()

    # Mass (40). The well is a bell of radius L / 2, on the nodes of the broken band.
    dt, biot, porosity = case.end / case.steps, 1 - g, 1 - g * (1 - case.porosity)  # (12), (13)
    along = ufl.Identity(2) - ufl.outer(n, n)
    k = case.permeability * ufl.Identity(2) + (1 - g) * omega**2 / 12 * along  # (15), (16)
    bell = ufl.conditional(ufl.gt(d, 0.85), ufl.exp(-dot(x, x) / (L / 2) ** 2), 0)
    at_nodes = ufl.dx(mesh, degree=1, scheme="vertex")
    source = case.rate / 2 * bell / integral(bell * at_nodes)
    R_p = (porosity / case.fluid_modulus * (p - p_n) + biot * div(u - u_n)) * psi * dx
    R_p -= dt * source * psi * at_nodes
    R_p += dt * dot(k / case.viscosity * grad(p), grad(psi)) * dx
    # White and Borja's term, tau (p - its mean)(psi - its mean), on a rectangle.
    tau = biot**2 * max(1 / (2 * mu), 3 / (lame + 2 * mu)) + 2 * case.porosity / case.fluid_modulus
    sides = ufl.Jacobian(mesh)
    R_p += tau / 12 * dot(sides.T * grad(p - p_n), sides.T * grad(psi)) * dx

    options = {"bcs": bcs, "petsc_options": LINEAR, "petsc_options_prefix": "R_up_"}
    if case.rate:  # The factor brings the two balances to one size.
        hydromechanics = NonlinearProblem([R_u, E * R_p], [u, p], **options)
    else:
        p.x.array[:] = case.pressure
        hydromechanics = NonlinearProblem(R_u, u, **options)

    centre = np.array([[0.0, 0.0, 0.0]])
    near = geometry.compute_collisions_points(geometry.bb_tree(mesh, 2, padding=1e-9), centre)
    cell = geometry.compute_colliding_cells(mesh, near, centre).array[:1]
    new_opening, new_omega, new_history = map(at_points, (opening, conducting, H))
    for step in range(1, case.steps + 1):
        for old, new in ((u_n, u), (p_n, p), (d_n, d)):
            old.x.array[:] = new.x.array
        for stagger in range(1000):
            before, flowed = d.x.array.copy(), omega.x.array.copy()
            hydromechanics.solve()
            if not case.rate:
                break
            omega.interpolate(new_omega)
            if stagger >= 10:  # The flow of a point may be switching on and off for ever.
                omega.x.array[:] = np.where(omega.x.array > 0, omega.x.array, flowed)
            damage.solve()
            moved = comm.allreduce(np.abs(d.x.array - before).max(), MPI.MAX)
            change, size = (comm.allreduce(w @ w) for w in (omega.x.array - flowed, omega.x.array))
            if max(moved, np.sqrt(change / size)) < case.tolerance:
                d.x.array[:] = before
                break
        else:
            raise RuntimeError(f"The staggers of step {step} did not settle.")
        history.x.array[:] = new_history.eval(mesh, np.arange(len(cellwise.x.array))).ravel()
        found = [(new_opening.eval(mesh, cell).mean(), p.eval(centre, cell)[0]) for _ in cell]
        yield step * dt, *np.mean([row for rows in comm.allgather(found) for row in rows], axis=0)


def exact(case, time):
    """At the centre, the opening and the pressure: (41) for Sneddon, (43) to (45) for KGD."""
    modulus, a, p = (
        case.youngs_modulus / (1 - case.poissons_ratio**2),
        case.half_length,
        case.pressure,
    )
    if volume := case.rate * time:
        a = max(a, (modulus * volume**2 / (4 * np.pi * case.fracture_energy)) ** (1 / 3))
        p = volume * modulus / (2 * np.pi * a**2)
    return 4 * p * a / modulus, p


if __name__ == "__main__":
    chosen = {"sneddon": SNEDDON, "kgd": KGD}.get(" ".join(sys.argv[1:])) or sys.exit(__doc__)
    for time, opening, pressure in solve(chosen, *make_mesh(chosen)):
        w, p = exact(chosen, time)
        if MPI.COMM_WORLD.rank == 0:
            print(f"{time:4.2f} s: opening {opening:.3e} m ({opening / w - 1:+.1%}), ", end="")
            print(f"pressure {pressure:.3e} Pa ({pressure / p - 1:+.1%})", flush=True)

"""Each model's residuals, solved together, against a manufactured solution.

The sources come from the strong equations of docs/theory.md, written out here apart from the laws.
"""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from cases import shipped
from mpi4py import MPI
from petsc4py import PETSc

from phasefield_hf.fem import symbols
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.system import System
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.boxes.lattice import aligned_lattice
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.models.formulation import formulate
from phasefield_hf.models.recipe import recipe_of

LAME, SHEAR, BIOT, POROSITY, PERMEABILITY, ENERGY = 2.0, 1.0, 0.6, 0.3, 0.5, 20.0
COMPRESSIBILITY, LENGTH, STEP, HISTORY, OPENING, MODULUS = 0.7, 0.4, 0.2, 9.0, 1.5, 2.5
NORMAL, GRAVITY, DENSITY, FLUID_DENSITY = (0.6, 0.8), (0.3, -1.0), 2.0, 0.8
AREA, INDICATOR, JUNCTION, APERTURE, FRICTION = 1.3, 0.7, 0.4, 0.9, 0.05
PRESTRESS, WIDTH, UPTAKE, RECALL = ((-2.0, 0.9), (0.9, -0.3)), 0.5, 0.3, 0.1
OLD_AREA = 0.4
#: The direction of the in-situ shear, in which the faces slide.
SHEARING = np.array((0.8, -0.6)) * np.sign(np.dot((0.8, -0.6), np.dot(PRESTRESS, NORMAL)))
ONE, N, WEIGHT = ufl.Identity(2), ufl.as_vector(NORMAL), FLUID_DENSITY * ufl.as_vector(GRAVITY)


def fields(x, module, sign):
    """The pointwise opening conducts where d > 0.5, which is everywhere. `sign` is the gap's."""
    return {
        "displacement": [0.1 * module.sin(2 * x[0] + x[1]), 0.1 * module.cos(x[0] - 2 * x[1])],
        "pore_pressure": module.sin(2 * x[0]) * module.cos(3 * x[1]),
        "phase_field": 0.7 + 0.1 * module.sin(3 * x[0] * x[1]),
        "crack_pressure": 1 + module.cos(2 * x[0] - x[1]),
        "gap": sign * (0.5 + 0.2 * module.sin(3 * x[0] + 2 * x[1])),
    }


def rock_stress(u, p):
    return LAME * ufl.div(u) * ONE + 2 * SHEAR * ufl.sym(ufl.grad(u)) - BIOT * p * ONE


def paper_sources(u, p, d, *_):
    g = (1 - d) ** 2
    tensor = PERMEABILITY * ONE + (1 - g) * OPENING**2 / 12 * (ONE - ufl.outer(N, N))
    tensor += APERTURE**3 / 12 * (AREA * ONE + INDICATOR / LENGTH * ufl.outer(N, N))
    stored = (1 - g * (1 - POROSITY)) * COMPRESSIBILITY * p + (1 - g * (1 - BIOT)) * ufl.div(u)
    force = HISTORY + (1 - BIOT) * p * ufl.div(u) + ufl.dot(u, ufl.grad(p))
    return (
        -(ufl.div(g * rock_stress(u, p)) + p * ufl.grad(g) + DENSITY * ufl.as_vector(GRAVITY)),
        stored - STEP * ufl.div(tensor * (ufl.grad(p) - WEIGHT)),
        -2 * (1 - d) * force / ENERGY + (d - LENGTH**2 * ufl.div(ufl.grad(d))) / LENGTH,
    )


def default_sources(u, p, d, crack, gap, sign):
    g, modulus = (1 - d) ** 2, LAME + 2 * SHEAR
    w, contact = (gap, 0) if sign > 0 else (0, -MODULUS / LENGTH * gap)
    traction = np.dot(PRESTRESS, NORMAL)
    shear = traction - traction @ NORMAL * np.array(NORMAL)
    released = (1 - FRICTION * contact / float(np.linalg.norm(shear))) * ufl.as_vector(shear)
    net = crack + contact + traction @ NORMAL
    load = net * ONE + ufl.outer(released, N) + ufl.outer(N, released)
    tau = rock_stress(u, p) + load

    dilation, pull = ufl.tr(tau) / (2 * (LAME + SHEAR)), ufl.dot(N, tau * N)
    broken = (1 - JUNCTION) * (pull - LAME * dilation) / (2 * SHEAR) + JUNCTION * dilation
    volume = (1 - g) * ((1 - d**4) * pull / modulus + d**4 * broken)
    spread = LENGTH * d * (50 * ufl.outer(N, N) + 0.25 * ONE)

    storage, jump = POROSITY * COMPRESSIBILITY, crack - p
    diffusion = np.sqrt(PERMEABILITY * (storage + BIOT**2 / modulus))
    leak = STEP * PERMEABILITY / WIDTH * (OLD_AREA + AREA) * jump
    leak += 2 * diffusion * (UPTAKE * (OLD_AREA + 2 * AREA) / 3 * jump + RECALL)
    shape = AREA * ONE + INDICATOR / LENGTH * ufl.outer(N, N)
    flux = (2 * w**3 / 3 + APERTURE**3) / 12 * shape * (ufl.grad(crack) - WEIGHT)
    held = AREA * (w + APERTURE * (COMPRESSIBILITY + 1 / MODULUS) * crack)
    evened = 4 * LENGTH / MODULUS * ufl.div(spread * ufl.grad(crack))

    def principal(tensor):
        radius = ufl.sqrt((tensor[0, 0] - tensor[1, 1]) ** 2 / 4 + tensor[0, 1] ** 2)
        return [ufl.tr(tensor) / 2 + k * radius for k in (1, -1)]

    bound = principal(rock_stress(u, p))[0] + crack + np.linalg.eigvalsh(PRESTRESS)[1]
    tau -= ufl.max_value(principal(tau)[0] - bound, 0) * ONE
    capped = tau - ufl.max_value(net - np.sqrt(ENERGY * MODULUS / (4 * np.pi * LENGTH)), 0) * ONE
    first, second = (ufl.max_value(value, 0) for value in principal(capped))
    ratio = LAME / (2 * (LAME + SHEAR))
    energy = (first**2 + second**2 - ratio * (first + second) ** 2) / (4 * SHEAR)
    pores = BIOT * (ufl.div(u) - volume) + storage * p - leak
    return (
        -(ufl.div(g * rock_stress(u, p)) + load * ufl.grad(g) + DENSITY * ufl.as_vector(GRAVITY)),
        pores - STEP * PERMEABILITY * ufl.div(ufl.grad(p)),
        -2 * (1 - d) * energy / ENERGY + 3 / 8 * (1 / LENGTH - 2 * LENGTH * ufl.div(ufl.grad(d))),
        held + leak - STEP * ufl.div(flux) - evened,
        AREA * w - ufl.div(spread * ufl.grad(gap)) - volume,
    )


def values(forms):
    medium, cracks = forms.medium, forms.band.cracks
    rock, fluid, scales, field = medium.rock, medium.fluid, medium.scales, cracks.phase_field
    given = {rock.moduli.lame: LAME, rock.moduli.shear: SHEAR, rock.biot: BIOT}
    given |= {rock.porosity: POROSITY, rock.permeability: PERMEABILITY, rock.density: DENSITY}
    given |= {rock.gravity: GRAVITY, rock.prestress: PRESTRESS, fluid.viscosity: 1}
    given |= {
        fluid.compressibility: COMPRESSIBILITY,
        fluid.weight: np.multiply(FLUID_DENSITY, GRAVITY),
    }
    given |= {scales.length: LENGTH, scales.time_step: STEP, scales.modulus: MODULUS}
    given |= {field.fracture_energy: ENERGY, field.tip_energy: ENERGY, field.mesh_toughening: 1}
    given |= {field.energy_history: HISTORY, cracks.fluid.minimum_aperture: APERTURE}
    given |= {cracks.paths.normal: NORMAL, cracks.paths.junction: JUNCTION}
    given |= {cracks.band.opening: OPENING, cracks.band.lagging_damage: 1, cracks.band.area: AREA}
    given |= {cracks.band.indicator: INDICATOR, cracks.band.old_area: OLD_AREA}
    if flow := getattr(forms.coupling, "lubrication", None):
        faces, sliding = forms.coupling.faces.symbols, np.outer(SHEARING, NORMAL)
        given |= {faces.friction: FRICTION, faces.sliding: sliding + sliding.T}
        given |= {flow.symbols.thinning: 1, flow.symbols.pressure_floor: -1e30}
        given |= {
            flow.symbols.band_width: WIDTH,
            flow.leak.uptake: UPTAKE,
            flow.leak.recall: RECALL,
        }
    return given


def square(cell_type, n):
    data = aligned_lattice(np.ones(2), np.zeros(2), np.full(2, 1 / n))
    if cell_type == "quadrilateral":
        corners = data.cells[: n * n, :1]
        data = tag_box(data.points, corners + np.array([0, n + 1, 1, n + 2]), cell_type, (1, 1))
    data.cell_data["fine"] = np.ones(len(data.cells), dtype=bool)
    return Grid.distribute(MPI.COMM_SELF, data)


def errors(forms, sources, sign, n):
    s = forms.medium.geometry.symbols
    space = Discretisation(square(s.cell.name, n), s, [])
    for symbol, value in values(forms).items():
        space[symbol] = value

    truth = fields(ufl.SpatialCoordinate(s.domain), ufl, sign)
    truth["displacement"] = ufl.as_vector(truth["displacement"])
    nodal, declared = fields(space.points.T, np, sign), dict(forms.balances.unknowns)
    declared["phase_field"] = forms.coupling.cracks.damage
    rim = (np.abs(space.points - 0.5) > 0.5 - 1e-9).any(axis=1)
    dx, unknowns, squares = s.dx(metadata={"quadrature_degree": 4}), [], []
    for name, source in zip(truth, sources(*truth.values(), sign), strict=False):
        unknown = declared.pop(name)
        space[unknown.symbol] = np.transpose(nodal[name])
        fixed = np.broadcast_to(rim, space[unknown.symbol].T.shape).T
        load = ufl.inner(source, symbols.test_function(unknown.symbol)) * dx
        exact = replace(unknown, tangent=unknown.residual, relaxation=None, fixed=fixed)
        unknowns.append(replace(exact, name=name, residual=unknown.residual - load))
        squares.append(ufl.inner(unknown.symbol - truth[name], unknown.symbol - truth[name]) * dx)
    assert not declared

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
    return np.sqrt([space.integral(form, space.all_cells) for form in squares])


@pytest.mark.parametrize(
    ("preset", "cell_type", "sign"),
    [
        ("paper", "quadrilateral", 1),
        ("paper", "triangle", 1),
        ("default", "triangle", 1),
        ("default", "triangle", -1),
    ],
)
def test_all_fields_converge_at_second_order(preset, cell_type, sign):
    recipe = recipe_of(shipped("benchmarks/kgd", {"model.preset": preset}))
    forms = formulate(recipe, cell_type, True, 0, "bands")
    sources = paper_sources if preset == "paper" else default_sources
    rates = np.log2(errors(forms, sources, sign, 24) / errors(forms, sources, sign, 48))
    assert rates == pytest.approx(2, abs=0.15)

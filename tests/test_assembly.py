"""Forms in symbols against those in DOLFINx's own functions, and the partition of cells."""

import mpi4py.MPI as MPI  # loads the library that DOLFINx needs
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh

from phasefield_hf.fem import assembly
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Symbols, Unknown
from phasefield_hf.fem.system import System
from phasefield_hf.mesh import partition
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.grid import Grid


@pytest.mark.parametrize("kind", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_a_system_in_batches_has_the_residual_and_the_jacobian_of_its_forms(kind, monkeypatch):
    monkeypatch.setattr(assembly, "BATCH", 3)
    monkeypatch.setattr(assembly, "LEAN_FROM", 5)
    s, random = Symbols(kind), np.random.default_rng(0)
    n, make = s.dimension, mesh.create_unit_square if s.dimension == 2 else mesh.create_unit_cube
    geometry = make(MPI.COMM_SELF, *[2] * n, mesh.CellType[kind]).geometry
    data = tag_box(geometry.x, geometry.dofmaps[0], kind, [1] * n)
    data.points += 0.05 * random.random(data.points.shape)
    data.cell_data["fine"] = np.ones(len(data.cells), dtype=bool)
    grid = Grid.distribute(MPI.COMM_SELF, data)
    space = Discretisation(grid, s, [grid.exterior_facets()])
    symbols = s.nodal(), s.nodal(n), s.cellwise(n, n), s.pointwise(), s.constant(n)
    for symbol in symbols:
        space[symbol] = random.random(space[symbol].shape)

    def weak(p, u, tensor, point, constant, dx, ds):
        q, v = (ufl.TestFunction(field.ufl_function_space()) for field in (p, u))
        inside = point * ufl.dot(tensor * ufl.grad(p), v + constant * ufl.div(v))
        return ufl.dot(u, constant) * q * dx, inside * dx + p * v[1] * ds

    forms = zip(symbols, weak(*symbols, s.dx, s.ds(0)), "pu", strict=False)
    system = System(space, [Unknown(symbol, form, name=name) for symbol, form, name in forms])
    residual, x = system.x.duplicate(), system.read()
    system.residual(x, residual)
    forms = weak(*map(space.function, symbols), ufl.dx(degree=2), ufl.ds(degree=2))
    expected = np.concatenate([fem.assemble_vector(fem.form(form)).array for form in forms])
    assert residual.array == pytest.approx(expected)
    assert (system.jacobian() * x).array == pytest.approx(expected)  # They are linear.


class Ranks:
    """So many ranks, of which the first holds all cells."""

    rank = 0

    def __init__(self, size):
        self.size = size

    def Allreduce(self, *_):
        pass

    def allgather(self, rows):
        return [rows]


@pytest.mark.parametrize(("ranks", "dimension"), [(3, 2), (8, 2), (8, 3), (40, 2)])
def test_each_rank_gets_its_share_of_fine_cells_and_of_all(ranks, dimension):
    random = np.random.default_rng(0)
    scales = np.exp(random.uniform(0, 4, (20000, 1)))
    centres = np.abs(random.normal(size=(20000, dimension))) * scales
    fine = (centres[:, 0] < 0.3) & (centres[:, 1] < 3)
    corners = centres[:, None] + 0.01 * scales[:, None] * np.array([[0], [1]])
    owners = partition.owners(Ranks(ranks), corners, fine)
    for kind in (owners, owners[fine]):
        assert np.bincount(kind).max() < 1.15 * len(kind) / ranks

"""The loop over cells against DOLFINx's own assembly, and the partition of cells."""

import mpi4py.MPI as MPI  # loads the library that DOLFINx needs
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from scipy import sparse

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Symbols
from phasefield_hf.mesh import partition
from phasefield_hf.mesh.box import tag_box
from phasefield_hf.mesh.grid import Grid


@pytest.mark.parametrize("kind", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_a_matrix_is_that_of_dolfinx(kind):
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

    def weak(p, u, tensor, point, constant, spaces, dx, ds):
        v, q = ufl.TestFunction(spaces[1]), ufl.TrialFunction(spaces[0])
        inside = point * p * ufl.dot(tensor * ufl.grad(q), v + constant * ufl.div(v))
        return inside * dx + q * ufl.dot(u, v) * ds

    spaces = [symbol.ufl_function_space() for symbol in symbols[:2]]
    bound = space.form(weak(*symbols, spaces, s.dx, s.ds(0)), space.all_cells)
    rows, columns = bound.pairs
    rows = (n * rows[:, None] + np.arange(n)).ravel()
    ours = sparse.coo_array((bound.entries(), (rows, np.repeat(columns, n))))

    values, spaces = map(space.function, symbols), list(map(space.space, spaces))
    form = weak(*values, spaces, ufl.dx(degree=2), ufl.ds(degree=2))
    theirs = fem.assemble_vector(fem.form(ufl.action(form, space.function(symbols[0]))))
    assert ours @ space[symbols[0]] == pytest.approx(theirs.array)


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

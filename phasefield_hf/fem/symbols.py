"""Symbols and measures that belong to no mesh and hold no value.

Forms written in them are compiled once, and serve every mesh, material and time step.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import basix
import basix.ufl
import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

QUADRATURE_DEGREE = 2
#: What a field belongs to, which decides how it passes to a mesh that is made anew.
Carried = Literal["place", "content", "displacement", "crack", "band", "damage"]
#: The subdomain number of every cell integral, which no user would give to a region. Which cells
#: those are is chosen on each mesh.
CELLS = 2**30
#: Blocks of a Jacobian, as (row, column) pairs of unknowns.
Pairs = Collection[tuple[Expr, Expr]]


class Symbols:
    def __init__(self, cell_type: str) -> None:
        self.cell = cell = basix.CellType[cell_type]
        self.dimension = n = len(basix.topology(cell)) - 1
        self.domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(n,)))
        self.points, self.weights = basix.make_quadrature(cell, QUADRATURE_DEGREE)
        self.dx = ufl.dx(CELLS, domain=self.domain, degree=QUADRATURE_DEGREE)
        #: Quadrature at the vertices, which lumps a mass matrix.
        self.dx_nodes = ufl.dx(CELLS, domain=self.domain, degree=1, scheme="vertex")
        #: Quadrature at the centre alone.
        self.dx_centre = ufl.dx(CELLS, domain=self.domain, degree=1)
        self.ds = ufl.ds(domain=self.domain, degree=QUADRATURE_DEGREE)
        #: All that have been made, in their order.
        self.constants: list[ufl.Constant] = []

    def nodal(self, *shape: int) -> ufl.Coefficient:
        return self._field(basix.ufl.element("Lagrange", self.cell, 1, shape=shape or None))

    def cellwise(self, *shape: int) -> ufl.Coefficient:
        return self._field(basix.ufl.element("DG", self.cell, 0, shape=shape or None))

    def pointwise(self) -> ufl.Coefficient:
        return self._field(basix.ufl.quadrature_element(self.cell, degree=QUADRATURE_DEGREE))

    def constant(self, *shape: int) -> ufl.Constant:
        self.constants.append(ufl.Constant(self.domain, shape))
        return self.constants[-1]

    def _field(self, element: ufl.AbstractFiniteElement) -> ufl.Coefficient:
        return ufl.Coefficient(ufl.FunctionSpace(self.domain, element))

    def covariance(self, first: Expr, second: Expr) -> Expr:
        """The mean over a cell of (f - mean f)(g - mean g), for linear f and g."""
        reference = np.cov(self.points.T, aweights=self.weights, bias=True).round(12)
        jacobian = ufl.Jacobian(self.domain)
        moment = jacobian * ufl.as_matrix(reference.tolist()) * jacobian.T
        return ufl.dot(moment * ufl.grad(first), ufl.grad(second))


@dataclass(frozen=True)
class Unknown:
    """A field, and the equation that it is solved from."""

    symbol: Expr
    residual: ufl.Form
    #: Where the residual is integrated and the unknown exists. None is everywhere.
    cells: NDArray | None = None
    #: Values that stay as they are, shaped like the field.
    fixed: NDArray | None = None
    #: The solver sees the field over `unit`, and the residual times `weight`.
    unit: float = 1.0
    weight: float = 1.0
    #: A part of the residual, whose value at the start of a step is subtracted from it.
    content: ufl.Form | None = None
    #: Stands in for the response of the other unknowns when this one is solved for alone.
    relaxation: ufl.Form | None = None
    #: Differentiated in place of the residual.
    tangent: ufl.Form | None = None
    #: Whether penalties bind it so tightly to the others that it cannot be solved for alone.
    stiff: bool = False
    #: Its name in PETSc's options.
    name: str = ""


@dataclass(frozen=True)
class History:
    """A field that outlives a step: it is rolled back, carried to a new mesh and checkpointed."""

    symbol: Expr
    #: Is given its value at the start of each step.
    before: Expr | None = None
    #: It lives in the fine zone, and new fine cells take the value at the zone's old edge.
    extended: bool = False
    #: It goes with the jump across a layer, and so is linear from pair to pair.
    jump: bool = False
    #: What it belongs to, if not to its place, as a nodal field does, or else to its crack.
    belongs: Carried | None = None
    #: It is in proportion to the cracks' area in a unit volume.
    per_area: bool = False

    @property
    def carried(self) -> Carried:
        return self.belongs or ("place" if is_nodal(self.symbol) and not self.extended else "crack")


def test_function(field: ufl.Coefficient) -> ufl.Argument:
    return ufl.TestFunction(field.ufl_function_space())


def is_nodal(symbol: Expr) -> bool:
    return not symbol.ufl_element().discontinuous and not symbol.ufl_element().is_quadrature

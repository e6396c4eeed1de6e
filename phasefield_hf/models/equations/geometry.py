"""The body that a mesh stands for. Weak forms take their measures and their strain from here."""

from typing import Any

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Symbols
from phasefield_hf.laws import elasticity


class _Weighted(ufl.Measure):
    """A measure that multiplies what it integrates by a weight."""

    def __init__(self, plain: ufl.Measure, weight: Expr) -> None:
        kind, part = plain.integral_type(), plain.subdomain_id()
        super().__init__(kind, plain.ufl_domain(), part, plain.metadata())
        self._plain, self._weight = plain, weight

    def reconstruct(self, *args: Any, **changes: Any) -> ufl.Measure:
        return _Weighted(self._plain.reconstruct(*args, **changes), self._weight)

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self._weight * self._plain


class Geometry:
    """On a 2D mesh: plane strain, for a metre of height; or if it is `axial`, the whole body that
    the mesh sweeps out around x = 0. On a 3D mesh, the body itself.

    `solid` is 0 in the cells of thin layers, whose stretch is a jump and no strain.
    """

    def __init__(self, symbols: Symbols, solid: Expr = 1, axial: bool = False) -> None:
        self.symbols, self.dimension, self.solid = symbols, symbols.dimension, solid
        self.axial, self._radius = axial, ufl.SpatialCoordinate(symbols.domain)[0]
        #: What a unit of the mesh's area or length stands for.
        self.ring = 2 * ufl.pi * self._radius if axial else 1
        #: Over the cells: with Gauss's points, and with the nodes, which lumps a mass matrix.
        self.dx, self.dx_nodes = self._weighted(symbols.dx), symbols.dx_nodes
        if axial:
            #: That of each cell's centre. With it a node has its exact volume, on the axis too.
            self.mean_radius = symbols.cellwise()
            share = 1 / 4 if symbols.domain.ufl_cell().is_simplex else 1 / 3
            radius = share * self._radius + (1 - share) * self.mean_radius
            self.dx_nodes = _Weighted(symbols.dx_nodes, 2 * ufl.pi * radius)

    def _weighted(self, measure: ufl.Measure) -> ufl.Measure:
        return _Weighted(measure, self.ring) if self.axial else measure

    @property
    def dx_centre(self) -> ufl.Measure:
        return self._weighted(self.symbols.dx_centre)

    def ds(self, boundary: int) -> ufl.Measure:
        return self._weighted(self.symbols.ds(boundary))

    def strain(self, displacement: Expr) -> Expr:
        """Within the mesh's plane or space."""
        return self.solid * elasticity.strain(displacement)

    def hoop(self, displacement: Expr) -> Expr:
        """The strain across a 2D mesh's plane, u_r / r."""
        return self.solid * displacement[0] / self._radius if self.axial else ufl.zero()

    def dilation(self, displacement: Expr) -> Expr:
        """The trace of the whole strain."""
        return self.solid * ufl.div(displacement) + self.hoop(displacement)

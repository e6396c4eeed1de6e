"""The body that a mesh stands for. Weak forms take their measures and their strain from here."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Symbols
from phasefield_hf.laws import elasticity


class Geometry:
    """Plane strain, for a metre of height, on a 2D mesh; and the body itself on a 3D one.

    `solid` is 0 in the cells of thin layers, whose stretch is a jump and no strain.
    """

    def __init__(self, symbols: Symbols, solid: Expr = 1) -> None:
        self.symbols, self.dimension, self.solid = symbols, symbols.dimension, solid
        #: Over the cells: with Gauss's points, and with the nodes, which lumps a mass matrix.
        self.dx, self.dx_nodes = symbols.dx, symbols.dx_nodes

    @property
    def dx_centre(self) -> ufl.Measure:
        return self.symbols.dx_centre

    def ds(self, boundary: int) -> ufl.Measure:
        return self.symbols.ds(boundary)

    def strain(self, displacement: Expr) -> Expr:
        return self.solid * elasticity.strain(displacement)

    def dilation(self, displacement: Expr) -> Expr:
        """The trace of the strain."""
        return self.solid * ufl.div(displacement)

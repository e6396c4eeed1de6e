"""The values of symbols on one mesh, as DOLFINx's functions and constants."""

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Symbols
from phasefield_hf.mesh.grid import Grid


class Values:
    """Each is 0 until it is written."""

    def __init__(self, grid: Grid, symbols: Symbols) -> None:
        self.mesh, self._points = grid.mesh, len(symbols.points)
        self._spaces: dict[object, fem.FunctionSpace] = {}
        self._views: dict[Expr, NDArray] = {}
        self.functions: dict[Expr, fem.Function | fem.Constant] = {
            symbol: fem.Constant(grid.mesh, np.zeros(symbol.ufl_shape))
            for symbol in symbols.constants
        }

    def space(self, abstract: ufl.FunctionSpace) -> fem.FunctionSpace:
        element = abstract.ufl_element()
        if element not in self._spaces:
            self._spaces[element] = fem.functionspace(self.mesh, element)
        return self._spaces[element]

    def function(self, symbol: Expr) -> fem.Function | fem.Constant:
        if symbol not in self.functions:
            self.functions[symbol] = (
                fem.Constant(self.mesh, np.zeros(symbol.ufl_shape))
                if isinstance(symbol, ufl.Constant)
                else fem.Function(self.space(symbol.ufl_function_space()))
            )
        return self.functions[symbol]

    def view(self, symbol: Expr) -> NDArray:
        """One row a node or a cell, or a constant's value."""
        if symbol not in self._views:
            function = self.function(symbol)
            if isinstance(symbol, ufl.Constant):
                self._views[symbol] = function.value
            else:
                pointwise = symbol.ufl_element().is_quadrature
                shape = (self._points,) if pointwise else symbol.ufl_shape
                self._views[symbol] = function.x.array.reshape(-1, *shape)
        return self._views[symbol]

    def bound(self, expression: Expr) -> Expr:
        """With the values in place of the symbols.

        FFCx knows them by the order in which they were made. That is the symbols' own on every
        mesh, so that no mesh compiles the expression again.
        """
        fields = {symbol: self.function(symbol) for symbol in extract_coefficients(expression)}
        values = {symbol: fem.Function(f.function_space, f.x) for symbol, f in fields.items()}
        values |= {symbol: self.function(symbol) for symbol in extract_constants(expression)}
        return ufl.replace(expression, values)

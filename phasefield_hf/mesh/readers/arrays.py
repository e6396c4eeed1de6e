"""The arrays on the cells of a user's mesh, from which a case takes properties of its rock."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, CellArray, Domain
from phasefield_hf.case.table import suggestion
from phasefield_hf.case.varying import GIVEN
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Block, arrays_of, row_numbers
from phasefield_hf.mesh.readers.gmsh_file import read_file


class MeshFile:
    """It is read when it is first asked."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain

    @cached_property
    def _cells(self) -> tuple[NDArray, list[Block]]:
        assert self._domain.mesh
        points, blocks = read_file(self._domain.mesh)
        if not (cells := blocks[self._domain.dimension]):
            raise CaseError(f"{self._domain.mesh}: has no {self._domain.dimension}D cells.")
        return points * self._domain.scale, cells

    def corners(self) -> NDArray:
        points, cells = self._cells
        used = points[np.concatenate([block.corners.ravel() for block in cells])]
        return np.array([used.min(axis=0), used.max(axis=0)])

    def array(self, name: str) -> NDArray:
        path, cells, parts = self._domain.mesh, self._cells[1], []
        if name not in (known := arrays_of(cells)):
            cure = suggestion(name, known, "arrays") if known else "Export it with one."
            raise CaseError(f"{path} has no array {name!r} of one number for each cell. {cure}")
        for shape in {block.shape for block in cells}:  # A cell is listed for each of its groups.
            own = [block for block in cells if block.shape == shape]
            numbers = row_numbers(np.concatenate([block.corners for block in own]))
            values = arrays_of(own).get(name, np.full(len(numbers), np.nan))
            parts.append(values[np.unique(numbers, return_index=True)[1]])
        if lacking := np.isnan(values := np.concatenate(parts)).sum():
            raise CaseError(f"{path}: {name!r} has no value in {lacking:,} cells. Fill them in.")
        return values


def with_wanted_arrays(case: Case, block: Block) -> Block:
    wanted = {how.field for _, how in case.variations if isinstance(how, CellArray)}
    return replace(block, arrays={GIVEN + k: v for k, v in block.arrays.items() if k in wanted})

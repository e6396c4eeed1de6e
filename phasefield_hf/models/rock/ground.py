"""The regions of a case on a mesh, and the in-situ state that they give it."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.in_situ import pressure_at, stress_at
from phasefield_hf.case.schema import Case, Region
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.grid import Grid


class Ground:
    def __init__(self, space: Discretisation, case: Case) -> None:
        self._space, self.regions = space, [Region(case.rock, case.in_situ), *case.regions]
        #: Of each cell's region.
        self.number = np.zeros(len(space.all_cells), dtype=int)
        for k, region in enumerate(self.regions):
            self.number[_covered(region, space.grid)] = k
        #: The pore pressure at the nodes. Where regions meet, it is the mean of theirs.
        self.pressure = base = pressure_at(case.in_situ, space.points)
        for k, region in enumerate(self.regions):
            if region.in_situ != case.in_situ:
                share = space.nodal_mean(space.all_cells, 1.0 * (self.number == k))
                excess = pressure_at(region.in_situ, space.points) - base
                self.pressure = self.pressure + share * excess
        # Without gravity, the pore pressure's gradient stands for the fluid's weight.
        slope = (case.in_situ.gradient or {}).get("pore_pressure", (0.0,) * space.s.dimension)
        gravity, density = case.domain.gravity, case.fluid.density if case.fluid else 0.0
        self.fluid_weight = density * np.array(gravity) if gravity else np.array(slope)

    def stress(self, cells: NDArray) -> NDArray:
        """(cells, 3, 3), with compression positive."""
        stress, centres = np.zeros((len(cells), 3, 3)), self._space.grid.centres[cells]
        for k, region in enumerate(self.regions):
            own = self.number[cells] == k
            stress[own] = stress_at(region.in_situ, centres[own])
        return stress


def _covered(region: Region, grid: Grid) -> NDArray:
    inside = np.ones(len(grid.cells), dtype=bool)
    if region.name is not None:
        inside &= np.isin(grid.cell_data["region"], grid.regions[region.name])
    for along, limits in zip(grid.centres.T, (region.x, region.y, region.z), strict=False):
        if limits is not None:
            inside &= (along >= limits[0]) & (along <= limits[1])
    return inside

"""A case as its run has changed it: with the cracks that have started, or with a larger L."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from phasefield_hf.case.layers import layered
from phasefield_hf.case.schema import Case, Crack
from phasefield_hf.mesh.build import base_mesh, first_grid, initial_cracks
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.places import placed
from phasefield_hf.mesh.sharp.relaying import Ground
from phasefield_hf.models.model import ComposedModel
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.models.totals import Doubled, NewCrack, Totals
from phasefield_hf.parallel import together
from phasefield_hf.stepping.problem import MakeModel


class Stages:
    """The changes are kept in `totals`, and so in checkpoints. `cracks` are the case's own."""

    def __init__(
        self,
        case: Case,
        recipe: Recipe,
        grid: Grid,
        totals: Totals,
        cracks: InitialCracks | None = None,
    ) -> None:
        self.given, self.totals, self._comm = placed(case, grid), totals, grid.comm
        self._recipe, self._cracks = recipe, cracks
        totals.first_length = case.phase_field.length if case.phase_field else None
        self._ground: Ground | None = None
        self._layered = layered(case) if grid.has_layers else []

    def _case(self) -> Case:
        case = self.given
        cracks = (*case.cracks, *(new.crack for new in self.totals.new_cracks))
        if (doubled := self.totals.doubled) and case.phase_field:
            case = replace(case, phase_field=replace(case.phase_field, length=doubled.length))
            cracks = doubled.cracks + cracks[len(doubled.cracks) :]
        return replace(case, cracks=cracks)

    def on(self, grid: Grid) -> tuple[Case, MakeModel]:
        case = self._case()
        self._cracks = self._cracks or initial_cracks(case, self._recipe.zone(case), grid)
        thin = np.array(self._layered + [False] * (len(case.cracks) - len(self._layered)), bool)
        return case, partial(ComposedModel, self._recipe, case, self._cracks, thin, self.totals)

    def add(self, cracks: tuple[Crack, ...], time: float, parents: tuple[int, ...]) -> None:
        wells = {name: state.pressure for name, state in self.totals.wells.items()}
        self.totals.new_cracks += [
            NewCrack(float(time), wells, *new) for new in zip_longest(cracks, parents)
        ]
        self._cracks = None if cracks else self._cracks

    def double(self, cracks: tuple[Crack, ...]) -> None:
        field = self._case().phase_field
        assert field is not None
        self.totals.doubled = Doubled(2 * field.length, cracks)
        self._cracks = self._ground = None

    def first_grid(self) -> Grid:
        case = self._case()
        grid, self._cracks = first_grid(case, self._recipe.zone(case), self._comm)
        return grid

    def ground(self) -> Ground:
        case, comm = self._case(), self._comm
        zone, field = self._recipe.zone(case), self.given.phase_field
        assert zone and field
        if self._ground is None:
            # The lattice goes by the first crack, and must stay as it was when others start.
            first = case if self.totals.doubled else self.given
            base = together(comm, lambda: None if comm.rank else base_mesh(first))
            self._ground = Ground(case, zone, base, field.length / case.mesh.refinement)
        return self._ground._replace(case=case)

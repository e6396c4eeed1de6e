"""A case as its run has changed it: with the cracks that have started, or with a larger L."""

from dataclasses import replace
from functools import partial
from typing import Any

from phasefield_hf.case.schema import Case, Crack
from phasefield_hf.mesh.build import first_grid, initial_cracks
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.places import placed
from phasefield_hf.models.choice import recipe_of
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.stepping.problem import MakeModel


class Stages:
    """The changes are kept in `totals`, and so in checkpoints. `cracks` are the case's own."""

    def __init__(
        self,
        case: Case,
        recipe: Recipe,
        grid: Grid,
        totals: dict[str, Any],
        cracks: InitialCracks | None = None,
    ) -> None:
        self.given, self.totals, self._comm = placed(case, grid), totals, grid.comm
        self._recipe, self._cracks = recipe, cracks
        self._started = totals.setdefault("new_cracks", [])

    def _case(self) -> Case:
        case = self.given
        if (doubled := self.totals.get("doubled")) and case.phase_field:
            field = replace(case.phase_field, length=doubled["length"])
            case = replace(case, phase_field=field, cracks=(_crack(doubled),))
        return replace(case, cracks=case.cracks + tuple(map(_crack, self._started)))

    def on(self, grid: Grid) -> tuple[Case, MakeModel]:
        case, recipe = self._case(), self._recipe
        if self._started and not self.given.cracks:
            recipe = replace(recipe, model=recipe_of(case).model)
        self._cracks = self._cracks or initial_cracks(case, recipe.zone(case), grid)
        return case, partial(recipe.model, recipe, case, self._cracks, self.totals)

    def add(self, cracks: tuple[Crack, ...], time: float) -> None:
        wells = {name: state["pressure"] for name, state in self.totals.get("wells", {}).items()}
        self._started += [{"time": float(time), "wells": wells} | _shape(c) for c in cracks]
        self._cracks = None if cracks else self._cracks

    def double(self, crack: Crack) -> Grid:
        field = self._case().phase_field
        assert field is not None
        self.totals["doubled"] = {"length": 2 * field.length} | _shape(crack)
        case = self._case()
        grid, self._cracks = first_grid(case, self._recipe.zone(case), self._comm)
        return grid


def _shape(crack: Crack) -> dict[str, Any]:
    return {key: value for key, value in vars(crack).items() if value != getattr(Crack, key)}


def _crack(entry: dict[str, Any]) -> Crack:
    """The reverse, from what may have been stored as JSON."""

    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return Crack(**{key: frozen(value) for key, value in entry.items() if hasattr(Crack, key)})

"""A model on one mesh, composed of its rock, cracks, wells and added physics."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.rules import refuse_dry_wells
from phasefield_hf.case.schema import Case
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.scalars import Scalars
from phasefield_hf.fem.symbols import Pairs, Unknown
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.sharp.midlines import Midlines
from phasefield_hf.models.composition import (
    Parts,
    compose,
    compose_doubling,
    compose_proppant,
    compose_relaying,
)
from phasefield_hf.models.diagnostics import invariants, warnings
from phasefield_hf.models.diagnostics.energy import EnergyBalance
from phasefield_hf.models.diagnostics.mass_balance import FluidBalance
from phasefield_hf.models.diagnostics.outputs import Outputs
from phasefield_hf.models.extension.added import Added
from phasefield_hf.models.extension.added_field import Surroundings
from phasefield_hf.models.formulation import Cracking, formulate
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fracture.wake import Wake
from phasefield_hf.models.interface import (
    Balance,
    LinearSolvers,
    Nucleation,
    Outgrown,
    Reaction,
    SolveDamage,
)
from phasefield_hf.models.paths.nucleation import nucleation
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.models.relaying import Holdings
from phasefield_hf.models.rock import points
from phasefield_hf.models.rock.loads import corners
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.stresses import Stresses
from phasefield_hf.models.rock.supports import loaded_boundaries
from phasefield_hf.models.totals import Totals
from phasefield_hf.models.wells.wells import Wells


class ComposedModel:
    """See `BoundModel`. `thin` masks the cracks that are layers."""

    def __init__(
        self,
        recipe: Recipe,
        case: Case,
        shapes: InitialCracks | None,
        thin: NDArray,
        totals: Totals,
        grid: Grid,
        linear: LinearSolvers,
    ) -> None:
        self._case, self._shapes, self._totals = case, shapes, totals
        self._zone, loaded = recipe.zone(case), loaded_boundaries(case)
        kind: Cracking = "bands" if case.cracks else "none"
        if thin.any():
            kind = "layers" if thin.all() else "mixed"
        self.forms = forms = formulate(
            recipe, grid.cell_type, case.solves_flow, len(loaded), kind, case.domain.axisymmetric
        )
        self._own_pressure = bool(case.cracks) and not recipe.one_pressure
        facets = [*map(grid.facets, loaded), grid.facets(*case.infinite_faces)]
        self.space = space = Discretisation(grid, forms.medium.geometry.symbols, facets)
        self.history, self.lags_everywhere = forms.history, bool(forms.added.fields)
        self._solved, self.uncoupled = self._structure()
        pores = "pore_pressure" in self._solved

        self._rock = rock = Rock(space, forms.medium, case, totals.time)
        parts = Parts()
        if shapes and self._zone:
            given = Given(
                rock,
                shapes,
                self._zone,
                totals.parents(len(thin)),
                Wake(space, self._zone),
                totals.first_length or rock.length,
            )
            parts = compose(given, thin, forms, linear, totals, pores)
        #: `cracking` has the bands, whose phase field the stepping solves for.
        self._cracks, self.cracking, self._tips = parts
        cracks = self._cracks
        self.changing = cracks.cells if cracks else space.fine
        self.nonlinearity = cracks.nonlinearity if cracks else None
        self._doubling = compose_doubling(self.cracking, forms, pores) if self.cracking else None
        self._relaying = compose_relaying(self.cracking, forms, pores) if self.cracking else None
        self._proppant = compose_proppant(self.cracking, forms, totals) if self.cracking else None

        pressures = [unknown for unknown in self.unknowns() if unknown.name.endswith("pressure")]
        self._wells = wells = Wells(rock, cracks, pressures, totals.wells)
        self._stresses = Stresses(rock, forms.stress, wells.in_hole)
        around = Surroundings(rock, wells, linear, cracks, pores)
        self._added = Added(
            forms.added.physics, forms.added.fields, around, totals.fields, totals.columns
        )

        self._fluid = FluidBalance(rock, forms, self.changing, pressures, totals.fluid)
        self._energy = EnergyBalance(rock, forms.energies, self.changing, totals.energy)
        self._outputs = Outputs(rock, cracks, self._stresses, self._added.values)

    def _structure(self) -> tuple[dict[str, Unknown], Pairs]:
        """The unknowns that the case needs, and the blocks of their Jacobian that are zero."""
        case, solved = self._case, dict(self.forms.balances.unknowns)
        if not self._own_pressure or any(rock.biot_coefficient for rock in case.rocks):
            return solved, ()
        # The cracks have a pressure of their own, and the pores do not feel the rock's strain.
        fed = any(r.source for r in case.regions) or any(b.influx for b in case.boundaries.values())
        if case.is_tight and not fed:
            solved.pop("pore_pressure", None)
        pores = self.forms.medium.rock.pore_pressure
        pairs = [(solved[name].symbol, pores) for name in ("displacement", "gap") if name in solved]
        return solved, pairs + [pair[::-1] for pair in pairs]

    @property
    def scalars(self) -> Scalars | None:
        return self._wells.balance

    def unknowns(self) -> list[Unknown]:
        """All unknowns are seen as lengths, and all residuals as lengths too."""
        space, sides, length = self.space, self.forms.medium.boundaries, self._rock.length
        stiffness, face = self._case.rock.youngs_modulus / length, length ** (1 - space.s.dimension)
        unknowns = []
        for name, unknown in self._solved.items():
            unknown = replace(unknown, name=name, weight=face)
            if name in self.forms.balances.in_band:
                wet = space.cracked if self.cracking else space.layers
                unknown = replace(unknown, cells=space.fine if name == "gap" else wet)
            if name == "displacement":
                unknown = replace(unknown, fixed=space[sides.held] > 0, weight=face / stiffness)
            elif name.endswith("pressure"):
                unknown = replace(unknown, fixed=space[sides.drained] > 0, unit=stiffness / 20)
            unknowns.append(unknown)
        return unknowns

    def start(self, solve_damage: SolveDamage, balance: Balance) -> None:
        """Holes have been drilled long before, and are full of fluid at the pore pressure."""
        cracks, shapes = self._cracks, self._shapes
        if cracks:
            cracks.start(solve_damage)
        refuse_dry_wells(self._case, lambda point: shapes.tree.query([point])[0] if shapes else [])
        if walls := self._wells.walls:
            self._balance(balance)
            self._energy.open()
        self._fluid.open(loaded=bool(walls))
        if cracks and walls:
            cracks.remember()

    def _balance(self, balance: Balance) -> None:
        drained = [u for u in self.unknowns() if not u.name.endswith("pressure")]
        balance(drained, sum(self._wells.wall_forces().values(), self._rock.loads.at_points()))

    def nodal_loads(self) -> dict[Expr, NDArray]:
        loads = self._rock.loads
        return {self._rock.symbols.displacement: loads.at_points()} if self._case.supports else {}

    def events(self) -> Iterable[float]:
        return [*self._wells.events(), *corners(self._case)]

    def longest_step(self, start: float, stop: float) -> float:
        longest = self._added.longest_step(start)
        if not (self._case.propagates and self.cracking):
            return longest
        # No step may overload a crack before it has had time to grow.
        case, size = self._case, self._rock.constants.first_crack * self._rock.length
        strain = math.sqrt((case.rock.fracture_energy or 0.0) / (case.rock.youngs_modulus * size))
        smallest, injected = (
            4 * strain * size**case.domain.body_dimension,
            self._totals.fluid.injected,
        )
        return min(longest, self._wells.longest_step(start, stop, injected, smallest))

    def begin_step(self, start: float, step: float, anew: bool) -> None:
        if anew:
            self._totals.pace.begin_step()
        self._rock.begin_step(start, step)
        self._wells.begin_step(start, step)
        if self._cracks:
            self._cracks.prepare_step()
        self._added.begin_step(start, step)
        if self._cracks:
            self._cracks.begin_step(start, step)

    def update(self, monotone: bool) -> float:
        return max(self._added.update(), self._cracks.update(monotone) if self._cracks else 0.0)

    def outdated(self, start: float, step: float) -> bool:
        return self._wells.run_dry(start, step)

    def step_violations(self) -> Iterator[str]:
        return self._energy.violations()

    def state_violations(self) -> Iterator[str]:
        yield from invariants.of_rock(self._rock)
        if self._cracks:
            yield from self._fluid.violations()
            yield from invariants.of_cracks(self._rock, self._cracks)

    def nucleation(self) -> Nucleation | None:
        if not (self._zone and self._case.starts_cracks):
            return None
        whole = self.cracking.degradation() if self.cracking else np.ones(len(self.space.points))
        whole = whole * ~self.space.marked(self.space.cell_nodes[self.space.layers])
        found = nucleation(self._rock, self._stresses, whole, self._zone)
        doubles = self._case.phase_field and self._case.phase_field.resolution
        return replace(found, time_scale=self._wells.viscous_time()) if doubles else found

    def patches(self) -> Nucleation | None:
        return self._tips.patches() if self._tips else None

    def accept(self, start: float, step: float, reaction: Reaction) -> None:
        space, held = self.space, reaction(self._rock.symbols.displacement)
        self._added.accept()
        self._fluid.accept(step, self._wells.accept(start, step), reaction)
        self._energy.accept()
        walls = {k: v[: space.owned].sum(axis=0) for k, v in self._wells.wall_forces().items()}
        self._totals.forces, self._totals.time = self._rock.loads.forces(held, walls), start + step
        if self._cracks:
            self._cracks.accept(start, step)
        if self._proppant:
            self._proppant.accept(start, step)
        self._totals.pace.accept(self.cracking.size() if self.cracking else 0.0)

    def midlines(self) -> Midlines | None:
        return self._relaying.midlines() if self._relaying else None

    def holdings(self) -> Holdings:
        assert self._relaying
        return self._relaying.holdings()

    def settle(self, held: Holdings, balance: Balance, solve_damage: SolveDamage | None) -> None:
        assert self._relaying and self.cracking
        if solve_damage:
            self.cracking.rebreak(solve_damage)
        self._relaying.settle(held, partial(self._balance, balance), bool(solve_damage))

    def outgrown(self) -> Outgrown | None:
        return (
            self._doubling.outgrown(self.midlines if self._relaying else None)
            if self._doubling
            else None
        )

    def inherit(self, old: Self, solve_damage: SolveDamage) -> None:
        assert self.cracking and self._doubling and old._doubling
        self.cracking.add(0, solve_damage)
        self._doubling.inherit(old._doubling)
        self.cracking.remember()

    def row(self, effort: dict[str, float]) -> dict[str, float]:
        case, cracks = self._case, self._cracks
        size = "crack_length" if case.domain.body_dimension == 2 else "crack_area"
        row = {
            size: case.mirror_copies * cracks.size() if cracks else 0.0,
            **self._fluid.columns(),
            **self._energy.columns(),
            **effort,
            **({"regularisation_length": self._rock.length} if cracks else {}),
            **self._outputs.probes(),
            **self._wells.columns(),
            **self._fluid.outflows(),
            **self._rock.loads.columns(self._totals.forces),
        }
        if case.proppant:
            none = {"injected_proppant": 0.0, "proppant_mass": 0.0}
            row |= self._proppant.columns() if self._proppant else none
        row |= self._added.columns(row)
        return row | {
            name: value for name, value in self._outputs.slip().items() if name not in row
        }

    def summary(self) -> dict[str, Any]:
        return {"wells": self._wells.places, "uneven": self._case.uneven} | self._added.summary()

    def fields(self) -> MeshData:
        return self._outputs.fields(with_crack_pressure=self._own_pressure)

    def cracks(self) -> dict[str, NDArray]:
        table = self._outputs.cracks()
        if self._proppant:
            return self._proppant.listed(table)
        return table | ({"proppant": table["weight"]} if self._case.proppant else {})

    def warnings(self, finished: bool) -> Iterator[str]:
        rock, cracks = self._rock, self._cracks
        if self.cracking:
            yield from warnings.of_coarse_cells(rock, self.cracking)
        if cracks:
            yield from cracks.warnings()
            yield from warnings.of_walls(rock, cracks)
            yield from warnings.of_loose_rock(rock)
        yield from self._doubling.warnings() if self._doubling else ()
        yield from self._proppant.warnings() if self._proppant else ()
        yield from self._tips.warnings() if self._tips else ()
        yield from points.warnings(self.space, self._case)
        yield from self._wells.warnings()
        yield from self._added.warnings()
        if self._wells.walls and not self._case.has_band:
            yield from warnings.of_holes(rock, self._stresses)
        if finished and (found := self.nucleation()) and found.waiting:
            yield warnings.TOO_SHALLOW
        if self._case.starts_cracks and cracks and rock.medium.effects.expands:
            yield warnings.THERMAL_ARRAYS
        if self._case.starts_cracks and self._case.domain.axisymmetric:
            yield from warnings.of_hoop_stress(rock, self._stresses)
        yield from self._fluid.warnings()
        if cracks and finished and rock.medium.laws.pointwise:
            yield from warnings.of_openings(self.cracks())

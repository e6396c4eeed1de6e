"""Poroelastic rock on one mesh: its materials, loads, fluid ledger and outputs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.rules import refuse_dry_wells
from phasefield_hf.case.schema import Case, Region
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.models import energy, invariants, ledger, supports
from phasefield_hf.models.added import Added
from phasefield_hf.models.ground import Ground
from phasefield_hf.models.interface import BoundModel, LinearSolvers, Onset
from phasefield_hf.models.loads import Loads, corners
from phasefield_hf.models.onset import onset, tensions
from phasefield_hf.models.outputs import Outputs
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.models.rock_equations import RockEquations
from phasefield_hf.models.stresses import Stresses
from phasefield_hf.models.wells import Wells
from phasefield_hf.parallel import largest


@cache
def _formulated(kind: type[RockEquations], *structure: Any) -> RockEquations:
    return kind(*structure)


class Rock(BoundModel):
    """`totals` holds the history that is no field. All meshes of a run share it."""

    equations = RockEquations
    conserves_fluid = True

    def __init__(
        self,
        recipe: Recipe,
        case: Case,
        initial: InitialCracks | None,
        totals: dict[str, Any],
        grid: Grid,
        linear: LinearSolvers,
    ) -> None:
        self.recipe, self.case, self.initial, self.totals = recipe, case, initial, totals
        self.loaded, self.linear = supports.loaded_boundaries(case), linear
        structure = (recipe, grid.cell_type, case.solves_flow, len(self.loaded))
        self.s = _formulated(self.equations, *structure)
        facets = [grid.facets(name) for name in self.loaded]
        self.space = Discretisation(grid, self.s, [*facets, grid.facets(*case.infinite_faces)])
        self.length = case.phase_field.length if case.phase_field else grid.extent / 100
        self.history, self.changing = self.s.history, self.space.fine
        self.tables, self.lags_everywhere = {}, bool(self.s.added.fields)
        self.added = Added(self)
        #: A volume that is too small to tell from none.
        self.rounding = 1e-15 * grid.extent**self.s.dimension
        #: The unknowns that this case has, by name.
        self.solved = dict(self.s.unknowns)

    def set_up(self) -> None:
        space, s, case = self.space, self.s, self.case
        self.ground = ground = Ground(space, case)
        for number, region in enumerate(ground.regions):
            for symbol, value in self.materials(region).items():
                space[symbol][ground.number == number] = value
        space[s.modulus], space[s.length] = case.rock.youngs_modulus, self.length
        # A state with gradients bears the rock's weight already.
        space[s.gravity] = np.array(case.domain.gravity or 0.0) * (case.in_situ.gradient is None)
        space[s.resting] = ground.pressure - case.in_situ.pore_pressure
        if (fluid := case.fluid) is not None:
            space[s.viscosity], space[s.compressibility] = fluid.viscosity, 1 / fluid.bulk_modulus
            space[s.fluid_weight] = ground.fluid_weight
        self.loads, self.stresses = Loads(space, s, case, ground), Stresses(self)
        if time := self.totals.get("time"):
            self.loads.press(time)
        self.added.set_up()
        self.wells = Wells(self)
        self.scalars = self.wells.balance

    def materials(self, region: Region) -> dict[Expr, NDArray | float]:
        s, rock = self.s, region.rock
        modulus, ratio = rock.youngs_modulus, rock.poissons_ratio
        return {
            s.moduli.lame: modulus * ratio / ((1 + ratio) * (1 - 2 * ratio)),
            s.moduli.shear: modulus / (2 * (1 + ratio)),
            s.biot: rock.biot_coefficient,
            s.porosity: rock.porosity,
            s.permeability: rock.permeability,
            s.density: rock.density,
            s.rock_source: region.source,
        }

    def unknowns(self) -> list[Unknown]:
        """All unknowns are seen as lengths, and all residuals as lengths too."""
        space, s, unknowns = self.space, self.s, []
        stiffness, face = (
            self.case.rock.youngs_modulus / self.length,
            self.length ** (1 - s.dimension),
        )
        for name, unknown in self.solved.items():
            unknown = replace(unknown, name=name, weight=face)
            if name in s.in_band:
                unknown = replace(unknown, cells=space.fine)
            if name == "displacement":
                unknown = replace(unknown, fixed=space[s.held] > 0, weight=face / stiffness)
            elif name.endswith("pressure"):
                unknown = replace(unknown, fixed=space[s.drained] > 0, unit=stiffness / 20)
            unknowns.append(unknown)
        return unknowns

    def measure(self, name: str) -> float:
        """An integral over this mesh, without its mirror images; 0 if the model has no such."""
        if name in self.s.measures:
            return self.space.integral(self.s.measures[name], self.space.all_cells)
        form = self.s.crack_measures.get(name)
        return 0.0 if form is None else self.space.integral(form, self.changing)

    def start(self, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        self.totals |= ledger.opened(self.measure("pore_content")) | {"time": 0.0}
        self.totals["rounding"] = self.rounding
        given = self.initial
        refuse_dry_wells(self.case, lambda point: given.tree.query([point])[0] if given else [])

    def first_load(self) -> tuple[list[Unknown], NDArray] | None:
        """Holes have been drilled long before, and are full of fluid at the pore pressure."""
        if not self.wells.walls:
            return None
        drained = [u for u in self.unknowns() if not u.name.endswith("pressure")]
        return drained, np.sum(list(self.wells.wall_forces().values()), axis=0)

    def settled(self) -> None:
        content, crack = self.measure("pore_content"), self.measure("crack")
        self.totals |= ledger.opened(content, crack, self.case.mirror_copies)
        self.totals["energy"] = {"elastic": self.case.mirror_copies * self.measure("elastic")}

    def events(self) -> Iterable[float]:
        for well in self.case.injections:
            stages = pairwise([(0.0, None), *well.schedule, *well.pressure])
            yield from (time for (_, before), (time, value) in stages if value != before)
        yield from corners(self.case)

    def begin_step(self, start: float, step: float) -> None:
        self.space[self.s.time_step], self.space[self.s.well_source] = step, 0.0
        self.loads.begin_step(start, step)
        self.wells.begin_step(start, step)
        self.added.begin_step(start, step)

    def longest_step(self, start: float, stop: float) -> float:
        return self.added.longest_step(start)

    def update(self, monotone: bool) -> float:
        return self.added.update()

    def touches(self, point: NDArray) -> bool:
        """Whether a point is on a crack."""
        return False

    def inflow(self, point: NDArray) -> tuple[Expr, NDArray]:
        """The pressure that a well feeds, and how readily each node takes fluid from it."""
        return self.s.pore_pressure, np.ones(len(self.space.points))

    def source(self, pressure: Expr) -> Expr:
        """The field of wells' rates in that pressure's equation."""
        return self.s.well_source

    def pressure(self, pressure: Expr) -> NDArray:
        """Its nodal values."""
        return self.space[pressure]

    def mouths(self) -> dict[Expr, NDArray]:
        """The same as `inflow`, for cracks that reach the wall of a hole."""
        return {}

    def wholeness(self) -> NDArray:
        """g at the nodes."""
        return np.ones(len(self.space.points))

    @cached_property
    def volumes(self) -> NDArray:
        """Of the nodes."""
        form = test_function(self.s.pore_pressure) * self.s.dx_nodes
        return self.space.form(form, self.space.all_cells).vector()

    def outdated(self, start: float, step: float) -> bool:
        return self.wells.run_dry(start, step)

    def breaches(self) -> Iterator[str]:
        return invariants.of_rock(self)

    def onset(self) -> Onset | None:
        zone = self.recipe.zone(self.case)
        return onset(self, zone) if zone and self.case.starts_cracks else None

    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        space, case, rates, held = self.space, self.case, {}, reaction(self.s.displacement)
        if any(side.pressure is not None for side in case.boundaries.values()):
            pressures = [u.symbol for name, u in self.solved.items() if name.endswith("pressure")]
            gained = np.sum([reaction(p)[: space.owned] for p in pressures], axis=0)
        for k, (name, side) in enumerate(case.boundaries.items(), 1):
            if side.pressure is not None:
                own = gained[space[self.s.drained][: space.owned] == k].sum()
                rates[name] = -space.comm.allreduce(float(own)) / step
            elif side.influx is not None:
                rates[name] = -self.measure(f"influx_{list(self.loaded).index(name)}")
        pores = "pore_pressure" in self.solved and "pore_content" in self.s.measures
        self.added.accept()
        wells = self.wells.accept(start, step)
        ledger.book(self.totals, case, step, wells, self.measure, rates, pores)
        energy.book(self.totals, self.measure, case.mirror_copies)
        walls = {k: v[: space.owned].sum(axis=0) for k, v in self.wells.wall_forces().items()}
        self.totals["forces"] = self.loads.forces(held, walls)
        self.totals["time"] = start + step

    def outputs(self) -> Outputs:
        space, nothing = self.space, np.zeros(len(self.space.points))
        pressure = space[self.s.pore_pressure] + self.ground.pressure
        moved = space[self.s.displacement]
        nodal = moved, pressure, pressure, nothing, nothing, nothing
        return Outputs(space, self.recipe.constants, *nodal, self.added.values())

    @cached_property
    def _probes(self) -> dict[str, tuple[NDArray, NDArray]]:
        return {p.name: self.space.grid.interpolation(np.array(p.point)) for p in self.case.probes}

    def row(self, effort: dict[str, float]) -> dict[str, float]:
        case, rates = self.case, self.totals["rates"]
        size = "crack_length" if case.domain.dimension == 2 else "crack_area"
        probes, forces = self.outputs().probes(self._probes), self.totals.get("forces", {})
        for probe in case.probes:
            cells, pressure = self._probes[probe.name][0], probes[f"{probe.name}.pressure"]
            probes |= self.stresses.probe(probe.name, np.array(probe.point), cells, pressure)
        row = {
            size: case.mirror_copies * self.measure("area"),
            **{f"{name}_volume": self.totals[name] for name in ledger.VOLUMES},
            "mass_balance_error": ledger.error(self.totals),
            **energy.columns(self.totals),
            **effort,
            **probes,
            **self.wells.columns(),
            **{f"outflow.{name}": rates.get(name, 0.0) for name in case.boundaries},
            **{
                f"force.{name}_{axis}": forces[name][k] if forces else 0.0
                for name in self.loads.names
                for k, axis in enumerate("xyz"[: self.s.dimension])
            },
        }
        return row | self.added.columns(row)

    def summary(self) -> dict[str, Any]:
        return {"wells": self.wells.places} | self.added.summary()

    def fields(self) -> MeshData:
        data = self.outputs().fields()
        data.cell_data.update(self.stresses.fields(data.point_data["pressure"]))
        return data

    def cracks(self) -> dict[str, NDArray]:
        return self.outputs().cracks()

    def warnings(self, finished: bool) -> Iterator[str]:
        yield from self.wells.warnings()
        yield from self.added.warnings()
        if self.wells.walls and not self.case.has_band:
            spots = tensions(self)
            if largest(self.space.comm, spots.outward.any(axis=1) & (spots.tension > 0)):
                yield (
                    "The wall of a hole is in effective tension, and cannot break. To let it, give "
                    "rock.tensile_strength, rock.fracture_toughness and phase_field.length."
                )
        if self.conserves_fluid and ledger.error(self.totals) > 1e-3:
            yield "The fluid ledger is out by more than 0.1 %. See mass_balance_error."

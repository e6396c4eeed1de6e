"""Poroelastic rock on one mesh: its materials, loads, fluid ledger and outputs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Case, Region
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown, test_function
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.models import ledger, supports
from phasefield_hf.models.interface import LinearSolvers, Model
from phasefield_hf.models.outputs import Outputs
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.models.rock_equations import RockEquations


@cache
def _formulated(kind: type[RockEquations], *structure: Any) -> RockEquations:
    return kind(*structure)


class Rock(Model):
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
        self.tables = {}
        #: The unknowns that this case has, by name.
        self.solved = dict(self.s.unknowns)

    def set_up(self) -> None:
        space, s, case = self.space, self.s, self.case
        for region in (Region(case.rock, case.in_situ), *case.regions):
            cells = supports.covered(region, space.grid)
            for symbol, value in self.materials(region).items():
                space[symbol][cells] = value
        space[s.modulus], space[s.length] = case.rock.youngs_modulus, self.length
        space[s.gravity] = np.array(case.domain.gravity or 0.0)
        if (fluid := case.fluid) is not None:
            space[s.viscosity], space[s.compressibility] = fluid.viscosity, 1 / fluid.bulk_modulus
            space[s.fluid_weight] = fluid.density * space[s.gravity]
        plate = self.recipe.constants.plate_stiffness * space[s.modulus] * space.grid.extent
        for k, side in enumerate(self.loaded.values()):
            space[s.tractions[k]] = np.array(side.traction or 0.0)
            space[s.influxes[k]] = side.influx or 0.0
            space[s.plates[k]] = plate * (side.displacement == "plate")
        space[s.centre] = supports.far_centre(case)
        space[s.held], space[s.mirrored], space[s.drained] = supports.supports(space, case)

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
        self.totals |= ledger.opened(self.measure("pore_content"))

    def events(self) -> Iterable[float]:
        return (time for well in self.case.injections for time, _ in well.schedule)

    def begin_step(self, start: float, step: float) -> None:
        space, s, case = self.space, self.s, self.case
        space[s.time_step], space[s.well_source] = step, 0.0
        for k, side in enumerate(case.boundaries.values(), 1):
            if side.pressure is not None:
                pressure = side.pressure - case.in_situ.pore_pressure
                space[s.pore_pressure][space[s.drained] == k] = pressure
        for well in case.injections:
            rate = (well.volume(start + step) - well.volume(start)) / (step * case.mirror_copies)
            source, density = self.inflow(np.array(well.point))
            space[source] += rate * self._bell(np.array(well.point), density)

    def inflow(self, point: NDArray) -> tuple[Expr, NDArray]:
        """The source that a well feeds, and how readily each node takes fluid from it."""
        return self.s.well_source, np.ones(len(self.space.points))

    @cached_property
    def _volumes(self) -> NDArray:
        form = test_function(self.s.pore_pressure) * self.s.dx_nodes
        return self.space.form(form, self.space.all_cells).vector()

    def _bell(self, point: NDArray, density: NDArray) -> NDArray:
        """A nodal field of unit integral: `density` under a bell around a point."""
        space, radius = self.space, self.recipe.constants.well_radius * self.length
        squares = np.where(density > 0, ((space.points - point) ** 2).sum(axis=1), np.inf)
        nearest = space.comm.allreduce(squares.min(initial=np.inf), op=MPI.MIN)
        bell = density * np.exp((nearest - squares) / radius**2)
        return bell / space.comm.allreduce((bell * self._volumes)[: space.owned].sum())

    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        space, case, rates = self.space, self.case, {}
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
        ledger.book(self.totals, case, start, step, self.measure, rates, pores)

    def outputs(self) -> Outputs:
        space, nothing = self.space, np.zeros(len(self.space.points))
        pressure = space[self.s.pore_pressure] + self.case.in_situ.pore_pressure
        moved = space[self.s.displacement]
        return Outputs(
            space, self.recipe.constants, moved, pressure, pressure, nothing, nothing, nothing
        )

    @cached_property
    def _probes(self) -> dict[str, tuple[NDArray, NDArray]]:
        return {p.name: self.space.grid.interpolation(np.array(p.point)) for p in self.case.probes}

    def row(self, effort: dict[str, float]) -> dict[str, float]:
        case, rates = self.case, self.totals["rates"]
        size = "crack_length" if case.domain.dimension == 2 else "crack_area"
        return {
            size: case.mirror_copies * self.measure("area"),
            **{f"{name}_volume": self.totals[name] for name in ledger.VOLUMES},
            "mass_balance_error": ledger.error(self.totals),
            **effort,
            **self.outputs().probes(self._probes),
            **{f"outflow.{name}": rates.get(name, 0.0) for name in case.boundaries},
        }

    def fields(self) -> MeshData:
        return self.outputs().fields()

    def cracks(self) -> dict[str, NDArray]:
        return self.outputs().cracks()

    def warnings(self, finished: bool) -> Iterator[str]:
        if self.conserves_fluid and ledger.error(self.totals) > 1e-3:
            yield "The fluid ledger is out by more than 0.1 %. See mass_balance_error."

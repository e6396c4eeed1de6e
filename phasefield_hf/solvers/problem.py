"""A case on one mesh: its fields and solvers, and the start and end of a step.

The grid's arrays hold the state that was last accepted, and a step works on a copy. So a
failed step is rolled back whole, and the grid alone can be refined, rebalanced or stored.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, Rock
from phasefield_hf.mesh.build import band_radius, follow
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.physics.equations import Structure, equations
from phasefield_hf.physics.phase_field import broken_density
from phasefield_hf.physics.symbols import test_function
from phasefield_hf.solvers import loads
from phasefield_hf.solvers.band import Band
from phasefield_hf.solvers.blocks import Unknown
from phasefield_hf.solvers.damage import DamageSolver
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.front import Front
from phasefield_hf.solvers.hydromechanics import HydromechanicalSolver
from phasefield_hf.solvers.leak_memory import MODES, LeakMemory
from phasefield_hf.solvers.predictor import Predictor
from phasefield_hf.solvers.system import System
from phasefield_hf.solvers.timing import Timings

NODAL_STATE = (
    "displacement",
    "phase_field",
    "pore_pressure",
    "crack_pressure",
    "gap",
    "smooth_opening",
    "core",
    "profile",
    "drag",
)
POINTWISE_STATE = ("history", "opening")
CELL_STATE = ("normal", "junction", *POINTWISE_STATE)
#: Marks the arrays of an unfinished step while they pass to another mesh.
TRIAL = "trial."

#: The drag is averaged over this part of the pumping time. It lags a step, and without the
#: average a tip would alternate between stopping and jumping.
DRAG_MEMORY = 0.1


class Problem:
    def __init__(self, case: Case, grid: Grid, timings: Timings, effort: Counter[str]) -> None:
        self.case, self.grid, self.comm, self.timings = case, grid, grid.comm, timings
        loaded = loads.loaded_boundaries(case)
        self.equations = eq = equations(
            Structure(grid.cell_type, case.model, bool(case.cracks), case.solves_flow, len(loaded))
        )
        self.s = s = eq.s
        self.space = space = Discretisation(grid, s, [grid.facets(name) for name in loaded])
        loads.set_materials(space, case)
        self.supports = self._supports()
        self.fine = np.flatnonzero(grid.cell_data["fine"]).astype(np.int32)
        #: The paper's phase field lives everywhere, the default one in the fine zone.
        self.cracked = space.all_cells if case.model.coupling == "one_pressure" else self.fine
        self.volumes = space.form(test_function(s.gap) * s.dx_nodes, space.all_cells).vector()
        self.effort = effort
        self.probe_cells = [grid.interpolation(np.array(probe.point)) for probe in case.probes]

        self.system = self._hydromechanical_system()
        self.hydromechanics = HydromechanicalSolver(self.system, case, effort)
        self._predictor = Predictor(self.comm)
        self._contents = {
            symbol: space.form(form, self.system.fields[symbol].unknown.cells)
            for symbol, form in eq.contents.items()
            if symbol in self.system.fields
        }
        self._measures = {
            name: space.form(form, self._where(name)) for name, form in eq.measures.items()
        }
        if case.cracks:
            self.front = Front(space, case)
            mirrors = self.supports.mirrors
            self.band = Band(space, self.fine, self.front.edge, mirrors, eq.smooth_opening)
            self.damage = DamageSolver(
                space, eq.phase_field, self.cracked, self._fixed_damage(), case.solver.petsc
            )

    def _supports(self) -> loads.Supports:
        return loads.supports(self.space, self.case)

    def _fixed_damage(self) -> NDArray:
        return self.front.edge & (self.cracked is self.fine)

    def cramped(self) -> bool:
        """Whether the cracks need more room than they have."""
        return self.front.near_edge()

    def _where(self, measure: str) -> NDArray:
        return self.space.all_cells if measure == "pore_content" else self.cracked

    def _hydromechanical_system(self) -> System:
        space, s, case = self.space, self.s, self.case
        modulus, length = float(space[s.modulus]), float(space[s.length])
        # All unknowns are seen as lengths, and all residuals as lengths too.
        pressure, face = modulus / (20 * length), length ** (1 - s.dimension)
        drained = np.any([np.zeros(len(space.points)), *self.supports.drained.values()], axis=0)
        layout = {
            s.displacement: (space.all_cells, self.supports.held, 1.0, face * length / modulus),
            s.gap: (self.fine, None, 1.0, face),
            s.crack_pressure: (self.fine, drained, pressure, face),
            s.pore_pressure: (space.all_cells, drained, pressure, face),
        }
        rocks = [case.rock, *(region.rock for region in case.regions)]
        if s.gap in self.equations.residuals and not _pores_matter(case, rocks):
            del layout[s.pore_pressure]
        unknowns = [
            Unknown(
                symbol,
                self.equations.residuals[symbol],
                *place,
                self.equations.relaxations.get(symbol),
                self.equations.tangents.get(symbol),
            )
            for symbol, place in layout.items()
            if symbol in self.equations.residuals
        ]
        uncoupled = []
        if s.gap in self.equations.residuals and not any(rock.biot_coefficient for rock in rocks):
            for other in (s.displacement, s.gap):
                uncoupled += [(other, s.pore_pressure), (s.pore_pressure, other)]
        return System(space, unknowns, uncoupled, self.cracked)

    def measure(self, name: str) -> float:
        return self.space.integral(self._measures[name]) if name in self._measures else 0.0

    def store(self, prefix: str = "") -> None:
        """Copy the fields into the grid. Without a prefix they become the accepted state."""
        for name in NODAL_STATE:
            values = self.space[getattr(self.s, name)]
            self.grid.point_data[prefix + name] = self.space.to_grid(values)
        for name in CELL_STATE:
            self.grid.cell_data[prefix + name] = self.space[getattr(self.s, name)].copy()

    def enlarged_grid(self, lookahead: float) -> Grid:
        """A grid with room for the cracks, holding the accepted state and the trial one."""
        self.store(TRIAL)
        space, data = self.space, self.grid.point_data
        samples: dict[str, NDArray] = {}
        for prefix in ("", TRIAL):
            for name in (prefix + "crack_pressure", prefix + "gap", prefix + "drag"):
                data[name] = space.to_grid(self.front.extended(space.from_grid(data[name])))
            samples |= {prefix + name: self.s.quadrature_points for name in POINTWISE_STATE}
        # Where all cells are solved for and none is refined, a wide zone costs next to nothing.
        free = self.cracked is not self.fine and not self.case.mesh.adaptive
        extra = free * band_radius(self.case)
        return follow(self.case, self.grid, self.front.targets(lookahead), samples, extra)

    def load(self, prefix: str = "") -> None:
        """The reverse of `store`. Arrays with a prefix leave the grid."""
        take = dict.pop if prefix else dict.__getitem__
        for name in NODAL_STATE:
            values = take(self.grid.point_data, prefix + name)
            self.space[getattr(self.s, name)] = self.space.from_grid(values)
        for name in CELL_STATE:
            self.space[getattr(self.s, name)] = take(self.grid.cell_data, prefix + name)

    def begin_step(self, start: float, step: float, memory: LeakMemory) -> None:
        """Go back to the accepted state, and set the loads of a step from it."""
        space, s, case = self.space, self.s, self.case
        self.load()
        same_step = abs(space[s.time_step] - step) < 1e-12 * step
        space[s.time_step], space[s.loaded] = step, 1.0
        space[s.mesh_toughening] = self._toughening()
        space[s.recent_phase_field] = space[s.phase_field]
        for name in ("displacement", "phase_field", "pore_pressure", "crack_pressure", "gap"):
            space[getattr(s, "old_" + name)] = space[getattr(s, name)]
        for symbol, form in self._contents.items():
            self.system.fields[symbol].offset = form.vector()
        for name, nodes in self.supports.drained.items():
            pressure = (case.boundaries[name].pressure or 0.0) - case.in_situ.pore_pressure
            space[s.pore_pressure][nodes] = space[s.crack_pressure][nodes] = pressure
        if s.crack_pressure in self.system.fields:
            energy = space.evaluate(self.equations.tip_energy, self.fine)
            space[s.tip_energy][self.fine] = energy.mean(axis=1)
            space[s.leak_uptake] = memory.uptake(step)
            space[s.leak_recall] = space.from_grid(memory.recall(self._memory(), step))
            # The mean distance between two points of the profile, were it even across the core.
            space[s.band_width] = 2 / 3 * self.measure("core") / self.measure("area")
        space[s.pore_source] = space[s.crack_source] = 0.0
        for well in case.injections:
            rate = (well.volume(start + step) - well.volume(start)) / (step * case.mirror_copies)
            self._add_well(np.array(well.point), rate)
        self.system.refresh(same_step)
        self.hydromechanics.begin_step()

    def predict(self) -> bool:
        """Move the unknowns to where the last steps were heading. Returns whether it did."""
        guess = self._predictor.guess(float(self.space[self.s.time_step]))
        if guess is not None:
            self.system.x.array[:] = guess
            self.system.write(self.system.x)
        return guess is not None

    def _toughening(self) -> float:
        """What a unit of crack area dissipates on this mesh, over Gc.

        The continuous crack has d = 1 on a surface, a discrete one across a whole row of cells.
        How much that adds depends on the cells' shape and angle, so it is measured on the cracks
        that are there. A row of width h is the estimate where those are not one row wide.
        """
        case = self.case
        if not case.propagates or case.model.toughness == "nominal":
            return 1.0
        row = broken_density(case.model.crack_density) / case.mesh.refinement
        if case.model.initial_crack == "driving_force":
            return 1 + row
        # More than three rows is diffuse damage, which the mesh does not cause.
        return float(np.clip(self.measure("surface") / self.measure("area"), 1, 1 + 3 * row))

    def _memory(self) -> NDArray:
        return self.grid.point_data.get("leak_memory", np.zeros((len(self.grid.points), MODES + 1)))

    def _add_well(self, point: NDArray, rate: float) -> None:
        """A well within L of a crack feeds the crack, and any other the pores."""
        space, s = self.space, self.s
        if self.case.cracks and self.front.touches(point):
            density = space[s.profile] if s.gap in self.system.fields else space[s.core] == 1
            space[s.crack_source] += rate * loads.spread(space, point, density, self.volumes)
        else:
            everywhere = np.ones(len(self.volumes))
            space[s.pore_source] += rate * loads.spread(space, point, everywhere, self.volumes)

    def update_normal(self, initial: InitialCracks | None) -> None:
        if self.case.model.normal == "phase_field":
            self.band.update_normal()
        elif initial is not None:
            _, _, normals = initial.nearest(self.grid.centres[self.cracked])
            self.space[self.s.normal][self.cracked] = normals

    def accept(self, memory: LeakMemory, end: float) -> None:
        space, s = self.space, self.s
        if self.case.cracks:
            with self.timings("band"):
                self.band.update_opening()
        if self.case.propagates and self.equations.history is not None:
            space[s.history] = space.evaluate(self.equations.history, space.all_cells)
        if s.crack_pressure in self.system.fields:
            jump = space[s.profile] * (space[s.crack_pressure] - space[s.pore_pressure])
            self.grid.point_data["leak_memory"] = memory.advanced(
                self._memory(), space.to_grid(jump), float(space[s.time_step])
            )
            if self.case.propagates and self.case.model.toughness == "corrected":
                step = float(space[s.time_step])
                begun = min((well.schedule[0][0] for well in self.case.injections), default=0.0)
                share = step / (step + DRAG_MEMORY * max(end - begun, 0.0))
                with self.timings("band"):
                    space[s.drag] += share * (self.band.drag() - space[s.drag])
        if self.case.solver.accelerate and not self.case.propagates:  # a tip moves in jumps
            self._predictor.record(self.system.read().array_r, float(space[s.time_step]))
        self.store()

    def destroy(self) -> None:
        """Free the factorisations, before those of a new mesh are made."""
        self.hydromechanics.destroy()
        if self.case.cracks:
            self.damage.destroy()
            self.band.destroy()


def _pores_matter(case: Case, rocks: list[Rock]) -> bool:
    return (
        any(rock.permeability or rock.biot_coefficient for rock in rocks)
        or any(region.source for region in case.regions)
        or any(side.influx for side in case.boundaries.values())
    )

"""Rock with phase-field cracks on one mesh: how they are laid, followed and read."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Region
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.models import energy, invariants, origins
from phasefield_hf.models.band import Band
from phasefield_hf.models.cracked_equations import CrackedEquations
from phasefield_hf.models.interface import Damage
from phasefield_hf.models.laying import least_damage
from phasefield_hf.models.outputs import Outputs, disagreement, listed
from phasefield_hf.models.rock import Rock
from phasefield_hf.models.supports import walls
from phasefield_hf.parallel import anywhere, joined, largest


class Cracked(Rock):
    s: CrackedEquations
    initial: InitialCracks
    damage: Damage
    #: Otherwise the phase field lives in the fine zone alone.
    damage_everywhere = False
    #: Whether the flow has the integral opening as an unknown, and so need not lag it.
    solves_opening = False
    #: The elastic energy on this mesh at the start of the step.
    energy_before = 0.0

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        space, s, k = self.space, self.s, self.recipe.constants
        self.options, self.lagged = self.recipe.options, (s.opening, s.smooth_opening)
        self.changing = space.all_cells if self.damage_everywhere else space.fine
        fixed, weight = space.edge & (not self.damage_everywhere), self.length ** (1 - s.dimension)
        unknown = replace(s.damage, cells=self.changing, fixed=fixed, weight=weight)
        zone = self.recipe.zone(self.case)
        assert zone is not None
        self.damage = Damage(unknown, zone, 1 - k.broken_margin, k.normal_refresh)

    @cached_property
    def band(self) -> Band:
        return Band(self.space, self.s, self.linear)

    def materials(self, region: Region) -> dict[Expr, NDArray | float]:
        energy = region.rock.fracture_energy or 1.0  # any lays a fixed crack
        return super().materials(region) | {self.s.fracture_energy: energy}

    def set_up(self) -> None:
        super().set_up()
        space, s, n = self.space, self.s, self.s.dimension
        pressure = self.ground.pressure[space.cell_nodes].mean(axis=1)[:, None, None]
        space[s.prestress] = pressure * np.eye(n) - self.ground.stress(space.all_cells)[:, :n, :n]
        # Until a crack comes near, the normal is that of one opened against the least stress.
        space[s.normal][space.fine] = np.linalg.eigh(space[s.prestress][space.fine])[1][:, :, -1]
        space[s.normal][~space.grid.cell_data["fine"]] = np.eye(n)[-1]
        if self.case.fluid is not None:
            self.space[self.s.minimum_aperture] = self.case.fluid.minimum_aperture
            self.set_by_crack(
                self.s.minimum_aperture, [c.hydraulic_aperture for c in self.case.cracks]
            )

    def set_by_crack(self, symbol: Expr, values: Sequence[float | None]) -> None:
        """In the band of each given crack that has a value, replace the rock's or the fluid's."""
        if any(value is not None for value in values):
            space, known = self.space, np.array(values, dtype=float)
            distance, crack, _ = self.initial.nearest(space.grid.centres[space.fine])
            own = (distance < self.damage.zone.radius) & ~np.isnan(known[crack])
            space[symbol][space.fine[own]] = known[crack[own]]

    def start(self, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        self.lay(0, solve_damage)
        super().start(solve_damage)

    def lay(self, first: int, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        """The earlier ones are laid again, which gives what they were before they grew."""
        space, s, fine, k = self.space, self.s, self.space.fine, self.recipe.constants
        former = space[s.phase_field].copy()
        corners, trim = space.grid.points[space.grid.cells[fine]], k.tip_allowance * self.length
        broken = np.zeros(len(space.points))
        if self.options.initial_crack == "driving_force":
            # Whole cells are driven, so that the broken band is 2 L wide on average.
            inside = self.initial.within(corners.mean(axis=1), self.length, trim)[:, None]
            force = k.initial_force * space[s.fracture_energy][fine, None] / (2 * self.length)
            space[s.energy_history][fine] = force * inside
        else:
            broken = least_damage(space, self.initial, self.length, k)
        space[s.phase_field], space[s.mesh_toughening], space[s.laying] = broken, 1.0, 1.0
        solve_damage(broken, np.ones_like(broken), 1e-10)
        space[s.laying], laid = 0.0, space[s.phase_field].copy()
        space[s.phase_field] = np.maximum(former, laid)
        self.reorient()
        self.remeshed()
        self.band.update_area()
        self.close(laid, first)

    def close(self, laid: NDArray, first: int) -> None:
        """Give the faces of the cracks from `first` on their state, if the model has contact."""

    def repaint(self) -> None:
        """Bring up to date what follows from the tables, if the model has any."""

    def remeshed(self) -> None:
        """Give each node the prescribed pressure of the nearest initial crack."""
        case, space = self.case, self.space
        self.repaint()
        if pressures := [crack.pressure for crack in case.cracks if crack.pressure is not None]:
            nearest = self.initial.nearest(space.points)[1] if len(set(pressures)) > 1 else 0
            space[self.s.crack_pressure] = np.array(pressures)[nearest] - self.ground.pressure

    def longest_step(self, start: float, stop: float) -> float:
        """The longest that does not overload a crack before it has had time to grow."""
        case, k, longest = self.case, self.recipe.constants, super().longest_step(start, stop)
        if not case.propagates:
            return longest
        pumped = [sum(abs(well.volume(t)) for well in case.injections) for t in (start, stop)]
        size, rock = k.first_crack * self.length, case.rock
        strain = math.sqrt((rock.fracture_energy or 0.0) / (rock.youngs_modulus * size))
        smallest = 4 * strain * size**case.domain.dimension
        taken = k.volume_growth * max(self.totals["injected"], smallest)
        span = case.time.end / case.time.steps
        longest = min(longest, self.wells.longest_step(start, span, taken))
        longest = min(longest, self.wells.step_after_falls(start, k.volume_growth**2))
        if pumped[1] <= pumped[0]:
            return longest
        allowed = k.volume_growth * max(pumped[0], smallest)
        return min(longest, allowed * (stop - start) / (pumped[1] - pumped[0]))

    def begin_step(self, start: float, step: float) -> None:
        space, s = self.space, self.s
        self.repaint()
        space[s.mesh_toughening], space[s.crack_source] = self._toughening(), 0.0
        space[s.lagging_damage] = space[s.phase_field]
        self.energy_before = energy.columns(self.totals)["elastic_energy"] / self.case.mirror_copies
        super().begin_step(start, step)

    def _toughening(self) -> float:
        """What a unit of crack area dissipates on this mesh, over Gc.

        The continuous crack has d = 1 on a surface, a discrete one across a whole row of cells.
        How much that adds depends on the cells' shape and angle, so it is measured on the cracks
        that are there. A row of width h is the estimate where those are not one row wide.
        """
        if not self.case.propagates or self.options.toughness == "nominal":
            return 1.0
        row = float(self.recipe.crack_density(1.0, 0.0, 1.0)) / self.case.mesh.refinement
        if self.options.initial_crack == "driving_force":
            return 1 + row
        most = 1 + self.recipe.constants.toughening_rows * row
        return float(np.clip(self.measure("dissipation") / self.measure("area"), 1, most))

    def broken(self) -> NDArray:
        return self.space[self.s.phase_field] > self.damage.broken

    def touches(self, point: NDArray) -> bool:
        """Whether broken rock is within L of a point, and a cell for the coarsest meshes.

        In tight rock a well that has not been refused feeds the nearest crack.
        """
        if self.case.is_tight:
            return True
        distance = np.linalg.norm(self.space.points[self.broken()] - point, axis=1)
        return anywhere(self.space.comm, distance < self.length + self.damage.zone.size)

    def inflow(self, point: NDArray) -> tuple[Expr, NDArray]:
        if self.touches(point):
            return self.s.crack_pressure, self.crack_inflow()
        return super().inflow(point)

    def source(self, pressure: Expr) -> Expr:
        return self.s.crack_source if pressure is self.s.crack_pressure else self.s.well_source

    def pressure(self, pressure: Expr) -> NDArray:
        return self.crack_pressure() if pressure is self.s.crack_pressure else self.space[pressure]

    def mouths(self) -> dict[Expr, NDArray]:
        return {self.s.crack_pressure: self.crack_inflow()}

    def wholeness(self) -> NDArray:
        return self.recipe.degradation(self.space[self.s.phase_field])

    def crack_inflow(self) -> NDArray:
        return self.space[self.s.area_density]

    def crack_pressure(self) -> NDArray:
        return self.space[self.s.crack_pressure]

    def measure(self, name: str) -> float:
        growth = name in ("released", "surface")
        return 0.0 if growth and not self.case.propagates else super().measure(name)

    def crack_size(self) -> float:
        return self.measure("area")

    def turnable(self) -> NDArray:
        """The cells whose normal follows the phase field."""
        return self.space.fine

    def reorient(self) -> None:
        if self.options.normal != "geometry":
            self.band.update_normal(self.turnable())
        else:
            self.orient_as_given()

    def orient_as_given(self) -> None:
        normals = self.initial.nearest(self.space.grid.centres[self.changing])[2]
        self.space[self.s.normal][self.changing] = normals

    def damage_bounds(self) -> tuple[NDArray, NDArray]:
        """Damage cannot heal, and stays as it is around the tips that the case holds."""
        old = self.space[self.s.old_phase_field]
        return old, np.where(self._held_tips, old, 1.0)

    @cached_property
    def _held_tips(self) -> NDArray:
        held = ~np.array([crack.propagate for crack in self.case.cracks])[self.initial.tip_crack]
        reach = self.damage.zone.radius + self.length
        return KDTree(self.initial.tips[held]).query(self.space.points, 1, 0, 2, reach)[0] < reach

    def follow_damage(self, monotone: bool) -> None:
        d, lagging = self.space[self.s.phase_field], self.space[self.s.lagging_damage]
        np.clip(lagging, d, d + (1.0 if monotone else self.recipe.constants.hysteresis), lagging)
        self.band.update_area()

    def update(self, monotone: bool) -> float:
        """Interpolate the opening at the quadrature points.

        In the flanks the pointwise opening is about zero, and its sign switches the flow there.
        """
        space, s, cells = self.space, self.s, self.changing
        change, pointwise = super().update(monotone), self.options.opening == "pointwise"
        if not (pointwise or self.solves_opening):
            self.band.update_opening()
        new, old = space.evaluate(s.own_opening, cells), space[s.opening][cells]
        space[s.opening][cells] = new = np.maximum(new, old) if monotone and pointwise else new
        if not s.has_flow or (self.solves_opening and not pointwise):
            return change
        least = space[s.phase_field][space.cell_nodes[cells]].min(axis=1)
        conducts = least > self.recipe.constants.conducting_damage
        moved, size = (space.comm.allreduce((v[conducts] ** 2).sum()) for v in (new - old, new))
        return max(change, float(np.sqrt(moved / size)) if size else 0.0)

    def breaches(self) -> Iterator[str]:
        yield from super().breaches()
        yield from invariants.of_cracks(self)
        yield from invariants.of_growth(self)

    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        super().accept(start, step, reaction)
        self.remember()

    def settled(self) -> None:
        super().settled()
        self.remember()

    def remember(self) -> None:
        """Update the history that follows from the rock's deformation."""
        self.band.update_opening()
        self.band.update_slip()
        if self.case.propagates:
            space, s, cells = self.space, self.s, self.changing
            space[s.mean_band_stress][cells] = space.cell_means(s.band_stress, cells)
        self.find_origins()

    def listed_cells(self) -> NDArray:
        return listed(self.space, self.space[self.s.phase_field], self.recipe.constants.tip_margin)

    def find_origins(self) -> None:
        origin = self.space[self.s.origin]
        origins.trace(self.space, origin, self.listed_cells(), self.initial, self.damage.zone)

    def cracks(self) -> dict[str, NDArray]:
        self.find_origins()
        return super().cracks()

    def row(self, effort: dict[str, float]) -> dict[str, float]:
        return super().row(effort | {"regularisation_length": self.length})

    def outputs(self) -> Outputs:
        space, s, zone = self.space, self.s, self.damage.zone
        return replace(
            super().outputs(),
            crack_pressure=self.crack_pressure() + self.ground.pressure,
            damage=space[s.phase_field],
            integral=np.maximum(space[s.smooth_opening], 0.0),
            slip=space[s.slip],
            pointwise=s.pointwise_opening,
            uses_pointwise=self.options.opening == "pointwise",
            normal=s.normal,
            origin=space[s.origin],
            zone=zone,
        )

    def doubts(self) -> Iterator[str]:
        """Warnings about the way that the cracks have taken."""
        space, case, zone = self.space, self.case, self.damage.zone
        origin = space[self.s.origin]
        if origins.meets_another(space, origin, self.initial, zone):
            yield (
                "A growing crack has come within about 4 L of another given crack. There the two "
                "share their fluid, and whether it crosses, stops or turns in is not resolved. Do "
                "not trust its path and pressure from then on."
            )
        normals = space[self.s.normal][origins.grown_cells(space, origin, self.initial, zone)]
        regular = case.domain.size and self.s.dimension == 2
        if regular and origins.at_a_slant(space, normals, zone, case.mesh.angle):
            yield (
                "A crack has grown at a slant to the cells, which draw it towards their sides and "
                "diagonals by some degrees. To see how much, run again with another mesh.angle."
            )

    def warnings(self, finished: bool) -> Iterator[str]:
        space, case = self.space, self.case
        if case.propagates and not case.mesh.adaptive:
            widest = max(2 * self.damage.zone.size, self.length) * self.s.dimension**0.5
            if largest(space.comm, self.broken()[space.cell_nodes[space.grid.diameters > widest]]):
                yield (
                    "A crack has grown into coarse cells, where it is too tough and its opening is "
                    "wrong. Set mesh.adaptive = true, or a larger mesh.reach."
                )
        if case.propagates:
            yield from self.doubts()
        points = space.points[self.broken()]
        ends = joined(space.comm, np.min([points, -points], axis=1, initial=np.inf)[None])
        low, high = ends.min(axis=0)
        yield from walls(case, low, -high, self.crack_size())
        yield from super().warnings(finished)
        if finished and self.options.opening == "pointwise":
            yield from disagreement(self.cracks())

"""The default model on one mesh: its initial contact, leak-off memory and the tip's speed."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Crack, Region
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.models import doubling
from phasefield_hf.models.cracked import Cracked
from phasefield_hf.models.doubts import doubts
from phasefield_hf.models.faces import Faces
from phasefield_hf.models.gel import thin
from phasefield_hf.models.guide import Guide
from phasefield_hf.models.rim import with_rim
from phasefield_hf.models.surface import Surface
from phasefield_hf.models.trace import Trace
from phasefield_hf.models.two_pressure_equations import TwoPressureEquations
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import largest

#: Blocks that open cracks cut out would make Newton's matrix singular. So in that matrix alone, a
#: crack of the median size resists with this part of the stiffness of the rock around it.
TETHER = 0.05


class TwoPressure(Cracked):
    s: TwoPressureEquations
    equations = TwoPressureEquations
    solves_opening = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        s, case = self.s, self.case
        coupled = any(rock.biot_coefficient for rock in case.rocks)
        fed = any(r.source for r in case.regions) or any(b.influx for b in self.loaded.values())
        if case.is_tight and not (coupled or fed):
            self.solved.pop("pore_pressure", None)
        if not coupled:
            pairs = [(other, s.pore_pressure) for other in (s.displacement, s.gap)]
            self.uncoupled = pairs + [pair[::-1] for pair in pairs]
        self.nonlinearity = self._faces = Faces(self.space, s, lambda: self.band)
        self.switches = (s.stuck, s.shut, s.sliding)
        self.traced = case.propagates and self.options.normal == "phase_field"
        #: Those of this step. A window has no first ones.
        self._solves = math.inf
        #: The tables that were last read, and their trace.
        self._trace: tuple[Any, Any] = None, None
        if self.traced:
            self.lagged += (s.normal, s.seam, s.room, s.leapt, s.wake, s.spared, s.unopened)
        self.thins = case.solves_flow and case.fluid is not None and case.fluid.consistency
        self.lagged += (s.thinning,) * bool(self.thins)
        self.totals.setdefault("time_scale", case.time.end / case.time.steps)

    def materials(self, region: Region) -> dict[Expr, NDArray | float]:
        values = super().materials(region) | {self.s.friction: region.rock.friction_coefficient}
        return values | {self.s.tip_energy: values[self.s.fracture_energy]}

    def set_up(self) -> None:
        super().set_up()
        space, s, case = self.space, self.s, self.case
        if block := self.initial.block_size:
            space[s.tether] = TETHER * self.initial.size / (2 * block)
        self.set_by_crack(s.friction, [crack.friction_coefficient for crack in case.cracks])
        self.set_by_crack(s.conducts, [crack.hydraulic_aperture and 1 for crack in case.cracks])
        angles = [crack.dilation_angle for crack in case.cracks]
        self.set_by_crack(s.dilatancy, [math.tan(math.radians(a)) if a else None for a in angles])
        if case.fluid is not None:
            floor = max(case.fluid.cavitation_pressure, -1e30)
            space[s.pressure_floor] = floor - self.ground.pressure
            space[s.flow_index] = case.fluid.flow_index
            space[s.thinning] = case.fluid.viscosity / (
                case.fluid.consistency or case.fluid.viscosity
            )

    def close(self, laid: NDArray, first: int) -> None:
        space, s, fine = self.space, self.s, self.space.fine
        space[s.laid] = laid
        space[s.flank] = laid[space.cell_nodes].min(axis=1) < 1 - s.constants.broken_margin / 10
        # The flanks stand in for the broken cells too.
        space[s.flank] *= self.measure("lost") / self.measure("lost_in_flanks")
        if "time" in self.totals:
            # A crack that starts in a run is empty. Its faces touch, and part in the next step.
            distance, crack, _ = self.initial.nearest(space.points)
            new = (crack >= first) & (distance < self.damage.zone.radius + self.length)
            cells = new[space.cell_nodes].any(axis=1)
            space[s.gap][new], space[s.held_volume][cells], space[s.stuck][cells] = 0.0, 0.0, 1.0
            if s.has_flow:
                space[s.crack_pressure][new] = space[s.pore_pressure][new]
            return
        space[s.stuck][fine] = 1.0
        normal = space[s.normal][fine]
        closing = np.einsum("ci,cij,cj->c", normal, space[s.prestress][fine], normal)
        space[s.gap] = (
            np.minimum(space.nodal_mean(fine, closing), 0) * self.length / space[s.modulus]
        )

    def lay(self, first: int, solve_damage: Callable[[NDArray, NDArray, float], None]) -> None:
        if self.traced:
            new = self._first_trace(first)
            self.tables = (self.trace + new if first else new).tables()
        super().lay(first, solve_damage)

    def begin_step(self, start: float, step: float) -> None:
        super().begin_step(start, step)
        space, s = self.space, self.s
        self._solves = 0
        if not s.has_flow:
            return
        space[s.unopened], space[s.old_points] = 0.0, len(self.trace) if self.traced else 0
        drained = space[s.drained] > 0
        space[s.crack_pressure][drained] = space[s.pore_pressure][drained]
        space[s.tip_energy][space.fine] = space.evaluate(s.next_tip_energy, space.fine).mean(axis=1)
        space[s.band_width] = self.measure("spread") / self.measure("area")
        leaks = [s.leak] * ("pore_pressure" in self.solved)
        for exchange in (*leaks, *s.added.exchanges.values()):
            exchange.begin_step(space, step, self.totals["time_scale"])

    def turnable(self) -> NDArray:
        space, s = self.space, self.s
        given = space[s.laid][space.cell_nodes[space.fine]].max(axis=1) > 0
        return space.fine[~(given & (space[s.stuck][space.fine] > 0))]

    @cached_property
    def _surface(self) -> Surface:
        return Surface(self.space, self.s, self.initial, self.damage.zone)

    @cached_property
    def _guide(self) -> Guide:
        return Guide(self._surface)

    def _first_trace(self, first: int = 0) -> Trace:
        grows = [crack.propagate and k >= first for k, crack in enumerate(self.case.cracks)]
        return self._guide.first(np.array(grows))

    @property
    def trace(self) -> Trace:
        if not self.tables:
            super().find_origins()
            self.tables = self._guide.rebuilt(self._first_trace()).tables()
        if self._trace[0] is not self.tables:
            self._trace = self.tables, Trace.stored(self.tables, self.s.dimension)
        return self._trace[1]

    def find_origins(self) -> None:
        if not self.traced:
            super().find_origins()
            return
        cells = self.listed_cells()
        nearest = self._surface.nearest(self.trace, self.space.grid.centres[cells])
        self.space[self.s.origin][cells] = nearest.crack + 1

    def cracks(self) -> dict[str, NDArray]:
        cracks, outlined = super().cracks(), self.traced and self.s.dimension == 3
        return with_rim(cracks, self._surface, self.trace) if outlined else cracks

    def reorient(self) -> None:
        if self.options.normal != "phase_field":
            super().reorient()
            return
        if self.traced:
            self._surface.paint(self.trace)
        else:
            self.orient_as_given()
        self.band.update_normal(self.turnable(), junctions_only=True)

    def repaint(self) -> None:
        if self.traced:
            self._surface.paint(self.trace, anew=True)

    def follow_damage(self, monotone: bool) -> None:
        if self.traced:  # a window may have moved it
            self._surface.paint(self.trace)
        super().follow_damage(monotone)

    def update(self, monotone: bool) -> float:
        change, self._solves = super().update(monotone), self._solves + 1
        if self.thins and self.case.fluid:
            change = max(change, thin(self.space, self.s, self.band, self.case.fluid))
        if not self.traced:
            return change
        new = self._guide.followed(old := self.trace, self._solves)
        self._guide.pace(new)
        if new is old:
            return change
        self.tables = new.tables()
        self._trace = self.tables, new
        self._surface.paint(new)
        self._date(new)
        return 1.0

    def remeshed(self) -> None:
        super().remeshed()
        if self.traced:
            self._date(self.trace)

    def _date(self, trace: Trace) -> None:
        """Find how late in the step a front passed each cell, were its speed steady."""
        space, s, front = self.space, self.s, trace[trace.leading]
        space[s.unopened], old = 0.0, trace[: int(space[s.old_points])]
        if not (len(front) and len(old)):
            return
        advance, centres = old.tree.query(front.points)[0] + 1e-300, self._surface.cell_tree.data
        reach = advance.max() + self.damage.zone.radius
        distance, row = front.tree.query(centres, distance_upper_bound=reach)
        near = np.isfinite(distance)
        row = row[near]
        behind = np.maximum(dot(front.points[row] - centres[near], front.onward[row]), 0)
        wet = behind + s.constants.fluid_ahead * self.length
        space[s.unopened][space.fine[near]] = 1 - wet / np.maximum(advance[row], wet)

    def damage_bounds(self) -> tuple[NDArray, NDArray]:
        """Damage spreads only from damage, and only along the trace if there is one.

        Away from the band the crack's pressure is only an extension, and could break islands.
        """
        space, s = self.space, self.s
        near = space[s.phase_field] > 0
        for _ in range(math.ceil(s.constants.damage_reach * self.case.mesh.refinement)):
            reached = space.fine[space.at_corners(near, space.fine).any(axis=0)]
            near = space.marked(space.cell_nodes[reached])
        if self.traced:
            lower, upper = np.maximum(space[s.old_phase_field], space[s.leapt]), space[s.room]
        else:
            lower, upper = super().damage_bounds()
        return lower, np.maximum(lower, upper * near)

    def remember(self) -> None:
        super().remember()
        space, s, case = self.space, self.s, self.case
        space[s.slid][space[s.sliding].any(axis=(1, 2))] = 1.0
        dilates = any(crack.dilation_angle for crack in case.cracks)
        held = [(s.held_load, s.load), (s.held_stress, s.taken), (s.held_volume, s.volume)]
        held += [(s.dilated, s.dilating)] * dilates + s.also_held
        # Only cells that are shut can stick in the next step, and need what they hold.
        shut = space.fine[space[s.gap][space.cell_nodes[space.fine]].max(axis=1) <= 0]
        cells = space.fine if dilates else shut
        if space.comm.allreduce(len(cells)):
            for symbol, values in [(k, space.cell_means(v, cells)) for k, v in held]:
                space[symbol][cells] = values
        if dilates:
            space[s.dilation] = np.maximum(self.band.across(self.band.source(s.dilation_source)), 0)

    def accept(self, start: float, step: float, reaction: Callable[[Expr], NDArray]) -> None:
        super().accept(start, step, reaction)
        space, s, case = self.space, self.s, self.case
        if not s.has_flow:
            return
        for exchange in (s.leak, *s.added.exchanges.values()):
            exchange.accept(space, step, self.totals["time_scale"])
        if case.propagates and self.options.toughness == "corrected":
            flux, volume = (self.band.average(self.band.source(f)) for f in s.transport)
            least = 1e-6 * largest(space.comm, volume) + 1e-300
            speed = np.maximum(flux, 0) / (np.abs(volume) + least)
            # It lags a step, and without a mean over time a tip would stop and jump in turn.
            begun = min(((w.schedule + w.pressure)[0][0] for w in case.injections), default=0.0)
            begun = max([begun, *(new["time"] for new in self.totals.get("new_cracks", ()))])
            share = step / (step + s.constants.speed_memory * max(start + step - begun, 0.0))
            space[s.viscous_speed] += share * (speed - space[s.viscous_speed])

    def outgrown(self) -> Crack | None:
        may = self.case.phase_field and self.case.phase_field.resolution
        return doubling.outgrown(self) if may else None

    def inherit(self, old: Self) -> None:
        doubling.inherit(self, old)

    def fields(self) -> MeshData:
        outputs, data = self.outputs(), super().fields()
        data.point_data["crack_pressure"] = outputs.crack_pressure * outputs.inside
        return data

    def doubts(self) -> Iterator[str]:
        yield from doubts(self._surface, self.trace, self.case) if self.traced else super().doubts()

    def warnings(self, finished: bool) -> Iterator[str]:
        yield from super().warnings(finished)
        space, s = self.space, self.s
        cells = space.all_cells[self.broken()[space.cell_nodes].all(axis=1)]
        # More of them than a stretch of crack 2 L long, or a patch as wide, has.
        most = 2 * (2 * self.case.mesh.refinement) ** (s.dimension - 1)
        if space.comm.allreduce(self._faces.reversed[cells].sum()) > most:
            yield (
                "Part of a crack went on switching between stick and slip in a step, and was left "
                "to slide. Its slip is then too small there. More time.steps may cure it."
            )

"""The cracks of a model on one mesh that are bands, as their four parts work together."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.models.fracture import points
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fracture.interface import Filling, Fracture
from phasefield_hf.models.fracture.phase_field import PhaseField
from phasefield_hf.models.fractures import REACH, Faces, Intake, Nodal, Place
from phasefield_hf.models.interface import SolveDamage, Tables, Tips
from phasefield_hf.models.paths.interface import Paths


class Cracks:
    """See `Fractures` and `Cracking`."""

    def __init__(
        self,
        given: Given,
        symbols: CrackSymbols,
        phase_field: PhaseField,
        fracture: Fracture,
        filling: Filling,
        paths: Paths,
    ) -> None:
        self.given, self.symbols, self._rock = given, symbols, given.rock
        self.phase_field, self.fracture, self.filling = phase_field, fracture, filling
        self.paths, self.damage, self.pressure = paths, phase_field.damage, filling.pressure
        self.cells, self.volumes = phase_field.cells, given.rock.volumes
        self.nonlinearity = filling.nonlinearity
        space, case, normal = given.rock.space, given.rock.case, symbols.paths.normal
        # Until a crack comes near, the normal is that of one opened against the least stress.
        prestress = space[given.rock.symbols.prestress][space.fine]
        space[normal] = np.eye(space.s.dimension)[-1]
        space[normal][space.fine] = np.linalg.eigh(prestress)[1][:, :, -1]
        if case.fluid is not None:
            space[symbols.fluid.minimum_aperture] = case.fluid.minimum_aperture
            given.set_by_crack(symbols.fluid.minimum_aperture, lambda c: c.hydraulic_aperture)

    @property
    def tables(self) -> Tables:
        return self.paths.tables

    def restore(self, tables: Tables) -> None:
        self.paths.restore(tables)

    def add(self, first: int, solve_damage: SolveDamage, at_rest: bool = False) -> None:
        self._break(first, first, solve_damage, at_rest)

    def rebreak(self, solve_damage: SolveDamage) -> None:
        """Break the rock along all the given cracks, which keep their fluid and their faces."""
        self._break(0, len(self._rock.case.cracks), solve_damage, at_rest=False)

    def _break(
        self, first: int, first_empty: int, solve_damage: SolveDamage, at_rest: bool
    ) -> None:
        self.paths.add(first)
        whole = self.phase_field.values == 0
        damage = self.phase_field.initialise(solve_damage)
        self.reorient()
        self.remeshed()
        self.fracture.follow_damage(monotone=False)
        self.filling.start(damage, first_empty, at_rest, whole)

    def remeshed(self) -> None:
        """Each node has the prescribed pressure of the nearest given crack."""
        self.paths.remeshed()
        space, cracks = self._rock.space, self._rock.case.cracks
        if pressures := [crack.pressure for crack in cracks if crack.pressure is not None]:
            nearest = self.given.shapes.nearest(space.points)[1] if len(set(pressures)) > 1 else 0
            prescribed = np.array(pressures)[nearest] - self._rock.ground.pressure
            space[self.symbols.fluid.pressure] = prescribed

    def relaid(self) -> None:
        """Derive the area of bands that have been carried to a new mesh, and what goes with it."""
        self.remeshed()
        self.fracture.follow_damage(monotone=False)
        self.paths.find_origins()
        self.filling.relaid()

    def start(self, solve_damage: SolveDamage) -> None:
        self.add(0, solve_damage, at_rest=True)

    def prepare_step(self) -> None:
        self.paths.begin_step()

    def begin_step(self, start: float, step: float) -> None:
        self.phase_field.begin_step()
        self.fracture.begin_step()
        self.filling.begin_step(step)

    def reorient(self) -> None:
        self.paths.reorient(self.filling.turnable())

    def follow_damage(self, monotone: bool) -> None:
        self.fracture.follow_damage(monotone)

    def update(self, monotone: bool) -> float:
        return max(self.fracture.update(monotone), self.filling.update(), self.paths.update())

    def damage_bounds(self) -> tuple[NDArray, NDArray]:
        lower, upper = self.paths.bounds()
        return lower, np.maximum(lower, upper * self.filling.breakable())

    def slide(self, before: NDArray) -> bool:
        return self.paths.slide(before, self.phase_field.free, self._size_with)

    def _size_with(self, damage: NDArray) -> float:
        values, kept = self.phase_field.values, self.phase_field.values.copy()
        values[:] = damage
        self.fracture.follow_damage(monotone=False)
        values[:] = kept
        return self.size()

    def remember(self) -> None:
        """Update the history that follows from the rock's deformation."""
        self.fracture.remember()
        self.paths.find_origins()
        self.filling.remember()

    def accept(self, start: float, step: float) -> None:
        self.remember()
        self.filling.accept(start, step)

    def tips(self) -> Tips:
        return self.paths.tips()

    def size(self) -> float:
        return self.fracture.size()

    def touches(self, point: NDArray) -> bool:
        """In tight rock, a well that has not been refused feeds the nearest crack."""
        return self._rock.case.is_tight or self.phase_field.touches(point)

    def inflow(self) -> NDArray:
        return self.filling.inflow()

    def intake(self, point: NDArray) -> Intake:
        return Intake(self.inflow(), self._rock.constants.well_radius * self._rock.length)

    def degradation(self) -> NDArray:
        return self.phase_field.degradation()

    def fluid_pressure(self) -> NDArray:
        """At the nodes, with the in-situ one."""
        return self._rock.space[self.pressure] + self._rock.ground.pressure

    def wet(self) -> NDArray:
        return self._rock.space[self.symbols.band.area] > 0

    def broken(self) -> NDArray:
        return self.phase_field.broken()

    def nodal(self) -> Nodal:
        opening, slip, _ = self.fracture.jumps()
        return Nodal(self.phase_field.values, self.fluid_pressure(), opening, slip)

    def pointwise(self, cells: NDArray) -> NDArray:
        return self._rock.space.cell_means(self.fracture.jumps().pointwise, cells)

    def probed(self, point: NDArray, place: Place) -> Place:
        """A sharp wake holds the points that its band would."""
        distance, on_wake = self.given.wake.nearest(point, self.broken())
        return on_wake if distance < REACH * self.given.first_length else place

    def _areas(self) -> NDArray:
        space = self._rock.space
        return (space[self.symbols.band.area] * self.volumes)[: space.owned]

    def faces(self) -> Faces:
        space, areas = self._rock.space, self._areas()
        shear = space.nodal_mean(self.cells, space[self._rock.symbols.moduli.shear][self.cells])
        slip, parted = self.filling.slip_and_parting(self.fracture.jumps())
        return Faces(
            areas, areas * shear[: space.owned], slip[: space.owned], parted[: space.owned]
        )

    def points(self, added: dict[str, NDArray]) -> dict[str, NDArray]:
        space, k, nodal, paths = (
            self._rock.space,
            self._rock.constants,
            self.nodal(),
            self.symbols.paths,
        )
        self.paths.find_origins()
        # The pointwise opening needs broken rock. The integral one holds out to the tip.
        pointwise = self._rock.medium.laws.pointwise
        cells = space.cells_above(
            nodal.damage, 1 - (k.broken_margin if pointwise else k.tip_margin)
        )
        cells, shares = self.given.wake.spots(cells)

        def at_spots(field: NDArray) -> NDArray:
            return np.einsum("sn,sn...->s...", shares, field[space.cell_nodes[cells]])

        integral = at_spots(np.maximum(nodal.opening, 0.0))
        opening = self.pointwise(cells) if pointwise else integral
        values = {"opening": opening, "pressure": at_spots(nodal.pressure)}
        values |= {"opening_integral": integral, "slip": at_spots(nodal.slip)}
        values["crack"] = space[paths.origin][cells] - 1
        values |= {name: at_spots(field) for name, field in added.items()}
        aperture = opening + space[self.symbols.fluid.minimum_aperture][cells]
        values |= {"weight": 0 * opening, "hydraulic_aperture": aperture}
        values["normal_stress"], values["shear_stress"] = self.filling.tractions(cells)
        places, normals = at_spots(space.points), space[paths.normal][cells]
        listed = points.listed(space, self.damage.zone, places, normals, values)
        areas = self.given.wake.spread(
            space[self.symbols.band.area], self.volumes, cells, places, self._rock.rings(places)
        )
        listed["weight"] = points.weights(space, listed, *areas)
        return self.paths.outlined(listed)

    def warnings(self) -> Iterator[str]:
        if self._rock.case.propagates:
            yield from self.paths.warnings()
        yield from self.filling.warnings()

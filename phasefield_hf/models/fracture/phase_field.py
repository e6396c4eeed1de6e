"""The phase field on one mesh: where it lives, how it starts, and what the cells add to Gc."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fracture.initial_damage import least_damage
from phasefield_hf.models.interface import Damage, SolveDamage
from phasefield_hf.models.totals import Energy
from phasefield_hf.parallel import anywhere

#: Within so many L of a tip, a band dissipates otherwise than it does further back.
TIP = 3.0


class PhaseField:
    """It lives `everywhere`, or in the fine zone alone."""

    def __init__(
        self, given: Given, terms: BandTerms, equation: Unknown, everywhere: bool, energy: Energy
    ) -> None:
        self._energy = energy
        self._given, self._terms, self._s = given, terms, terms.cracks.phase_field
        rock, space = given.rock, given.rock.space
        self._rock, self._space = rock, space
        self.cells = space.all_cells if everywhere else space.fine
        fixed, weight = space.edge & (not everywhere), rock.length ** (1 - space.s.dimension)
        #: Those in which it is solved for.
        self._wide = self.cells if everywhere else given.wake.wide
        fixed |= given.wake.settled
        self.free = ~fixed
        unknown, k = replace(equation, cells=self._wide, fixed=fixed, weight=weight), rock.constants
        self.damage = Damage(unknown, given.zone, 1 - k.broken_margin, k.normal_refresh)
        thin = given.wake.cells
        heights = 2 * space.volumes[thin] / space.grid.diameters[thin]
        space[self._s.sharpness][thin] = 1 - np.minimum(heights / given.zone.size, 1)
        for symbol in (self._s.fracture_energy, self._s.tip_energy, self._s.face_energy):
            space[symbol] = rock.ground.values("fracture_energy", 1.0)  # any, if none grows

    @property
    def values(self) -> NDArray:
        return self._space[self._s.value]

    def broken(self) -> NDArray:
        """A mask of the nodes."""
        return self.values > self.damage.broken

    def degradation(self) -> NDArray:
        return self._rock.medium.laws.degradation(self.values)

    def touches(self, point: NDArray) -> bool:
        """Whether broken rock is within L of a point, and a cell for the coarsest meshes."""
        distance = np.linalg.norm(self._space.points[self.broken()] - point, axis=1)
        return anywhere(self._space.comm, distance < self._rock.length + self.damage.zone.size)

    def initialise(self, solve_damage: SolveDamage) -> NDArray:
        """Break the rock along the given cracks, and return that damage alone.

        For those that have grown, it is what they were before.
        """
        rock, space, s, shapes = self._rock, self._space, self._s, self._given.shapes
        former, broken, fine = self.values.copy(), np.zeros(len(space.points)), space.fine
        if rock.case.model.initial_crack == "driving_force":
            # Whole cells are driven, so that the broken band is 2 L wide on average.
            trim = rock.constants.tip_allowance * rock.length
            inside = shapes.within(space.grid.centres[fine], rock.length, trim)[:, None]
            energy = space[s.fracture_energy][fine, None]
            force = rock.constants.initial_force * energy / (2 * rock.length)
            space[s.energy_history][fine] = force * inside
        else:
            broken = least_damage(space, shapes, rock.length, rock.constants)
        settled = self._given.wake.settled
        broken[settled] = former[settled]
        space[s.value], space[s.mesh_toughening], space[s.initialising] = broken, 1.0, 1.0
        solve_damage(broken, np.ones_like(broken), 1e-10)
        space[s.initialising], initial = 0.0, self.values.copy()
        space[s.value] = np.maximum(former, initial)
        return initial * ~settled

    def begin_step(self) -> None:
        self._space[self._s.mesh_toughening] = self._toughening()

    def _toughening(self) -> float:
        """What a unit of crack area dissipates on this mesh, over Gc.

        The continuous crack has d = 1 on a surface, a discrete one across a whole row of cells.
        How much that adds depends on the cells' shape and angle, so it is measured on the cracks
        that are there. A row of width h is the estimate where those are not one row wide.
        """
        case, laws = self._rock.case, self._rock.medium.laws
        if not case.propagates or case.model.toughness == "nominal":
            return 1.0
        row = float(laws.crack_density(1.0, 0.0, 1.0)) / case.mesh.refinement
        if case.model.initial_crack == "driving_force":
            return 1 + row
        spent, size = self._spent(self._wide), self._size(self.cells)
        return float(np.clip(spent / size, 1, 1 + laws.constants.toughening_rows * row))

    def _spent(self, cells: NDArray) -> float:
        """In these wide cells and in the bands that are sharp now, over Gc."""
        return self._space.integral(self._terms.dissipation, cells) + self._energy.healed

    def _size(self, cells: NDArray) -> float:
        return self._space.integral(self._terms.size, cells)

    def _behind(self, tips: NDArray) -> tuple[float, float]:
        """What the cracks have spent away from their tips, and their size there."""
        space, reach = self._space, TIP * self._rock.length
        far = KDTree(tips).query(space.grid.centres[self._wide])[0] > reach
        return self._spent(self._wide[far]), self._size(self.cells) - self._size(self._wide[~far])

    def toughening_behind(self, tips: NDArray) -> float:
        spent, size = self._behind(tips)
        return spent / size if size > 0 else 1.0

    def keep(self, toughening: float, tips: NDArray) -> None:
        """Have `toughening_behind` give this, whatever has been made sharp."""
        spent, size = self._behind(tips)
        self._energy.healed += toughening * size - spent

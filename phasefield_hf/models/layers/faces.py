"""The faces of the layers: their laws, their history, and how Newton's method finds their state."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.models.equations.layers import SCALARS, VECTORS, LayerEquations
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.vectors import applied, dot, unit
from phasefield_hf.parallel import anywhere, largest

#: A change between stick and slip counts if it moves the shear by this part of the largest stress.
NOTICEABLE = 1e-5
#: A cell that has stuck again so often within a step slides on to its end.
RETURNS = 3
#: Newton's method is cycling after so many iterations, and a shorter step is the cheaper cure.
PATIENCE = 25
#: The penalty lends a shut crack so many times the room that it has, but is at most the second
#: times its least. A stiffer one makes Newton's method cycle, and a softer takes more staggers.
YIELDING, STIFFEST = 10.0, 30.0
#: An update may raise the pressure by this many times its largest so far, and this part of E.
RISING, FIRST_RISE = 1.0, 1e-4
#: Faces bear nothing where a band has left their rock less than this part of its stiffness.
BROKEN = 1e-6

Readings = dict[str, NDArray]


class LayerFaces:
    """`cracks` has the number of each thin cell's."""

    def __init__(self, rock: Rock, equations: LayerEquations, cracks: NDArray) -> None:
        contact, self._rock, self._readings = equations.contact, rock, equations.readings
        self.symbols = self._s = contact.symbols
        self._space, self._cells = space, cells = rock.space, rock.space.layers
        s, fluid = contact.symbols, rock.case.fluid
        self.active_set: tuple[Expr, ...] = (s.sliding,)

        def give(symbol: Expr, key: str, default: NDArray | float = 0.0, law: str = "") -> None:
            """What each cell's crack has under a key, of itself or of one of its laws."""
            holders = [getattr(crack, law) if law else crack for crack in rock.case.cracks]
            own = np.array([getattr(holder, key, None) for holder in holders], dtype=float)[cracks]
            space[symbol][cells] = np.where(np.isnan(own), default, own)

        rock.space[s.peak] = rock.ground.values("friction_coefficient")
        space[s.distance], space[s.stiffening], peak = 1.0, 1.0, space[s.peak]
        give(s.peak, "friction_coefficient", peak[cells])
        give(s.residual, "residual", peak[cells], "slip_weakening")
        give(s.distance, "distance", 1.0, "slip_weakening")
        give(s.closure, "closure", 0.0, "barton_bandis")
        give(s.stiffening, "stress", 1e6, "barton_bandis")
        give(s.cohesion, "cohesion")
        give(s.dilatancy, "dilation_angle")
        space[s.dilatancy] = np.tan(np.radians(space[s.dilatancy]))
        give(s.fluid.minimum_aperture, "hydraulic_aperture", fluid.minimum_aperture if fluid else 0)
        modulus = rock.case.rock.youngs_modulus
        space[s.friction] = peak
        space[s.stiffness] = least = rock.constants.contact_stiffness * modulus / rock.length
        if fluid and rock.medium.has_flow:
            storage = space[s.fluid.minimum_aperture][cells] * (
                1 / fluid.bulk_modulus + 1 / modulus
            )
            space[s.stiffness][cells] = np.clip(1 / (YIELDING * storage), least, STIFFEST * least)
        #: In this step: how often each cell has stuck again, and whether it has been open.
        self._returns, self._opened = (
            np.zeros(len(cells), dtype=int),
            np.zeros(len(cells), dtype=bool),
        )
        self._iterations = 0
        self._reversed = np.zeros(len(cells), dtype=bool)

    def read(self) -> Readings:
        """The state of each cell's pair, at the present iterate."""
        intact, *table = self._space.at_centres(self._readings, self._cells).T
        vectors = np.split(np.transpose(table[len(SCALARS) :]), len(VECTORS), axis=1)
        now = dict(zip(SCALARS + VECTORS, table[: len(SCALARS)] + vectors, strict=True))
        for name in ("pressure", "trial", "shear"):
            now[name][intact < BROKEN] = 0.0
        return now

    def stress(self, now: Readings) -> NDArray:
        """The effective stress in the rock at the faces, with tension positive.

        Along them it has changed as much as across them, as it does beside a lone, flat crack.
        """
        space, cells = self._space, self._cells
        normal, before = space[self._s.normal][cells], space[self._rock.symbols.prestress][cells]
        traction = applied(before, normal)
        across = dot(traction, normal)
        shear = (now["shear"] - traction + across[:, None] * normal)[:, :, None] * normal[:, None]
        change = np.multiply.outer(-now["pressure"] - across, np.eye(space.s.dimension))
        return before + change + shear + shear.transpose(0, 2, 1)

    def holding(self, now: Readings) -> tuple[NDArray, NDArray, NDArray]:
        """Their friction, the cohesion that they have left, and whether they stick."""
        space, s, cells = self._space, self._s, self._cells
        stuck = (now["opening"] <= 0) & ~space[s.sliding][cells].any(axis=1)
        cohesion = space[s.cohesion][cells] * (1 - space[s.loosened][cells]) * stuck
        return space[s.friction][cells], cohesion, stuck

    def disturb(self) -> None:
        """The load has changed, so the faces may stick again as often as at first."""
        self._returns[:] = 0

    def begin_step(self) -> bool:
        self._iterations = 0
        self._returns[:], self._opened[:] = 0, self._space[self._s.apart][self._cells] > 0
        return False

    def update_active_set(self, near: bool) -> bool:
        """Hold the faces to Coulomb's law. Those that would slide backwards stick first."""
        space, s, cells, now = self._space, self._s, self._cells, self.read()
        way, trial, shut = space[s.sliding][cells], now["trial"], now["opening"] <= 0
        (friction, cohesion, _), size = self.holding(now), np.linalg.norm(trial, axis=1)
        rubbing, slid = friction * now["pressure"], way.any(axis=1)
        # Cohesion does not come back, so only an iterate that can be trusted breaks it.
        slides = (size > rubbing + cohesion) & ((cohesion == 0) | near)
        slides &= ~(shut & (dot(way, trial) < 0))
        stops = slid & ~slides
        self._reversed = stops & (self._returns >= RETURNS)
        self._returns += stops
        wanted = np.where(self._reversed[:, None], way, unit(trial) * slides[:, None])
        space[s.sliding][cells], space[s.turning][cells] = wanted, slides / (size + 1e-30)
        shear = np.where(wanted.any(axis=1, keepdims=True), wanted * rubbing[:, None], trial)
        shift = np.linalg.norm(shear - now["shear"], axis=1) * (dot(way, wanted) < 0.5)
        stresses = now["shear"].ravel(), now["pressure"], space[s.fluid.pressure]
        scale = largest(space.comm, np.concatenate(stresses))
        opens, self._opened = ~shut & ~self._opened, self._opened | ~shut
        return anywhere(space.comm, opens | (shift > NOTICEABLE * scale))

    def is_stalled(self) -> bool:
        return self._iterations > PATIENCE

    def step_excess(self, rise: Callable[[Expr], tuple[NDArray, NDArray]]) -> float:
        """A shut crack has no room for fluid, so its linearisation asks for an absurd pressure."""
        if not self._rock.medium.has_flow:
            return 0.0
        comm, (pressure, update) = self._space.comm, rise(self._s.fluid.pressure)
        allowed = (
            RISING * largest(comm, pressure) + FIRST_RISE * self._rock.case.rock.youngs_modulus
        )
        return largest(comm, update) / allowed

    def linearise(self, first: bool) -> None:
        self._iterations = 0 if first else self._iterations + 1

    def unchanged(self) -> bool:
        return False

    def assembling(self) -> Pairs:
        return ()

    def weakening(self, now: Readings) -> float:
        """How far friction lags its slip, over its fall so far."""
        space, s, cells = self._space, self._s, self._cells
        lag = largest(space.comm, now["friction"] - space[s.friction][cells])
        return lag / (largest(space.comm, space[s.peak][cells] - now["friction"]) + 1e-9)

    def follow(self, now: Readings) -> None:
        """Give the faces the friction of their slip.

        As that lags the solve, a fault that runs away goes on to its next stable rest.
        """
        self._space[self._s.friction][self._cells] = now["friction"]

    def remember(self) -> None:
        space, s, cells, now = self._space, self._s, self._cells, self.read()
        apart = now["opening"] > 0
        loosened = apart | space[s.sliding][cells].any(axis=1) | (space[s.loosened][cells] > 0)
        kept = {s.slip: now["slip"], s.slid: now["slid"], s.dilated: now["dilation"]}
        kept |= {s.filled: now["filled"], s.apart: apart, s.loosened: loosened}
        for symbol, values in kept.items():
            space[symbol][cells] = values
        # The step's slip is part of the history now, and must not count again.
        space[self._rock.symbols.old_displacement] = space[self._rock.symbols.displacement]

    def warnings(self) -> Iterator[str]:
        if self._space.comm.allreduce(int(self._reversed.sum())) > 4:
            yield (
                "Part of a crack went on switching between stick and slip in a step, and was left "
                "to slide. Its slip is then too small there. More time.steps may cure it."
            )

"""The faces of the layers: their laws, their history, and how Newton's method finds their state."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.models.equations.layers import READINGS, Contact
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.parallel import anywhere, largest, total

#: A change between stick and slip counts if it moves the shear by this part of the largest stress.
NOTICEABLE = 1e-5
#: A cell that has stuck again so often within a step slides on to its end.
RETURNS = 3
#: Newton's method is cycling after so many iterations, and a shorter step is the cheaper cure.
PATIENCE = 25
#: The penalty gives way by so many times what a shut crack stores, but is at most the second times
#: its least. A stiffer one makes Newton's method cycle, and a softer one takes more staggers.
YIELDING, STIFFEST = 10.0, 30.0
#: An update may raise the pressure by this many times its largest so far, and this part of E.
RISING, FIRST_RISE = 1.0, 1e-4


Readings = dict[str, NDArray]


class LayerFaces:
    """`cracks` has the number of each fine cell's."""

    def __init__(self, rock: Rock, contact: Contact, cracks: NDArray) -> None:
        self._rock, self._contact, self._s = rock, contact, contact.symbols
        self._space, self._cells = space, cells = rock.space, rock.space.fine
        s, fluid = contact.symbols, rock.case.fluid
        self.active_set: tuple[Expr, ...] = (s.sliding,)

        def give(symbol: Expr, key: str, default: NDArray | float = 0.0, law: str = "") -> None:
            """What each cell's crack has under a key, of itself or of one of its laws."""
            holders = [getattr(crack, law) if law else crack for crack in rock.case.cracks]
            own = np.array([getattr(holder, key, None) for holder in holders], dtype=float)[cracks]
            space[symbol][cells] = np.where(np.isnan(own), default, own)

        rock.set_by_rock(s.peak, lambda part: part.friction_coefficient)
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
        self._modulus = modulus = rock.case.rock.youngs_modulus
        space[s.friction] = peak
        space[s.stiffness] = least = rock.constants.contact_stiffness * modulus / rock.length
        if fluid and rock.medium.has_flow:
            storage = space[s.fluid.minimum_aperture][cells] * (
                1 / fluid.bulk_modulus + 1 / modulus
            )
            space[s.stiffness][cells] = np.clip(1 / (YIELDING * storage), least, STIFFEST * least)
        normal, prestress = space[s.normal], space[rock.symbols.prestress]
        space[s.bearing] = np.maximum(-np.einsum("ci,cij,cj->c", normal, prestress, normal), 0)
        #: In this step: how often each cell has stuck again, and whether it has been open.
        self._returns, self._opened = (
            np.zeros(len(cells), dtype=int),
            np.zeros(len(cells), dtype=bool),
        )
        self._iterations = 0
        self._reversed = np.zeros(len(cells), dtype=bool)

    def read(self) -> Readings:
        """The state of each cell's pair, at the present iterate."""
        table = self._space.at_centres(self._contact.readings, self._cells)
        return dict(zip(READINGS, table.T, strict=True))

    def begin_step(self) -> bool:
        self._iterations = 0
        self._returns[:], self._opened[:] = 0, self._space[self._s.apart][self._cells] > 0
        return False

    def update_active_set(self, near: bool) -> bool:
        """Hold the faces to Coulomb's law. Those that would slide backwards stick first."""
        space, s, cells, now = self._space, self._s, self._cells, self.read()
        way, trial, shut = space[s.sliding][cells], now["trial"], now["opening"] <= 0
        rubbing = space[s.friction][cells] * now["pressure"]
        cohesion = space[s.cohesion][cells] * (1 - space[s.loosened][cells]) * shut * (way == 0)
        wanted = np.sign(trial) * (np.abs(trial) > rubbing + cohesion)
        # Cohesion does not come back, so only an iterate that can be trusted breaks it.
        wanted[(shut & (way * wanted < 0)) | ((cohesion > 0) & (not near))] = 0
        stops = (way != 0) & (wanted == 0)
        self._reversed = stops & (self._returns >= RETURNS)
        wanted[self._reversed] = way[self._reversed]
        self._returns += stops
        space[s.sliding][cells] = wanted
        shift = np.abs(np.where(wanted == 0, trial, wanted * rubbing) - now["shear"])
        scale = largest(space.comm, np.r_[now["shear"], now["pressure"], space[s.fluid.pressure]])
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

    def overlap(self, now: Readings, areas: NDArray) -> float:
        """That which the penalty allows, over all the fluid that the cracks have gained or lost."""
        space, s, cells = self._space, self._s, self._cells
        overlap = np.abs(now["pressure"] - space[s.bearing][cells]) / space[s.stiffness][cells]
        shut, pressure = space[s.fluid.minimum_aperture][cells], space[s.fluid.pressure]
        rise = np.abs(pressure[space.cell_nodes[cells]].mean(axis=1))
        stored = shut * rise * (space[self._rock.medium.fluid.compressibility] + 1 / self._modulus)
        lost, held = total(space.comm, [areas @ overlap, areas @ (np.abs(now["parting"]) + stored)])
        return float(lost / max(held, self._rock.rounding))

    def weakening(self, now: Readings) -> float:
        """How far friction lags its slip, over its fall so far."""
        space, s, cells = self._space, self._s, self._cells
        lag = largest(space.comm, now["friction"] - space[s.friction][cells])
        return lag / (largest(space.comm, space[s.peak][cells] - now["friction"]) + 1e-9)

    def follow(self, now: Readings) -> None:
        """Take Uzawa's step on the overlap, and give the faces the friction of their slip.

        As friction lags the solve, a fault that runs away goes on to its next stable rest.
        """
        space, s, cells = self._space, self._s, self._cells
        space[s.bearing][cells], space[s.friction][cells] = now["pressure"], now["friction"]

    def remember(self) -> None:
        space, s, cells, now = self._space, self._s, self._cells, self.read()
        apart = now["opening"] > 0
        loosened = apart | (space[s.sliding][cells] != 0) | (space[s.loosened][cells] > 0)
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

"""What physics demands of any state, checked after each step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from phasefield_hf.case.materials import is_stressed
from phasefield_hf.models import energy
from phasefield_hf.parallel import largest

if TYPE_CHECKING:
    from phasefield_hf.models.cracked import Cracked
    from phasefield_hf.models.rock import Rock

#: Pressures may be counted from the atmosphere's, so that vacuum is at minus this.
ATMOSPHERE = 101325.0
#: Without a floor, a suction of this part of Young's modulus is absurd.
ABSURD = 0.01
#: The floor of pressure yields a little, and so lends this part of all the fluid that has moved.
OVERDRAWN = 0.005
#: An overlap below this part of the widest opening, and this many L, is the band's own error.
SLIGHT, LEAST = 0.05, 1e-6


def of_rock(rock: Rock) -> Iterator[str]:
    case, space = rock.case, rock.space
    states = [region.in_situ for region in rock.ground.regions]
    absolute = any(map(is_stressed, states)) and any(state.pore_pressure for state in states)
    if not (case.solves_flow and absolute):
        return
    pressure = space[rock.s.pore_pressure] + rock.ground.pressure
    # Beside a crack's tip the stress is singular, and so is the suction of undrained rock.
    whole = ~space.marked(space.cell_nodes[space.fine])
    if largest(space.comm, pressure[whole] < -ATMOSPHERE):
        yield (
            "The pore pressure has fallen below vacuum. Real pores would fill with vapour, which "
            "the model lacks. Withdraw less, or check in_situ.pore_pressure."
        )


def of_growth(rock: Cracked) -> Iterator[str]:
    if energy.is_created(rock.energy_before, rock.measure):
        yield (
            "A crack has grown by more than the energy that this released could pay for. It is "
            "too long from then on: compare released_energy and surface_energy. Use a "
            "smaller phase_field.length."
        )


def of_cracks(rock: Cracked) -> Iterator[str]:
    space, s, broken = rock.space, rock.s, rock.broken()
    allowed = OVERDRAWN * rock.totals["turnover"] / rock.case.mirror_copies + rock.rounding
    if rock.measure("void") > max(rock.measure("crack"), 0) + allowed:
        yield (
            "More has been drawn out of the cracks than they held, so their liquid is negative. "
            "Their pressure and opening are not to be trusted from then on."
        )
    suction = -rock.crack_pressure()[broken] - rock.ground.pressure[broken]
    if largest(space.comm, suction > ABSURD * rock.case.rock.youngs_modulus):
        yield (
            "A crack's pressure has fallen far below any that a liquid can have. Give [in_situ] "
            "or fluid.cavitation_pressure, so that a well stops when it runs dry."
        )
    opening = space[s.smooth_opening][broken]
    widest = largest(space.comm, np.maximum(opening, 0))
    if largest(space.comm, np.minimum(opening, 0)) > SLIGHT * widest + LEAST * rock.length:
        yield (
            "The faces of a crack overlap. The paper's coupling has no contact: leave out "
            "model.preset and model.coupling."
        )

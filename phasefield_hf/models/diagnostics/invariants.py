"""What physics demands of any state, checked after each step."""

from collections.abc import Iterator

import numpy as np

from phasefield_hf.case.materials import is_stressed
from phasefield_hf.models.fractures import ABSURD, Fractures
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.parallel import largest

#: Pressures may be counted from the atmosphere's, so that vacuum is at minus this.
ATMOSPHERE = 101325.0
#: An overlap below this part of the widest opening, and this many L, is the band's own error.
SLIGHT, LEAST = 0.05, 1e-6


def of_rock(rock: Rock) -> Iterator[str]:
    case, space = rock.case, rock.space
    states = [region.in_situ for region in rock.ground.regions]
    absolute = any(map(is_stressed, states)) and any(state.pore_pressure for state in states)
    if not (case.solves_flow and absolute):
        return
    pressure = rock.pore_pressure()
    # Beside a crack's tip the stress is singular, and so is the suction of undrained rock.
    whole = ~space.marked(space.cell_nodes[space.cracked])
    if largest(space.comm, pressure[whole] < -ATMOSPHERE):
        yield (
            "The pore pressure has fallen below vacuum. Real pores would fill with vapour, which "
            "the model lacks. Withdraw less, or check in_situ.pore_pressure."
        )


def of_cracks(rock: Rock, cracks: Fractures) -> Iterator[str]:
    space, broken = rock.space, cracks.broken()
    suction = -cracks.fluid_pressure()[broken]
    if largest(space.comm, suction > ABSURD * rock.case.rock.youngs_modulus):
        yield (
            "A crack's pressure has fallen far below any that a liquid can have. Give [in_situ] "
            "or fluid.cavitation_pressure, so that a well stops when it runs dry."
        )
    opening = cracks.nodal().opening[broken]
    widest = largest(space.comm, np.maximum(opening, 0))
    if largest(space.comm, np.minimum(opening, 0)) > SLIGHT * widest + LEAST * rock.length:
        yield (
            "The faces of a crack overlap. The paper's coupling has no contact: leave out "
            "model.preset and model.coupling."
        )

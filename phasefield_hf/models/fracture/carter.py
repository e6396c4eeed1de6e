"""What the faces remember of their leak-off by Carter's law, on one mesh."""

import numpy as np

from phasefield_hf.fem.symbols import test_function
from phasefield_hf.models.equations.carter import Carter
from phasefield_hf.models.leak_memory import LeakMemory
from phasefield_hf.models.rock.rock import Rock


class CarterLeakOff:
    def __init__(self, rock: Rock, terms: Carter, memory: LeakMemory) -> None:
        self._space, self._terms, self._memory = rock.space, terms, memory
        rock.space[terms.coefficient] = rock.ground.values("leak_off_coefficient")
        volumes = rock.volumes_of(rock.space.fine)
        self._volumes = np.where(volumes, volumes, 1)
        self._wet = terms.wet * test_function(terms.area) * rock.medium.geometry.dx_nodes

    def begin_step(self, step: float) -> None:
        space, s = self._space, self._terms
        unresolved = np.full(len(space.points), np.inf)
        space[s.uptake], space[s.recall] = self._memory.change(space[s.memory], step, unresolved)

    def relaid(self) -> None:
        """Its memory has been carried for a unit of area."""
        self._space[self._terms.memory] *= self._space[self._terms.area][:, None]

    def accept(self, step: float) -> None:
        space, s = self._space, self._terms
        wet, area = space.form(self._wet, space.fine).vector() / self._volumes, space[s.area]
        late = (area - space[s.old_area]) * wet
        space[s.memory] = self._memory.advanced(space[s.memory], area * wet, late, step)

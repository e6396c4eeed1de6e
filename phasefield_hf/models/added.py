"""The added physics of a model on one mesh: calls it, and solves for its fields."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.models.added_field import AddedField
from phasefield_hf.models.orientation import isotropic_stiffness
from phasefield_hf.models.public import Physics
from phasefield_hf.models.state import State
from phasefield_hf.parallel import together

if TYPE_CHECKING:
    from phasefield_hf.models.rock import Rock

#: A front that diffuses has no time scale but its age. So a step is at most this part of the time
#: since the run or a well began, or the second part of a row's.
AGEING, FIRST = 0.08, 0.01


class Added:
    def __init__(self, rock: Rock) -> None:
        self._rock, added = rock, rock.s.added
        self._physics = [copy(part) for part in added.physics]
        self._fields = {field: AddedField(rock, part) for field, part in added.fields.items()}

    def _call[T](self, hook: Callable[[Physics], T]) -> list[T]:
        return [together(self._rock.space.comm, partial(hook, part)) for part in self._physics]

    def set_up(self) -> None:
        self._state = state = State(self._rock, self._fields)
        eye = np.eye(self._rock.s.dimension)
        for region, cells in state.regions if self._rock.s.added.anisotropic else ():
            stiffness, pores = isotropic_stiffness(region.rock), region.rock.permeability * eye
            state.orient(cells, stiffness=stiffness, permeability=pores, toughness=eye)
        self._call(lambda part: part.set_up(state))
        for field in self._fields.values():
            field.set_up()

    def longest_step(self, start: float) -> float:
        case = self._rock.case
        if not any(part.carried for part in self._rock.s.added.fields.values()):
            return math.inf
        span = case.time.end / case.time.steps
        began = [
            next((time for time, value in well.schedule + well.pressure if value), 0.0)
            for well in case.injections
        ]
        age = start - max(time for time in (0.0, *began) if time <= start + 1e-6 * span)
        return max(AGEING * age, FIRST * span)

    def begin_step(self, start: float, step: float) -> None:
        self._call(lambda part: part.begin_step(self._state, start, step))
        for field in self._fields.values():
            field.begin_step()

    def update(self) -> float:
        return max((field.update() for field in self._fields.values()), default=0.0)

    def accept(self) -> None:
        for field in self._fields.values():
            field.accept()

    def values(self) -> dict[str, tuple[NDArray, NDArray]]:
        return {field.name: solved.values() for field, solved in self._fields.items()}

    def columns(self, taken: dict[str, float]) -> dict[str, float]:
        row: dict[str, float] = {}
        for given in self._call(lambda part: dict(part.columns(self._state))):
            for name in given:
                if name in taken or name in row or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                    raise CaseError(
                        f"model: {name!r} cannot head a column. Use lower-case letters, digits and "
                        "_, and a name that the history does not have yet."
                    )
            row |= {name: float(value) for name, value in given.items()}
        if row:
            self._rock.totals["columns"] = list(row)
        for field in self._fields.values():
            row |= field.at_wells()
        return row

    def summary(self) -> dict[str, Any]:
        fields = {field.name: field.unit for field in self._fields}
        return {"added_fields": fields, "added_columns": self._rock.totals.get("columns", [])}

    def warnings(self) -> Iterator[str]:
        for field in self._fields.values():
            yield from field.warnings()
        for found in self._call(lambda part: list(part.warnings(self._state))):
            yield from (text for texts in self._rock.space.comm.allgather(found) for text in texts)

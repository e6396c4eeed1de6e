"""The added physics of a model on one mesh: calls it, and solves for its fields."""

import math
import re
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from typing import Any

from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.models.extension.added_equations import FieldEquations
from phasefield_hf.models.extension.added_field import AddedField, Surroundings
from phasefield_hf.models.extension.public import Physics
from phasefield_hf.models.extension.state import State
from phasefield_hf.models.rock.anisotropy import set_isotropic
from phasefield_hf.models.totals import FieldBalance
from phasefield_hf.parallel import together

#: A front that diffuses has no time scale but its age. So a step is at most this part of the time
#: since the run or a well began, or the second part of a row's.
AGEING, FIRST = 0.08, 0.01


class Added:
    """`balances` and `columns` are its records among the run's totals."""

    def __init__(
        self,
        physics: list[Physics],
        fields: list[FieldEquations],
        around: Surroundings,
        balances: dict[str, FieldBalance],
        columns: list[str],
    ) -> None:
        self._rock = rock = around.rock
        self._physics, self._columns = [copy(part) for part in physics], columns
        self._carries = any(equations.stored for equations in fields)
        self._fields = {each.field: AddedField(each, around, balances) for each in fields}
        self._state = state = State(rock, self._fields)
        if rock.medium.effects.anisotropy:
            set_isotropic(rock)
        self._call(lambda part: part.set_up(state))
        for field in self._fields.values():
            field.initialise()

    def _call[T](self, hook: Callable[[Physics], T]) -> list[T]:
        return [together(self._rock.space.comm, partial(hook, part)) for part in self._physics]

    def longest_step(self, start: float) -> float:
        case = self._rock.case
        if not self._carries:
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
            self._columns[:] = row
        for field in self._fields.values():
            row |= field.at_wells()
        return row

    def summary(self) -> dict[str, Any]:
        fields = {field.name: field.unit for field in self._fields}
        return {"added_fields": fields, "added_columns": list(self._columns)}

    def warnings(self) -> Iterator[str]:
        for field in self._fields.values():
            yield from field.warnings()
        for found in self._call(lambda part: list(part.warnings(self._state))):
            yield from (text for texts in self._rock.space.comm.allgather(found) for text in texts)

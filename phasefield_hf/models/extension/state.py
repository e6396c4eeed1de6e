"""What added physics sees of a run on one mesh, and may set there."""

import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.in_situ import temperature_at
from phasefield_hf.case.materials import ROCK
from phasefield_hf.case.schema import Case, Region
from phasefield_hf.errors import CaseError
from phasefield_hf.models.extension.added_field import AddedField
from phasefield_hf.models.extension.equations import Field, over_all_cells
from phasefield_hf.models.rock.anisotropy import set_stiffness
from phasefield_hf.models.rock.rock import Rock


class State:
    """This rank's part of the mesh. Its arrays have a row for each of its nodes or cells."""

    def __init__(self, rock: Rock, fields: dict[Field, AddedField]) -> None:
        self._rock, self._fields = rock, fields
        #: The case, with the cracks that have started so far.
        self.case: Case = rock.case
        #: The places of the nodes, a row each.
        self.points: NDArray = rock.space.points
        #: The same of the cells' centres.
        self.centres: NDArray = rock.space.grid.centres
        #: Each region, with a mask of its cells. The first has the case's own rock and state.
        self.regions: list[tuple[Region, NDArray]] = [
            (region, rock.ground.number == k) for k, region in enumerate(rock.ground.regions)
        ]

    def __getitem__(self, symbol: Expr) -> NDArray:
        """The values of a coefficient or of a field's symbol, to read or to write."""
        return self._rock.space[symbol]

    def __setitem__(self, symbol: Expr, values: ArrayLike) -> None:
        self[symbol][...] = values

    def rock(self, key: str) -> NDArray:
        """A number of [rock] in each cell, with its regions and its variation. 0 if not given."""
        if key not in ROCK:
            raise CaseError(f"model: [rock] has no number {key!r}. Give one of {list(ROCK)}.")
        return self._rock.ground.values(key)

    def in_situ_temperature(self) -> NDArray:
        """At the nodes. Call it on all ranks."""
        return self._rock.ground.at_nodes(temperature_at)

    def at_nodes(self, values: NDArray) -> NDArray:
        """The mean of the values of the cells around each node. Call it on all ranks."""
        return self._rock.space.nodal_mean(self._rock.space.all_cells, values)

    def integral(self, form: ufl.Form) -> float:
        """Over the whole body, with its mirror images. Call it on all ranks."""
        space, form = self._rock.space, over_all_cells(form)
        return (
            0.0 if form.empty() else self.case.mirror_copies * space.integral(form, space.all_cells)
        )

    def fix(self, field: Field, boundary: str, values: ArrayLike) -> None:
        """Hold a field on a boundary, at one value or at that of each node in an array of all."""
        if boundary not in (known := self._rock.space.grid.boundaries):
            raise CaseError(f"model: there is no boundary {boundary!r}. Give one of {list(known)}.")
        self._fields[field].held[boundary] = np.broadcast_to(values, len(self.points))

    def feed(self, field: Field, well: str, value: float) -> None:
        """Say what a well injects of a carried field. By default it is the initial value there."""
        if well not in (known := self.case.wells):
            raise CaseError(f"model: there is no well {well!r}. Give one of {list(known)}.")
        self._fields[field].fed[well] = value

    def ledger(self, field: Field) -> dict[str, float]:
        """Where a carried field has gone, counted from its mean initial value.

        "injected" is by the wells, "outflow" through the boundaries, "added" by the terms of
        `solve`, and "stored" the gain of rock and fluid. "error" is what these leave unaccounted
        for, over all that has moved.
        """
        return self._fields[field].balance()

    def orient(
        self,
        cells: NDArray,
        *,
        stiffness: ArrayLike | None = None,
        permeability: ArrayLike | None = None,
        toughness: ArrayLike | None = None,
    ) -> None:
        """Make the rock in a mask of cells anisotropic.

        `stiffness` is C, of the shape (3, 3, 3, 3); in plane strain it must be symmetric about the
        plane. The others are symmetric matrices of the case's dimension. A crack with the normal n
        has the rock's Gc times n . `toughness` n.
        """
        space, medium = self._rock.space, self._rock.medium
        if (tensors := medium.effects.anisotropy) is None:
            raise CaseError("model: orient needs equations.allow_anisotropy(), in declare.")
        if stiffness is not None:
            set_stiffness(space, medium.moduli, cells, np.asarray(stiffness))
        if permeability is not None:
            space[tensors.permeability][cells] = permeability
            space[medium.rock.permeability][cells] = np.linalg.eigvalsh(np.asarray(permeability))[
                -1
            ]
        if toughness is not None:
            space[tensors.toughness][cells] = toughness

"""The seam for where cracks go. Every method is collective."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from numpy.typing import NDArray

from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.models.fractures import Holding
from phasefield_hf.models.interface import Tables, Tips

#: Gives some cells' normals as the phase field has them, and how much of a junction each is.
Orientation = Callable[[NDArray], tuple[NDArray, NDArray]]


class Paths(Protocol):
    """It gives the cells their normals, and the phase field its bounds."""

    @property
    def tables(self) -> Tables: ...

    def restore(self, tables: Tables) -> None:
        """Take the tables that go with the fields as they are now."""

    def add(self, first: int) -> None:
        """The given cracks from number `first` on are about to be broken."""

    def remeshed(self) -> None: ...

    def begin_step(self) -> None: ...

    def reorient(self, turnable: NDArray) -> None:
        """Renew the normals, once a crack has moved on."""

    def update(self) -> float:
        """Follow a solve. Returns 1 if a path has changed, and otherwise 0."""

    def bounds(self) -> tuple[NDArray, NDArray]:
        """The least and the most damage at each node."""

    def tips(self) -> Tips:
        """Those that may grow. They are the same on all ranks."""

    def slide(self, before: NDArray, free: NDArray, size_with: Callable[[NDArray], float]) -> bool:
        """See `Cracking`. Only `free` nodes change, and `size_with` measures any damage."""

    def find_origins(self) -> None:
        """Give the broken cells the numbers of their cracks."""

    def outlined(self, points: dict[str, NDArray]) -> dict[str, NDArray]:
        """The columns of cracks.csv, with more rows for the fronts if it knows those."""

    def warnings(self) -> Iterable[str]: ...


class Obstacles(NamedTuple):
    """Cracks that are no bands, and what gives the faces nearest to points on them."""

    shapes: InitialCracks
    holding: Callable[[NDArray], Holding]

"""Start and stop gmsh, and read its current model into arrays."""

import locale
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import ORDER, Block, join_blocks
from phasefield_hf.mesh.data import MeshData

#: The Debian and Ubuntu packages that gmsh's library links to.
GMSH_PACKAGES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libgomp1"
)


@contextmanager
def gmsh_session() -> Iterator[Any]:
    """The gmsh module with an empty model: silent, on one thread, without the user's settings."""
    try:
        import gmsh
    except OSError as error:
        raise CaseError(
            f"gmsh cannot start, since a system library is missing ({error}). "
            f"On Debian or Ubuntu: sudo apt-get install {GMSH_PACKAGES}"
        ) from None
    language = locale.setlocale(locale.LC_ALL)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        _restore_signals()
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        yield gmsh
    finally:
        gmsh.finalize()
        locale.setlocale(locale.LC_ALL, language)


def _restore_signals() -> None:
    """Put Python's handlers back: the PETSc inside gmsh resets them as it starts."""
    if threading.current_thread() is threading.main_thread():
        for number in signal.valid_signals():
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_DFL):
                signal.signal(number, handler)


def extract(gmsh: Any, dimension: int) -> MeshData:
    """The current model's mesh of one cell shape, with physical groups as its names."""
    points, blocks = read_blocks(gmsh, (dimension, dimension - 1))
    return join_blocks(points[:, :dimension], blocks[dimension], blocks[dimension - 1])


def read_blocks(
    gmsh: Any,
    dimensions: tuple[int, ...],
    groups_of: Callable[[int, int], Iterable[int]] | None = None,
) -> tuple[NDArray, dict[int, list[Block]]]:
    """The model's points (n, 3), and the corners of its elements of each given dimension.

    `groups_of(dimension, entity)` replaces the model's own physical groups of an entity.
    A group without a name goes by its number.
    """
    model = gmsh.model
    groups_of = groups_of or model.getPhysicalGroupsForEntity
    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    tags, points = tags[order], coordinates.reshape(-1, 3)[order]
    blocks: dict[int, list[Block]] = {dimension: [] for dimension in dimensions}
    views = _element_data(gmsh)
    for dimension, found in blocks.items():
        for _, entity in model.getEntities(dimension):
            groups = tuple(
                model.getPhysicalName(dimension, group) or str(group)
                for group in map(abs, groups_of(dimension, entity))
            )
            for kind, own, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
                name, _, _, count, _, corner_count = model.mesh.getElementProperties(kind)
                shape = name.split()[0].lower()
                corners = nodes.reshape(-1, count)[:, ORDER.get(shape, range(corner_count))]
                arrays = {
                    name: np.array([values.get(tag, np.nan) for tag in own.tolist()])
                    for name, values in views.items()
                }
                found.append(Block(shape, np.searchsorted(tags, corners), groups, arrays))
    return points, blocks


def _element_data(gmsh: Any) -> dict[str, dict[int, float]]:
    """By name and element, the numbers of a file's $ElementData."""
    found = {}
    for view in gmsh.view.getTags():
        with suppress(Exception):  # A view may be of no model, and gmsh says so no other way.
            kind, tags, values, _, width = gmsh.view.getHomogeneousModelData(view, 0)
            if kind == "ElementData" and width == 1:
                name = gmsh.view.option.getString(view, "Name")
                found[name] = dict(zip(tags.tolist(), values.tolist(), strict=True))
    return found

"""A results folder as arrays and meshes. Needs neither MPI nor DOLFINx."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.results import files
from phasefield_hf.results.tables import read_table

if TYPE_CHECKING:
    import pyvista


@dataclass(frozen=True, eq=False)
class Results:
    directory: Path
    #: The columns of history.csv.
    history: dict[str, NDArray] = field(repr=False)
    #: The columns of cracks.csv; of the last frame if the run has not ended.
    cracks: dict[str, NDArray] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    #: The times of the frames.
    times: NDArray = field(repr=False)
    _frames: tuple[Path, ...] = field(repr=False)

    def fields(self, index: int = -1) -> pyvista.UnstructuredGrid:
        """The mesh and its fields at `times[index]`, each cell once."""
        import pyvista

        path = self._frame(index)
        pieces = [path.with_name(p.attrib["Source"]) for p in _elements(path, "Piece")]
        for piece in pieces:  # VTK would return a part of the mesh, or crash.
            _check_whole(piece)
        return pyvista.read(path)

    def cracks_at(self, index: int) -> dict[str, NDArray]:
        """As `cracks`, at `times[index]`."""
        return read_table(files.frame_cracks(self._frame(index)))

    def _frame(self, index: int) -> Path:
        if not -len(self._frames) <= index < len(self._frames):
            raise IndexError(f"{self.directory} has {len(self._frames)} frames: none is {index}.")
        return self._frames[index]


def load_results(directory: str | os.PathLike[str]) -> Results:
    """Read the folder of a run that has ended, has been killed, or is still going."""
    directory = Path(directory).absolute()
    summary = _read_summary(directory)
    collection = directory / files.COLLECTION
    listed = _elements(collection, "DataSet") if collection.exists() else []
    listed = [entry for entry in listed if (directory / entry.attrib["file"]).exists()]
    frames = tuple(directory / entry.attrib["file"] for entry in listed)
    times = np.array([float(entry.attrib["timestep"]) for entry in listed])
    if (directory / files.CRACKS).exists():
        cracks = read_table(directory / files.CRACKS)
    elif frames:
        cracks = read_table(files.frame_cracks(frames[-1]))
    else:
        names = [*"xyz"[: summary["dimension"]], "opening", "pressure"]
        cracks = {name: np.empty(0) for name in names}
    history = read_table(directory / files.HISTORY)
    return Results(directory, history, cracks, summary, times, frames)


def _read_summary(directory: Path) -> dict[str, Any]:
    path = directory / files.SUMMARY
    if not path.is_file():
        raise CaseError(
            f"{directory}: holds no results ({files.SUMMARY} is missing). "
            "Give the folder that followed -o in the run."
        )
    try:
        summary = json.loads(path.read_bytes())
        newer = summary["format_version"] > files.FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise CaseError(
            f"{path}: is damaged, or is not the summary of a run. "
            "Running the case with --resume writes it again."
        ) from None
    if newer:
        raise CaseError(
            f"{path}: a newer phasefield-hf wrote these results (format "
            f"{summary['format_version']}; this one reads {files.FORMAT}). Upgrade to read them."
        )
    return summary


def _elements(path: Path, tag: str) -> list[ElementTree.Element]:
    try:
        return list(ElementTree.parse(path).iter(tag))
    except (OSError, ElementTree.ParseError) as error:
        raise CaseError(f"{path}: cannot be read ({error}). Restore it from a copy.") from None


def _check_whole(piece: Path) -> None:
    try:
        with piece.open("rb") as file:
            file.seek(-16, os.SEEK_END)
            if b"</VTKFile>" in file.read():
                return
    except OSError:
        pass
    raise CaseError(f"{piece}: is missing or cut short. Restore it from a copy.")

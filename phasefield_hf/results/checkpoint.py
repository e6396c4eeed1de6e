"""Checkpoints: a file of arrays from each rank, and a manifest that names them.

The arrays go under new names and the manifest is replaced last, so whenever a run dies, the
manifest on the disk describes a whole checkpoint.
"""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.data import MeshData, Snapshot
from phasefield_hf.parallel import on_root, together
from phasefield_hf.results import files

FORMAT = 4
#: The arrays of format 1 that have other names now.
RENAMED = {
    "core": "indicator",
    "profile": "area_density",
    "drag": "viscous_speed",
    "history": "energy_history",
}


@dataclass
class Manifest:
    """A run as far as its last checkpoint. The same on all ranks."""

    #: See case_changes.fingerprint.
    case: dict[str, Any]
    #: That of the arrays and the state, which a resumed run keeps until it writes its own.
    format_version: int = FORMAT
    time: float = 0.0
    history: list[dict[str, float]] = field(default_factory=list)
    #: File -> time.
    frames: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Wall time, and its parts, over all the run's starts.
    seconds: float = 0.0
    timings: dict[str, float] = field(default_factory=dict)
    #: Counts the checkpoints, to name their files.
    serial: int = 0
    #: In rank order: file, points, cells. Empty until the first checkpoint.
    pieces: list[dict[str, Any]] = field(default_factory=list)
    #: The parts of the snapshot that are no arrays.
    mesh: dict[str, Any] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)


def write_manifest(directory: Path, manifest: Manifest) -> None:
    """Make `manifest` the checkpoint, and remove the arrays that it does not name."""
    text = json.dumps(vars(manifest), default=lambda v: v.tolist())
    files.write_text(directory / files.MANIFEST, text)
    with suppress(OSError):  # The new names reach the disk before the old files leave it.
        folder = os.open(directory / files.CHECKPOINT, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    kept = {Path(files.MANIFEST).name, *(piece["file"] for piece in manifest.pieces)}
    for path in files.our_files(directory, files.CHECKPOINT):
        if path.name not in kept:
            with files.explained(path):
                path.unlink()


def read_manifest(directory: Path) -> Manifest:
    path = directory / files.MANIFEST
    with _reading(path):
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
        if version <= FORMAT:
            known = stored.keys() & {entry.name for entry in fields(Manifest)}
            return Manifest(**{name: stored[name] for name in known})
    raise CaseError(
        f"{path}: a newer phasefield-hf wrote this checkpoint (format {version}; this one reads "
        f"{FORMAT}). Upgrade, or start again with --overwrite."
    )


def write_checkpoint(
    comm: MPI.Comm, directory: Path, manifest: Manifest, snapshot: Snapshot
) -> None:
    """Store `snapshot`, and bring `manifest` up to date with it. Collective."""
    mesh = snapshot.mesh
    arrays: dict[str, Any] = {"points": mesh.points, "cells": mesh.cells}
    arrays |= {f"point_data.{name}": values for name, values in mesh.point_data.items()}
    arrays |= {f"cell_data.{name}": values for name, values in mesh.cell_data.items()}
    manifest.serial += 1
    path = directory / files.CHECKPOINT / f"state_{manifest.serial:06d}_rank{comm.rank}.npz"

    def write_arrays() -> None:
        with files.replacing(path) as file:
            np.savez(file, allow_pickle=False, **arrays)

    try:
        together(comm, write_arrays)
    except files.OutputError:
        with suppress(OSError):
            path.unlink()
        raise
    piece = {"file": path.name, "points": len(mesh.points), "cells": len(mesh.cells)}
    manifest.pieces = comm.allgather(piece)
    manifest.mesh = {key: getattr(mesh, key) for key in ("cell_type", "boundaries", "regions")}
    manifest.state, manifest.format_version = snapshot.state, FORMAT
    on_root(comm, lambda: write_manifest(directory, manifest))


def read_snapshot(comm: MPI.Comm, directory: Path, manifest: Manifest) -> Snapshot:
    """This rank's even share of the stored points and cells. Collective."""

    def read() -> dict[str, NDArray]:
        folder = directory / files.CHECKPOINT
        return {
            name: values
            for kind in ("point", "cell")
            for name, values in _read_block(comm, folder, manifest.pieces, kind).items()
        }

    arrays, state, first = together(comm, read), manifest.state, manifest.format_version == 1
    data: dict[str, Any] = {"point_data": {}, "cell_data": {}}
    for name, values in arrays.items():
        group, _, key = name.partition(".")
        if key:
            data[group][RENAMED.get(key, key) if first else key] = values
    mesh = MeshData(points=arrays["points"], cells=arrays["cells"], **manifest.mesh, **data)
    if first:
        old = state["progress"]
        totals = old["ledger"] | {"time_scale": old["time_scale"]}
        state = {"time": old["time"], "step": old["step"], "totals": totals} | state
    return Snapshot(mesh, state)


def _read_block(
    comm: MPI.Comm, folder: Path, pieces: list[dict[str, Any]], kind: str
) -> dict[str, NDArray]:
    starts = np.cumsum([0, *(piece[f"{kind}s"] for piece in pieces)])
    first, last = (starts[-1] * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    parts: dict[str, list[NDArray]] = {}
    for piece, start, end in zip(pieces, starts[:-1], starts[1:], strict=True):
        # A rank whose share is empty opens one piece too, for the arrays' names and shapes.
        if start < end and start < max(last, first + 1) and first < end:
            path = folder / Path(piece["file"]).name
            with _reading(path), np.load(path, allow_pickle=False) as stored:
                for name in stored.files:
                    if name.startswith(kind):
                        rows = stored[name][max(first - start, 0) : last - start]
                        parts.setdefault(name, []).append(rows.copy())
    return {name: np.concatenate(blocks) for name, blocks in parts.items()}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        cause = "missing" if isinstance(error, FileNotFoundError) else "damaged or unreadable"
        raise CaseError(
            f"{path}: this part of the checkpoint is {cause}, so the run cannot be resumed. "
            "Restore it from a copy, or start again with --overwrite."
        ) from error

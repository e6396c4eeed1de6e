"""The names in a results folder, and writing that leaves a file either whole or as it was."""

import errno
import fcntl
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError

#: The version of the layout below, stated in the summary.
FORMAT = 1

HISTORY = "history.csv"
CRACKS = "cracks.csv"
SUMMARY = "summary.json"
COLLECTION = "fields.pvd"
REPORT = "report.html"
FRAMES = "fields"
PLOTS = "plots"
CHECKPOINT = "checkpoint"
MANIFEST = "checkpoint/checkpoint.json"

#: Every file that a run writes, by sub-folder. Nothing else is ever removed.
_OURS = {
    "": "|".join(map(re.escape, (HISTORY, CRACKS, SUMMARY, COLLECTION, REPORT))),
    FRAMES: r"step_\d{6,}(\.pvtu|_rank\d+\.vtu|_cracks\.csv)",
    CHECKPOINT: r"checkpoint\.json|state_\d{6,}_rank\d+\.npz",
    PLOTS: r"(crack|front|profile|well_pressure|crack_size|opening|displacement|outflow|ledger"
    r"|solver|slip|probe_slip|energy|regularisation|force|force_displacement|wells|well_rate"
    r"|(measured|net_pressure|g_function(_\d+)?)_\d+|wellhead|proppant|heat_ledger|added_\w+"
    r"|aperture|slip_tendency|moment(_volume)?"
    r"|(pressure|displacement|least_stress|rock_\w+)_field(_whole)?)\.png|growth\.gif",
}


class OutputError(SolverError):
    """The results could not be written, so the run could not go on (exit status 1)."""


def our_files(directory: Path, *folders: str) -> list[Path]:
    """The files of a run in `folders` of `directory`, or in all of it."""
    return [
        path
        for folder in folders or _OURS
        for path in sorted((directory / folder).glob("*"))
        if re.fullmatch(rf"({_OURS[folder]})(\.part)?", path.name)
    ]


def spare_inputs(case: Case, outputs: Iterable[Path]) -> None:
    """Refuse outputs that are files which the case reads, under any name."""
    for output in (path.with_name(path.name + end) for path in outputs for end in ("", ".part")):
        for path in case.files:
            with suppress(OSError):
                if output.samefile(path):
                    raise CaseError(
                        f"{case.source}: reads {output}, which this command would write over. "
                        "Choose another place for the output, or rename that file."
                    )


def taken(existing: Path) -> CaseError:
    return CaseError(
        f"{existing.parent}: already holds results ({existing.name}). Go on with --resume, "
        "replace them with --overwrite, or choose another folder with -o."
    )


def frame_cracks(frame: Path) -> Path:
    """The crack points that go with a frame's .pvtu file."""
    return frame.with_name(f"{frame.stem}_cracks.csv")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message with the cure."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "Make room on the disk or in your quota" if full else "Put that right"
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}. The last checkpoint is whole. "
            f"{cure}, then run again with --resume."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once all of it is on the disk."""
    part = path.with_name(path.name + ".part")
    try:
        with explained(path):
            path.parent.mkdir(exist_ok=True)
            with part.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            part.replace(path)
    finally:
        with suppress(OSError):
            part.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Make `directory` and keep other runs out of it. The lock dies with the process."""
    path = directory / ".lock"
    try:
        made = not directory.exists()
        directory.mkdir(parents=True, exist_ok=True)
        lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise CaseError(
            f"{directory}: cannot write results there ({cause}). Choose another folder with -o."
        ) from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The run before this one may have removed the file since it was opened here.
        busy = not os.path.samestat(os.fstat(lock), path.stat())
    except (BlockingIOError, FileNotFoundError):
        busy = True
    except OSError:  # Some cluster file systems have no locks.
        busy = False
    if busy:
        os.close(lock)
        raise CaseError(
            f"{directory}: another run is writing there. Wait for it to end, or choose another "
            "folder with -o."
        )
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(lock)
        if made:
            with suppress(OSError):
                directory.rmdir()  # Only if the run wrote nothing.

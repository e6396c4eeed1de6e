"""Runs that stand side by side in a folder, each named after the values that it varies."""

import csv
import hashlib
import io
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from phasefield_hf import runner
from phasefield_hf.case.export import case_to_dict
from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.parallel import on_root
from phasefield_hf.results import files
from phasefield_hf.results.reader import Results, load_results


@dataclass(frozen=True)
class Member:
    values: dict[str, Any]
    case: Case
    folder: Path

    @property
    def label(self) -> str:
        return ", ".join(_assignment(key, value) for key, value in self.values.items())

    def results(self) -> Results | None:
        try:
            return load_results(self.folder)
        except CaseError:  # It has not started, or failed before its first step.
            return None

    def is_complete(self) -> bool:
        """Whatever is in doubt, a user's mesh file too, is left to the run's check on resuming."""
        results = self.results()
        return (
            results is not None
            and self.case.domain.mesh is None
            and results.summary["status"] == "completed"
            and results.summary["case"] == case_to_dict(self.case)
        )


def _assignment(key: str, value: Any) -> str:
    short = isinstance(value, float) and float(f"{value:g}") == value
    return f"{key}={value:g}" if short else f"{key}={value}"


def folder_name(values: dict[str, Any]) -> str:
    """Of the values alone, so that a series can be resumed with more of them."""
    name = ",".join(_assignment(key, values[key]) for key in sorted(values)).replace(" ", "_")
    safe = re.sub(r"[^\w.,=+-]+", "_", name, flags=re.A)[:150]
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return name if safe == name else f"{safe}-{digest}"


def run_all(
    members: Sequence[Member],
    outputs: Sequence[Path],
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> list[Member]:
    """Collective. Returns those that the solver failed on, which do not stop the others.

    `outputs` are the files that will be made of the runs.
    """
    comm = MPI.COMM_WORLD

    def finished() -> list[bool]:
        existing = [path for path in outputs if path.exists()]
        existing += [member.folder for member in members if files.our_files(member.folder)]
        if existing and not (resume or overwrite):
            raise CaseError(
                f"{existing[0].parent}: already holds results ({existing[0].name}). Go on with "
                "--resume, replace them with --overwrite, or choose another folder with -o."
            )
        return [resume and member.is_complete() for member in members]

    failed = []
    for number, (member, done) in enumerate(zip(members, on_root(comm, finished), strict=True), 1):
        if progress and comm.rank == 0:
            note = ": done before" if done else ""
            print(f"Case {number} of {len(members)}, {member.label}{note}", flush=True)
        if done:
            continue
        try:
            runner.run(
                member.case, member.folder, resume=resume, overwrite=overwrite, progress=progress
            )
        except files.OutputError:
            raise
        except SolverError as error:
            failed.append(member)
            if comm.rank == 0:
                print(f"error: {member.label}: {error}", file=sys.stderr)
    return failed


def write_table(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    files.write_text(path, text.getvalue())


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return re.sub(r"^(?=[=+\-@\t\r])", "'", value) if isinstance(value, str) else value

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
from phasefield_hf.parallel import on_root, together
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
    abreast: int = 1,
) -> list[Member]:
    """Collective. Returns those that the solver failed on, which do not stop the others.

    `outputs` are the files that will be made of the runs. The ranks split into teams, to run up to
    `abreast` cases at once.
    """
    comm = MPI.COMM_WORLD

    def finished() -> list[bool]:
        written = [*outputs, *(path for each in members for path in files.our_files(each.folder))]
        for member in {member.case.files: member for member in members}.values():
            files.spare_inputs(member.case, written)
        existing = [path for path in outputs if path.exists()]
        existing += [member.folder for member in members if files.our_files(member.folder)]
        if existing and not (resume or overwrite):
            raise files.taken(existing[0])
        return [resume and member.is_complete() for member in members]

    done = on_root(comm, finished)
    waiting = [k for k in range(len(members)) if not done[k]]
    teams = max(min(abreast, comm.size, len(waiting)), 1)
    own = comm.rank * teams // comm.size
    team = comm.Split(own) if teams > 1 else comm

    def say(k: int, note: str = "") -> None:
        if progress and team.rank == 0:
            print(f"Case {k + 1} of {len(members)}, {members[k].label}{note}", flush=True)

    def run_own(requests: list[int]) -> list[int]:
        failed = []
        for k in waiting[own::teams]:
            if stop := team.allreduce(max(requests, default=0), max):
                raise runner.Interrupted(stop, "Stopped between two cases. Go on with --resume.")
            say(k)
            options: dict[str, Any] = {
                "resume": resume,
                "overwrite": overwrite,
                "progress": progress and teams == 1,
            }
            try:
                runner.run(members[k].case, members[k].folder, comm=team, **options)
            except files.OutputError:
                raise
            except SolverError as error:
                failed.append(k)
                if team.rank == 0:
                    print(f"error: {members[k].label}: {error}", file=sys.stderr)
        return failed

    for k in (k for k in range(len(members)) if done[k] and not own):
        say(k, ": done before")
    # A team that died of a signal while it waited would take the others' checkpoints with it.
    if teams > 1:
        with runner.stop_requests(comm) as requests:
            failed = together(comm, lambda: run_own(requests))
    else:
        failed = run_own([])
    return [members[k] for k in sorted(set().union(*comm.allgather(failed)))]


def write_table(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    files.write_text(path, text.getvalue())


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return re.sub(r"^(?=[=+\-@\t\r])", "'", value) if isinstance(value, str) else value

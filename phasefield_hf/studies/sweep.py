"""`sweep`: one run for each combination of values, then a table and an overlay of them."""

import itertools
import math
from pathlib import Path
from typing import Any

from mpi4py import MPI

from phasefield_hf.case.document import parse_value
from phasefield_hf.case.estimate import check_limits, room_for
from phasefield_hf.errors import CaseError
from phasefield_hf.load import load_case
from phasefield_hf.parallel import machine_count, on_root
from phasefield_hf.results import files
from phasefield_hf.studies.series import Member, folder_name, run_all, write_table

TABLE, PICTURE = "sweep.csv", "sweep.png"
MOST_CASES = 1000


def run_sweep(
    source: Path,
    overrides: dict[str, Any],
    varied: list[tuple[str, str]],
    directory: Path,
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> bool:
    """Collective. A case that the solver fails on does not stop the others, but gives False."""
    comm = MPI.COMM_WORLD
    machines = machine_count(comm)
    members = on_root(
        comm, lambda: _members(source, overrides, varied, directory, comm.size, machines)
    )
    outputs = [directory / TABLE, directory / PICTURE]
    abreast = on_root(comm, lambda: min(room_for(member.case, machines) for member in members))
    options = {"resume": resume, "overwrite": overwrite, "progress": progress}
    failed = run_all(members, outputs, abreast=abreast, **options)
    on_root(comm, lambda: _summarise(directory, members))
    if progress and comm.rank == 0:
        print(f"Compared in {directory / PICTURE} and {directory / TABLE}")
    return not failed


def _members(
    source: Path,
    overrides: dict[str, Any],
    varied: list[tuple[str, str]],
    directory: Path,
    ranks: int,
    machines: int,
) -> list[Member]:
    """Every case is checked before the first is run."""
    choices: dict[str, list[Any]] = {}
    for key, text in varied:
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):
            values = [parse_value(part.strip()) for part in text.split(",")]
        if key in choices or not values:
            raise CaseError(f"--vary {key}: give it once, with its values: {key}=A,B,C")
        choices[key] = values
    if (count := math.prod(map(len, choices.values()))) > MOST_CASES:
        raise CaseError(f"--vary: that makes {count} cases. Split it into sweeps of {MOST_CASES}.")
    members: dict[str, Member] = {}
    problems: list[str] = []
    for combination in itertools.product(*choices.values()):
        values = dict(zip(choices, combination, strict=True))
        try:
            case = load_case(source, overrides | values)
        except CaseError as error:
            problems += error.problems
            continue
        members[folder_name(values)] = member = Member(
            values, case, directory / folder_name(values)
        )
        try:
            check_limits(case, ranks, machines)
        except CaseError as error:
            problems += [f"{problem} (With {member.label}.)" for problem in error.problems]
    if problems:
        raise CaseError(*dict.fromkeys(problems))
    return list(members.values())


def _summarise(directory: Path, members: list[Member]) -> None:
    from phasefield_hf.studies.overlay import overlay

    rows, curves = [], {}
    for member in members:
        results = member.results()
        status = results.summary["status"] if results else "failed"
        history = results.history if results else {}
        last = {name: float(column[-1]) for name, column in history.items() if len(column)}
        rows.append(member.values | {"folder": member.folder.name, "status": status} | last)
        if results and last:
            curves[member.label + f" ({status})" * (status != "completed")] = results
    names = list(dict.fromkeys(name for row in rows for name in row))
    write_table(directory / TABLE, [names, *([row.get(n, "") for n in names] for row in rows)])
    with files.replacing(directory / PICTURE) as file:
        file.write(overlay(curves))

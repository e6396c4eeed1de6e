"""`fit`: varies some keys until the computed pressures match the measured ones."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.case.document import parse_value
from phasefield_hf.case.estimate import check_limits, room_for
from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.load import load_case, loaded
from phasefield_hf.parallel import machine_count, on_root
from phasefield_hf.results import files
from phasefield_hf.results.records import Match, matches, misfit, residual
from phasefield_hf.studies.least_squares import Fitted, Range, fitted
from phasefield_hf.studies.series import Member, folder_name, run_all, write_table

TABLE, CASE, PICTURE = "fit.csv", "fitted.toml", "fit.png"
#: The most runs: for up to three keys, and for each key of more.
RUNS, RUNS_EACH = 40, 13
#: The runs on the way keep little.
SPARE = {"output.report": False, "output.frames": 1}


class _Runs:
    """Those of a fit so far. Each is solved once, by `run`, which gives those that failed."""

    def __init__(
        self,
        source: Path,
        overrides: dict[str, Any],
        ranges: list[Range],
        directory: Path,
        run: Callable[[list[Member]], list[Member]],
        progress: bool,
    ) -> None:
        self._run, self._progress = run, progress
        self._source, self._overrides, self._ranges = source, overrides | SPARE, ranges
        self._directory, self._comm = directory, MPI.COMM_WORLD
        #: By folder: the values, and their matches unless the solver failed.
        self.done: dict[str, tuple[dict[str, float], list[Match] | None]] = {}

    def values(self, shares: NDArray) -> dict[str, float]:
        return {r.key: r.value(share) for r, share in zip(self._ranges, shares, strict=True)}

    def solve(self, points: list[NDArray]) -> list[list[Match] | None]:
        wanted = {folder_name(values): values for values in map(self.values, points)}
        new = {name: values for name, values in wanted.items() if name not in self.done}
        members = on_root(self._comm, lambda: [self._member(*entry) for entry in new.items()])
        failed = self._run(members)
        for member in members:
            found = None if member in failed else on_root(self._comm, partial(_read, member))
            self.done[member.folder.name] = member.values, found
            if self._progress and self._comm.rank == 0:
                outcome = f"{misfit(found):.4g} Pa rms" if found else "the solver failed"
                print(f"Run {len(self.done)}, {member.label}: {outcome}", flush=True)
        return [self.done[folder_name(self.values(point))][1] for point in points]

    def _member(self, name: str, values: dict[str, float]) -> Member:
        case = load_case(self._source, self._overrides | values)
        case = replace(case, warnings=()) if self.done else case  # The first run has said them.
        return Member(values, case, self._directory / "runs" / name)


def _read(member: Member) -> list[Match]:
    results = member.results()
    return matches(results) if results else []


def run_fit(
    source: Path,
    overrides: dict[str, Any],
    varied: list[tuple[str, str]],
    directory: Path,
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> None:
    """Collective. With `resume` it takes the same way again, through the runs that are there."""
    comm = MPI.COMM_WORLD
    machines = machine_count(comm)
    case, ranges, start = on_root(comm, lambda: _prepared(source, overrides, varied))
    on_root(comm, lambda: check_limits(case, comm.size, machines))
    on_root(comm, lambda: _claim(case, directory, resume or overwrite))
    abreast = on_root(comm, lambda: room_for(case, machines))
    quietly = partial(run_all, outputs=[], progress=False, abreast=abreast)
    run = partial(quietly, resume=resume, overwrite=overwrite)
    runs = _Runs(source, overrides, ranges, directory, run, progress)
    if not (first := runs.solve([start])[0]):
        raise SolverError(
            f"{source}: the solver fails at the case's own values. Start from others."
        )

    def residuals(points: list[NDArray]) -> list[NDArray]:
        """NaN, for a run that fails, makes the search take a shorter step."""
        found = runs.solve(points)
        return [residual(each) if each else np.nan * residual(first) for each in found]

    best = fitted(residuals, start, max(RUNS, RUNS_EACH * len(ranges)))
    values = runs.values(best.shares)
    match = runs.done[folder_name(values)][1] or []
    errors = np.sqrt(np.diag(best.covariance))
    errors *= [each.slope(share) for each, share in zip(ranges, best.shares, strict=True)]
    on_root(comm, lambda: _write(directory, source, overrides | values, values, errors, match))
    if comm.rank == 0:
        lines = [
            f"{key} = {values[key]:.6g} +- {error:.2g}"
            for key, error in zip(values, errors, strict=True)
        ]
        lines.append(f"The misfit is {misfit(match):.4g} Pa rms, after {len(runs.done)} runs.")
        lines.append(f"The match is drawn in {directory / PICTURE}")
        print("\n".join([*lines[: None if progress else 0], *_warnings(ranges, best)]), flush=True)


def _prepared(
    source: Path, overrides: dict[str, Any], varied: list[tuple[str, str]]
) -> tuple[Case, list[Range], NDArray]:
    """The case, the ranges in SI, and where its own values are in those."""
    case, _, own = loaded(source, overrides)
    if not any(t <= case.time.end for w in case.injections for t, _ in w.measured_pressure):
        raise CaseError(f"{source}: has no measured_pressure before time.end. Give a well one.")
    ranges: list[Range] = []
    for key, text in varied:
        key, ends = key.lower(), [parse_value(part.strip()) for part in text.split(":")]
        numbers = [
            loaded(source, overrides | {key: end})[2] for end in ends[: 2 * (len(ends) == 2)]
        ]
        bounds = [found for each in numbers for name, found in each.items() if name.lower() == key]
        if len(bounds) != 2 or bounds[0] >= bounds[1] or any(key == r.key for r in ranges):
            raise CaseError(f"--vary {key}: give a number's key once, as {key}=LOW:HIGH.")
        ranges.append(Range(key, *bounds))
    own = {key.lower(): value for key, value in own.items()}
    start = [each.share(own[each.key]) if each.key in own else 0.5 for each in ranges]
    return case, ranges, np.clip(start, 1e-3, 1 - 1e-3)


def _claim(case: Case, directory: Path, allowed: bool) -> None:
    outputs = [directory / name for name in (TABLE, CASE, PICTURE)]
    files.spare_inputs(case, outputs)
    for path in (path for path in (*outputs, directory / "runs") if path.exists() and not allowed):
        raise files.taken(path)


def _warnings(ranges: list[Range], best: Fitted) -> Iterator[str]:
    if not best.settled:
        yield f"warning: it had not settled by its last run. Fit {CASE} again, to go on from there."
    for each, share, variance in zip(ranges, best.shares, np.diag(best.covariance), strict=True):
        if variance > 0.25**2:
            yield f"warning: the record says next to nothing of {each.key}."
        elif min(share, 1 - share) < 0.01:
            yield f"warning: {each.key} has ended at its bound. Widen its range."
    for i, j, correlation in best.alike():
        yield (
            f"warning: the record cannot tell {ranges[i].key} from {ranges[j].key}: their errors "
            f"have the correlation {correlation:+.2f}. Fix one from other data."
        )


def _write(
    directory: Path,
    source: Path,
    overrides: dict[str, Any],
    values: dict[str, float],
    errors: NDArray,
    found: list[Match],
) -> None:
    import tomli_w

    from phasefield_hf.report.matching import match_and_residual

    case, document, _ = loaded(source, overrides)
    rows = zip(values, values.values(), errors.tolist(), strict=True)
    write_table(directory / TABLE, [("key", "value", "uncertainty"), *rows])
    files.write_text(directory / CASE, tomli_w.dumps(_anchored(document, source.parent, case)))
    with files.replacing(directory / PICTURE) as file:
        file.write(match_and_residual(found))


def _anchored(value: Any, folder: Path, case: Case) -> Any:
    """With the whole path of each file, so that it runs from anywhere."""
    if isinstance(value, dict):
        return {key: _anchored(item, folder, case) for key, item in value.items()}
    if isinstance(value, list):
        return [_anchored(item, folder, case) for item in value]
    if isinstance(value, str):
        for path in ((folder / name).absolute() for name in (value, value.replace("\\", "/"))):
            if path in case.files:
                return str(path)
    return value

"""`converge`: the main results of a case, each with its uncertainty, and what to refine."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.estimate import check_limits
from phasefield_hf.case.in_situ import ground_at, least_stress, pressure_at
from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError
from phasefield_hf.parallel import machine_count, on_root
from phasefield_hf.results import files
from phasefield_hf.results.reader import Results, load_results
from phasefield_hf.studies.extrapolation import CELLS, LENGTH, STEP, Extrapolated, extrapolate
from phasefield_hf.studies.resolutions import plan, unvaried
from phasefield_hf.studies.series import Member, run_all, write_table

TABLE, PICTURE, WORDS = "convergence.csv", "convergence.png", "convergence.txt"
#: Cracks have taken different ways if they are so many of the given L apart.
APART = 2.0


@dataclass(frozen=True)
class Study:
    """Without `quantities` if the solver failed on a run."""

    quantities: dict[str, Extrapolated]
    warnings: list[str]

    @property
    def complete(self) -> bool:
        return bool(self.quantities)


def run_convergence(
    case: Case, directory: Path, *, resume: bool, overwrite: bool, progress: bool
) -> Study:
    """Collective."""
    comm = MPI.COMM_WORLD
    machines = machine_count(comm)
    members = plan(case, directory)
    on_root(comm, lambda: _check(members, comm.size, machines))
    outputs = [directory / name for name in (TABLE, PICTURE, WORDS)]
    failed = run_all(
        list(members.values()), outputs, resume=resume, overwrite=overwrite, progress=progress
    )
    # The case has not asked for the longer L, and the others can do without it.
    members = {k: run for k, run in members.items() if k != "longer L" or run not in failed}
    if any(member in failed for member in members.values()):
        on_root(comm, lambda: _remove(outputs))
        if comm.rank == 0:
            print("error: there are no error bars, as a run has failed.", file=sys.stderr)
        return Study({}, [])
    study, text = on_root(comm, lambda: _conclude(case, members, directory))
    if comm.rank == 0:
        if progress:
            print(f"\n{text}\nWritten to {directory / TABLE} and {directory / PICTURE}")
        for warning in study.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    return study


def _remove(outdated: list[Path]) -> None:
    for path in outdated:
        path.unlink(missing_ok=True)


def _check(members: dict[str, Member], ranks: int, machines: int) -> None:
    case = members["given"].case
    if not (case.cracks or case.probes):
        raise CaseError(f"{case.source}: probe: there is no result to converge. Add a [[probe]].")
    if len(members) == 1:
        raise CaseError(
            f"{case.source}: domain.mesh: without cracks or flow, only your mesh can be refined. "
            "Compare finer ones with sweep --vary domain.mesh=A,B."
        )
    for member in members.values():
        try:
            check_limits(member.case, ranks, machines)
        except CaseError as error:
            cure = f"(That is the run with {member.label}.)"
            raise CaseError(*(f"{problem} {cure}" for problem in error.problems)) from None


def _conclude(case: Case, members: dict[str, Member], directory: Path) -> tuple[Study, str]:
    from phasefield_hf.studies.bars import draw

    runs = {role: load_results(member.folder) for role, member in members.items()}
    history, dimension = runs["given"].history, case.domain.body_dimension
    names = ["crack_length", "crack_area", "crack_volume"]
    names += [f"{probe.name}.{what}" for probe in case.probes for what in ("pressure", "opening")]
    times = history["time"][-max(len(history["time"]) // 3, 1) :]
    paths = list(_differing_paths(case, runs))
    quantities, least = {}, 0.0
    for name in (name for name in names if name in history):
        late = {k: np.interp(times, r.history["time"], r.history[name]) for k, r in runs.items()}
        scale = _scale(case, name, np.array(list(late.values())))
        quantities[name] = found = extrapolate(case, late, scale, not paths, least * ("." in name))
        # Errors of two orders in L can cancel in a probe's change, but it is no surer than the tip.
        if name in names[:2] and case.propagates and scale:
            least = found.shares.get(LENGTH, 0.0) / scale / (dimension - 1)
    warnings = [*paths, *unvaried(case)]
    if stray := [name for name, found in quantities.items() if not found.converging]:
        warnings.append(
            f"The runs are not converging in {', '.join(stray)}: the change does not shrink with "
            "L as it should. There the estimate is the finest run's, and the uncertainty is only a "
            "guess. Start again from a smaller phase_field.length."
        )
    text = "\n".join([*_table(quantities), "", _advice(case, quantities)])
    of_runs = dict.fromkeys(text for run in runs.values() for text in run.summary["warnings"])
    notes = [f"warning: {warning}" for warning in warnings]
    notes += [f"warning of a run, which the error bars leave out: {text}" for text in of_runs]
    rows = [(name, q.finest, q.estimate, q.uncertainty) for name, q in quantities.items()]
    write_table(directory / TABLE, [("quantity", "finest", "estimate", "uncertainty"), *rows])
    files.write_text(directory / WORDS, "\n".join([text, *notes, ""]))
    with files.replacing(directory / PICTURE) as file:
        file.write(draw(runs, quantities, dimension))
    return Study(quantities, warnings), text


def _scale(case: Case, name: str, values: NDArray) -> float:
    zeros = [0.0]
    if name.endswith(".pressure"):
        point = next(probe.point for probe in case.probes if name == f"{probe.name}.pressure")
        state = ground_at(case, point)[1]
        zeros = [least_stress(state, point), float(pressure_at(state, point))]
    return float(min(np.abs(values - zero).max(axis=1).mean() for zero in zeros))


def _differing_paths(case: Case, runs: dict[str, Results]) -> Iterator[str]:
    """Of two cracks on one path, the shorter lies on the longer."""
    if not (case.propagates and case.phase_field):
        return
    axes = "xyz"[: case.domain.dimension]
    points = {k: np.column_stack([run.cracks[axis] for axis in axes]) for k, run in runs.items()}
    given = points.pop("given")
    points.pop("longer L", None)
    apart = {
        role: min(KDTree(a).query(b)[0].max() for a, b in ((given, other), (other, given)))
        for role, other in points.items()
        if len(given) and len(other)
    }
    role = max(apart, key=apart.__getitem__, default="")
    if role and apart[role] > APART * case.phase_field.length:
        yield (
            f"The cracks take different paths: with {role} they are {apart[role]:.3g} m "
            f"({apart[role] / case.phase_field.length:.1f} L) from the given case's. The estimates "
            "are the finest run's, and the uncertainties are only a guess. Compare the runs' "
            "cracks.csv, and start again from a smaller phase_field.length."
        )


def _table(quantities: dict[str, Extrapolated]) -> Iterator[str]:
    width = max(map(len, ["quantity", *quantities]))
    parts = "".join(f"{'from ' + key:>12}" for key in (LENGTH, CELLS, STEP))
    yield f"{'quantity':{width}}{'finest':>14}{'estimate':>14}{'uncertainty':>13}{'':10}{parts}"
    for name, q in quantities.items():
        shares = [q.shares.get(key) for key in (LENGTH, CELLS, STEP)]
        parts = "".join(
            f"{'-':>12}" if share is None else f"{100 * share / (q.scale or 1):10.2f} %"
            for share in shares
        )
        numbers = (
            f"{q.finest:14.6g}{q.estimate:14.6g}{q.uncertainty:13.2g}{100 * q.relative:8.2f} %"
        )
        yield f"{name:{width}}{numbers}{parts}{'' if q.converging else '  not converging'}"


def _advice(case: Case, quantities: dict[str, Extrapolated]) -> str:
    name, worst = max(quantities.items(), key=lambda item: item[1].relative)
    cures = {
        LENGTH: "lower phase_field.length",
        CELLS: "raise mesh.refinement" if case.cracks else "lower mesh.max_size",
        STEP: "raise time.steps",
    }
    if not any(worst.shares.values()):
        return "The runs agree: there is nothing to refine."
    cure = cures[max(worst.shares, key=worst.shares.__getitem__)]
    return f"The least certain is {name}, to {100 * worst.relative:.2g} %. To narrow it, {cure}."

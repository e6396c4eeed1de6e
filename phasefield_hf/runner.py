"""Run a case to its end and keep its results, whatever happens on the way."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep
from types import FrameType
from typing import TYPE_CHECKING

from mpi4py import MPI

from phasefield_hf.case.estimate import check_limits
from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.launcher import OPEN_MPI_STOPS, kills_soon
from phasefield_hf.parallel import machine_count, on_root, together
from phasefield_hf.results import files
from phasefield_hf.results.case_changes import changes, fingerprint
from phasefield_hf.results.checkpoint import Manifest, read_manifest, read_snapshot
from phasefield_hf.results.progress import Progress, duration
from phasefield_hf.results.reader import Results, load_results
from phasefield_hf.results.recorder import Recorder

if TYPE_CHECKING:
    from phasefield_hf.models.extension.public import Model
    from phasefield_hf.simulation import Simulation


#: Schedulers give notice with the last two.
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


class Interrupted(Exception):
    """A signal stopped the run, after a checkpoint. Raised on all ranks together."""

    def __init__(self, signal: int, message: str = "") -> None:
        super().__init__(signal, message)
        self.signal = signal

    def __str__(self) -> str:
        return str(self.args[1])


def run(
    case: Case,
    directory: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    comm: MPI.Comm | None = None,
    model: Model | None = None,
) -> Results:
    """Solve `case`, with a `model` of your own if given, and write to `directory`. Collective.

    A folder that holds results needs `resume`, to go on from its checkpoint, or `overwrite`.
    After a SolverError or an Interrupted, the folder holds the results so far and can be resumed.
    """
    started = monotonic()
    comm = MPI.COMM_WORLD if comm is None else comm
    folder = Path(directory)
    if resume and overwrite:
        raise CaseError("--resume and --overwrite exclude each other. Give one of them.")
    machines = machine_count(comm)
    on_root(comm, lambda: check_limits(case, comm.size, machines))
    on_root(comm, lambda: files.spare_inputs(case, [*files.our_files(folder), folder / ".lock"]))
    display = Progress(case.time.end, root=comm.rank == 0, shown=progress)
    with ExitStack() as stack:
        stack.callback(display.close)
        on_root(comm, lambda: stack.enter_context(files.locked(folder)))
        manifest = on_root(comm, lambda: _starting_point(case, folder, resume, overwrite))
        display.warn(case.warnings)
        if kills_soon():
            display.say(OPEN_MPI_STOPS)
        simulation = _build(comm, case, folder, manifest, display, model)
        with stop_requests(comm) as requests:
            recorder = Recorder(comm, folder, case, simulation, manifest, started)
            try:
                with display.during(lambda: simulation.time):
                    failure, stop = _advance(recorder, display, requests)
            except BaseException as error:
                # The ranks may be out of step, so nothing here is collective.
                if comm.rank == 0:
                    status = "failed" if isinstance(error, Exception) else "interrupted"
                    with suppress(files.OutputError):
                        recorder.summarise(status, str(error) or type(error).__name__)
                raise
        if case.output.report and not stop:
            if comm.rank == 0:
                _report(folder, display)
            waiting = comm.Ibarrier()
            while not waiting.Test():  # A blocking wait would spin on the renderer's cores.
                sleep(0.02)
        if failure or stop:
            raise failure or Interrupted(stop, _stopped(stop, simulation.time))
        display.say(f"Finished in {duration(monotonic() - started)}. Results are in {folder}")
        return together(comm, lambda: load_results(folder))


def _starting_point(case: Case, folder: Path, resume: bool, overwrite: bool) -> Manifest:
    existing = [path for path in files.our_files(folder) if path.suffix != ".part"]
    if overwrite or not existing:
        return Manifest(fingerprint(case))
    if not resume:
        raise files.taken(folder / existing[0].name)
    manifest = read_manifest(folder)
    changed = changes(manifest.case, case, manifest.time)
    if case.time.end < manifest.time * (1 - 1e-9):
        changed.append(f"time.end is before t = {manifest.time:g} s, which the run has reached")
    if changed:
        more = [f"... and {len(changed) - 10} more changes."] if len(changed) > 10 else []
        raise CaseError(
            *(f"{case.source}: cannot resume {folder}: {change}." for change in changed[:10]),
            *more,
            "Undo the change, start again with --overwrite, or choose another folder with -o.",
        )
    manifest.case = fingerprint(case)
    return manifest


def _build(
    comm: MPI.Comm,
    case: Case,
    folder: Path,
    manifest: Manifest,
    display: Progress,
    model: Model | None,
) -> Simulation:
    ranks = f"{comm.size} ranks" if comm.size > 1 else "1 rank"
    if manifest.pieces:
        display.say(f"Resuming {case.source} from t = {manifest.time:g} s on {ranks}")
    else:
        display.say(f"Setting up {case.source} on {ranks}")
    from phasefield_hf.simulation import Simulation

    if manifest.pieces:
        return Simulation.restore(case, read_snapshot(comm, folder, manifest), comm, model=model)
    return Simulation(case, comm, model=model)


def _advance(
    recorder: Recorder, display: Progress, requests: list[int]
) -> tuple[SolverError | None, int]:
    """Step until the end, a failure or a signal. Returns the failure, and the signal or 0."""
    simulation, failure = recorder.simulation, None
    display.start(simulation.time)

    def asked() -> int:
        return recorder.comm.allreduce(max(requests, default=0), op=MPI.MAX)

    def on_substep() -> None:
        if number := asked():
            raise Interrupted(number)
        recorder.keep()

    simulation._on_substep = on_substep  # type: ignore[method-assign]
    while True:
        display.warn(recorder.warnings)
        stop = asked()
        if failure or stop or simulation.finished:
            break
        try:
            row = simulation.step()
        except files.OutputError:
            raise
        except SolverError as error:
            failure = error
        except Interrupted:
            continue
        else:
            recorder.record(row)
            display.step(row)
    if failure:
        recorder.finish("failed", str(failure))
    elif simulation.finished:
        recorder.finish("completed")
    else:
        recorder.finish("interrupted", _stopped(stop, simulation.time))
    return failure, stop


def _stopped(number: int, time: float) -> str:
    return f"Stopped by {signal.Signals(number).name} at t = {time:g} s. Go on with --resume."


def _report(folder: Path, display: Progress) -> None:
    """The results are safe by now, and a report that fails must not fail the run."""
    try:
        from phasefield_hf.report.page import write_report

        display.say(f"Report: {write_report(folder)}")
    except Exception as error:
        display.warn([f"No report was written: {error} The other results are whole."])


@contextmanager
def stop_requests(comm: MPI.Comm) -> Iterator[list[int]]:
    """Collect these signals instead of dying of them. A second one acts as it did before."""
    requests: list[int] = []
    first = 0.0

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal first
        if not requests:
            requests.append(number)
            first = monotonic()
            if comm.rank == 0:
                with suppress(OSError, RuntimeError):
                    print("\nStopping after this step. Repeat to stop at once.", file=sys.stderr)
        # Launchers often deliver one request twice: to the process, and to its group.
        elif monotonic() - first > 0.3:
            if comm.size == 1 and previous[number] is signal.default_int_handler:
                raise KeyboardInterrupt
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    main = threading.current_thread() is threading.main_thread()
    numbers: tuple[int, ...] = STOPS if main else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield requests
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

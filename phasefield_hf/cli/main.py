"""Run a command, and turn whatever comes of it into one message and one exit status."""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING

from phasefield_hf.cli import commands
from phasefield_hf.cli.arguments import parser
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.launcher import foreign_message, launched

if TYPE_CHECKING:
    from mpi4py import MPI

#: The others are done by rank 0 alone, and without a launcher do not start MPI at all.
COLLECTIVE = ("run", "sweep", "fit", "converge", "benchmark")
#: Seconds that a rank which has failed waits for the others before it aborts them.
PATIENCE = {"expected": 30.0, "unexpected": 3.0}

#: The exit status, the message, and how long to wait for the other ranks.
Outcome = tuple[int, str, float]


def execute(argv: list[str]) -> int:
    copies, rank = launched()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with contextlib.ExitStack() as stack:
            if rank > 0:
                stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
                stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
            arguments = parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0) if rank == 0 else 0
    work = getattr(commands, arguments.command)
    if arguments.command not in COLLECTIVE:
        if copies == 1:
            return _tell(_attempt(lambda: work(arguments)))
        if arguments.command == "doctor":  # It must not need a working MPI to say what is wrong.
            return _tell(_attempt(lambda: work(arguments))) if rank == 0 else 0
    return _in_parallel(work, arguments, copies, rank)


def _in_parallel(
    work: Callable[[argparse.Namespace], int], arguments: argparse.Namespace, copies: int, rank: int
) -> int:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        return _tell((1, f"error: MPI cannot be loaded ({error}). Run the doctor command.", 0))
    comm = MPI.COMM_WORLD
    collective = arguments.command in COLLECTIVE
    if comm.size == 1:
        if collective and copies > 1:
            return _tell((2, f"error: {foreign_message(copies)}", 0))
        return _tell(_attempt(lambda: work(arguments))) if rank == 0 else 0
    aside = comm.Dup()  # Whatever state the work leaves comm in, this one is clean.
    idle = not collective and comm.rank > 0
    return _agree(aside, _attempt(lambda: 0 if idle else work(arguments)))


def _attempt(work: Callable[[], int]) -> Outcome:
    expected = PATIENCE["expected"]
    try:
        status = work()
        sys.stdout.flush()
        return status, "", float("inf")
    except CaseError as error:
        return 2, "\n".join(f"error: {problem}" for problem in error.problems), expected
    except SolverError as error:
        return 1, f"error: {error}", expected
    except KeyboardInterrupt:
        return 128 + signal.SIGINT, "Interrupted.", PATIENCE["unexpected"]
    except BrokenPipeError:  # As in `check | head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE, "", expected
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return 1, f"error: {place}{error.strerror or error}", PATIENCE["unexpected"]
    except MemoryError:
        message = "error: out of memory. Raise phase_field.length, or use more machines."
        return 1, message, PATIENCE["unexpected"]
    except Exception as error:
        runner = sys.modules.get("phasefield_hf.runner")
        if runner is not None and isinstance(error, runner.Interrupted):
            return 128 + error.signal, str(error), expected
        advice = "This is a fault in phasefield-hf or its installation. Try the doctor command."
        return 1, traceback.format_exc() + advice, PATIENCE["unexpected"]


def _tell(outcome: Outcome) -> int:
    status, message, _ = outcome
    if message:
        with contextlib.suppress(OSError):
            print(message, file=sys.stderr, flush=True)
    return status


def _agree(comm: MPI.Comm, outcome: Outcome) -> int:
    """One status on all ranks. A rank that failed alone aborts the rest, or they would hang."""
    status, message, patience = outcome
    meeting, deadline = comm.Ibarrier(), time.monotonic() + patience
    while not meeting.Test():
        if time.monotonic() > deadline:
            _tell((status, f"rank {comm.rank}: {message}", 0))
            time.sleep(0.2)  # The launcher drops output that it has not passed on yet.
            comm.Abort(status)
        time.sleep(0.005)
    first = next((each for each in comm.allgather(outcome) if each[0]), outcome)
    return _tell(first) if comm.rank == 0 else first[0]

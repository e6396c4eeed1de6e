"""Whole processes, started and timed."""

import json
import os
import resource
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import phasefield_hf
from phasefield_hf import CaseError, SolverError, load_results
from phasefield_hf.launcher import own_mpirun
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench


@dataclass
class Timed:
    seconds: float
    #: The peak memory of one process, in bytes.
    memory: float
    results: Results

    def solve_time(self) -> float:
        return self.results.summary["timings"]["hydromechanics"] / self._total("newton_iterations")

    def iterations(self) -> float:
        return self._total("linear_iterations") / self._total("newton_iterations")

    def _total(self, column: str) -> float:
        return float(self.results.history[column].sum())


def alone(bench: Bench) -> None:
    if bench.comm.size > 1:
        raise CaseError("benchmark: this one starts its own ranks. Run it without mpirun.")


def process(
    command: list[str], folder: Path, more: Mapping[str, str] | None = None, limit: float = 1e6
) -> tuple[float, float]:
    """Its seconds and peak memory, with `more` in its environment. It is ended at the `limit`."""
    folder.mkdir(parents=True, exist_ok=True)
    log, start = folder / "log.txt", time.perf_counter()
    with log.open("w") as file:
        child = subprocess.Popen(
            command, cwd=folder, env={**os.environ, **(more or {})}, stdout=file, stderr=file
        )
        (timer := threading.Timer(limit, child.kill)).start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        finally:
            timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if child.returncode and seconds < limit:
        raise SolverError(f"{shlex.join(command)} ended with status {child.returncode}. See {log}.")
    return seconds, peak_bytes(usage)


def peak_bytes(usage: resource.struct_rusage) -> int:
    """The most memory so far. Linux counts it in kB, and macOS in bytes."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def python(ranks: int) -> list[str]:
    return [own_mpirun() or "mpirun", "-n", str(ranks)] * (ranks > 1) + [sys.executable, "-m"]


def _toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"


def solving(file: str, overrides: dict[str, Any], ranks: int = 1) -> list[str]:
    """The command that solves a case of benchmarks/ into the folder "results"."""
    keys = {"output.report": False, "output.frames": 1} | overrides
    settings = [f"{key}={_toml(value)}" for key, value in keys.items() if value is not None]
    command = [*python(ranks), phasefield_hf.__name__, "run"]
    command += [str(exact.data(f"benchmarks/{file}.toml")), "-o", "results", "--overwrite"]
    return [*command, "--quiet", "--set", *settings]


def place(bench: Bench, name: str) -> Path:
    return (bench.directory / "performance" / name).absolute()


def timed(bench: Bench, name: str, file: str, overrides: dict[str, Any], ranks: int = 1) -> Timed:
    seconds, memory = process(solving(file, overrides, ranks), place(bench, name))
    if name != "compile":
        bench.note(f"{name}: seconds", seconds)
    return Timed(seconds, memory, load_results(place(bench, name) / "results"))

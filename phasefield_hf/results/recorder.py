"""Writes a running simulation to its folder. All methods but `summarise` are collective."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from phasefield_hf.case.schema import Case
from phasefield_hf.parallel import on_root, together
from phasefield_hf.results import files, tables, vtk
from phasefield_hf.results.checkpoint import Manifest, write_checkpoint, write_manifest
from phasefield_hf.results.summary import describe, write_summary

if TYPE_CHECKING:
    from phasefield_hf.simulation import Simulation


class Recorder:
    def __init__(
        self,
        comm: MPI.Comm,
        directory: Path,
        case: Case,
        simulation: Simulation,
        manifest: Manifest,
        started: float,
    ) -> None:
        """Set the folder back to `manifest`. `started` is this start's monotonic time."""
        self.comm, self.directory, self.case = comm, directory, case
        self.simulation, self.manifest = simulation, manifest
        self._origin = started - manifest.seconds
        self._saved_at = monotonic()
        self._names: list[str] = []
        self._description = on_root(comm, lambda: describe(case))
        self._earlier_timings = manifest.timings
        self._statistics = self._measure()
        on_root(comm, self._rewind)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.manifest.warnings, *self.simulation.warnings]))

    def record(self, row: dict[str, float]) -> None:
        """Write what is due after a step."""
        history = self.manifest.history
        before = history[-1]["time"] if history else 0.0
        history.append({name: float(value) for name, value in row.items()})
        path = self.directory / files.HISTORY
        self._names = on_root(self.comm, lambda: tables.extend_history(path, history, self._names))
        if self._frames_due(row["time"]) > self._frames_due(before):
            self._frame()
        self.keep()

    def keep(self) -> None:
        """Write a checkpoint if one is due."""
        if self.comm.bcast(monotonic() - self._saved_at >= self.case.output.checkpoint_interval):
            self._checkpoint()
            on_root(self.comm, lambda: self.summarise("running"))

    def finish(self, status: str, message: str = "") -> None:
        if status == "completed":
            self._frame()
        self._checkpoint()
        # The checkpoint does not list a frame that only shows where a run stopped, so a resumed
        # run ends with the same frames as an unbroken one.
        self._frame()
        cracks = self.simulation.cracks()
        on_root(self.comm, lambda: tables.write_table(self.directory / files.CRACKS, cracks))
        on_root(self.comm, lambda: self.summarise(status, message))

    def summarise(self, status: str, message: str = "") -> None:
        history = self.manifest.history
        entries = {
            "status": status,
            "message": message,
            "time": history[-1]["time"] if history else 0.0,
            "steps": len(history),
            "ranks": self.comm.size,
            "wall_time": monotonic() - self._origin,
            "warnings": self.warnings,
        }
        write_summary(self.directory, entries | self._statistics | self._description)

    def _measure(self) -> dict[str, Any]:
        statistics = self.simulation.statistics()
        timings = Counter(self._earlier_timings)
        timings.update(statistics["timings"])
        return statistics | {"timings": dict(timings)}

    def _frames_due(self, time: float) -> int:
        return math.floor(time / self.case.time.end * self.case.output.frames + 1e-9)

    def _rewind(self) -> None:
        """Remove what is later than the manifest, or of the run that this one replaces."""
        directory, manifest = self.directory, self.manifest
        write_manifest(directory, manifest)
        self.summarise("running")
        tables.write_history(directory / files.HISTORY, manifest.history)
        manifest.frames = {at: t for at, t in manifest.frames.items() if (directory / at).exists()}
        vtk.write_collection(directory / files.COLLECTION, manifest.frames)
        steps = {Path(frame).stem for frame in manifest.frames}
        kept = (files.SUMMARY, files.HISTORY, files.COLLECTION)
        for path in files.our_files(directory, "", files.FRAMES, files.PLOTS):
            if path.name not in kept and "_".join(path.stem.split("_")[:2]) not in steps:
                with files.explained(path):
                    path.unlink()

    def _frame(self) -> None:
        stem = f"step_{len(self.manifest.history):06d}"
        name = f"{files.FRAMES}/{stem}.pvtu"
        if self.comm.bcast(name in self.manifest.frames):
            return
        path = self.directory / name
        mesh, cracks = self.simulation.fields(), self.simulation.cracks()
        pieces = [f"{stem}_rank{rank}.vtu" for rank in range(self.comm.size)]
        together(self.comm, lambda: vtk.write_piece(path.with_name(pieces[self.comm.rank]), mesh))
        self.manifest.frames[name] = float(self.simulation.time)

        def join() -> None:
            tables.write_table(files.frame_cracks(path), cracks)
            vtk.write_pieces(path, mesh, pieces)
            vtk.write_collection(self.directory / files.COLLECTION, self.manifest.frames)

        on_root(self.comm, join)

    def _checkpoint(self) -> None:
        manifest = self.manifest
        self._statistics = self._measure()
        if not self.simulation.time:
            return
        manifest.time = float(self.simulation.time)
        manifest.warnings = self.warnings
        manifest.seconds = monotonic() - self._origin
        manifest.timings = self._statistics["timings"]
        write_checkpoint(self.comm, self.directory, manifest, self.simulation.snapshot())
        self._saved_at = monotonic()

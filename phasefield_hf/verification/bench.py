"""What a benchmark works with: runs that can be continued, checks, and figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from phasefield_hf import Case, load_case, load_results, run
from phasefield_hf.parallel import on_root
from phasefield_hf.results.reader import Results
from phasefield_hf.verification.exact import data

#: Overrides that turn one of the paper's cases into the default model's.
DEFAULT_MODEL = {"model.preset": None}


@dataclass(frozen=True)
class Check:
    label: str
    value: float
    #: The value must lie in this range. Without one it is only reported.
    low: float = -np.inf
    high: float = np.inf
    percent: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    def _shown(self, value: float) -> str:
        return f"{100 * value:+.2f} %" if self.percent else f"{value:.3g}"

    def __str__(self) -> str:
        if self.low == -self.high:
            limit = "" if np.isinf(self.high) else "within " + self._shown(self.high).lstrip("+")
        elif np.isinf(self.high):
            limit = "at least " + self._shown(self.low)
        else:
            limit = "at most " + self._shown(self.high)
        verdict = "MISS" if not self.passed else "ok" if limit else ""
        return f"  {self.label:<62} {self._shown(self.value):>10}  {limit:<18} {verdict}".rstrip()


@dataclass
class Bench:
    directory: Path
    #: Whether the level is "paper".
    thorough: bool = False
    overwrite: bool = False
    peer: str | None = None
    measurements: Path | None = None
    checks: list[Check] = field(default_factory=list)
    #: Called after each check, so that a benchmark that is stopped has kept those so far.
    keep: Callable[[], None] = lambda: None
    #: The runs that this command has brought to their end.
    finished: set[str] = field(default_factory=set)

    @property
    def comm(self) -> MPI.Comm:
        return MPI.COMM_WORLD

    def say(self, text: str) -> None:
        if self.comm.rank == 0:
            print(text, flush=True)

    def case(self, file: str, overrides: Mapping[str, Any] | None = None) -> Case:
        quiet = {"output.report": False, "output.frames": 2} if "benchmarks" in file else {}
        return load_case(data(f"{file}.toml"), quiet | dict(overrides or {}))

    def run(self, name: str, case: Case, progress: bool = False) -> Results:
        """Run a case, or go on with what an earlier command left of it."""
        folder = self.directory / name
        if name in self.finished:
            return load_results(folder)
        if not self.overwrite and on_root(self.comm, (folder / "history.csv").exists):
            self.say(f"  ({name}: continued from {folder}; --overwrite solves it anew)")
        fresh = self.overwrite
        results = run(case, folder, resume=not fresh, overwrite=fresh, progress=progress)
        self.finished.add(name)
        if case.solves_flow and case.model.coupling == "two_pressure":
            self.at_most(f"{name}: fluid ledger", results.history["mass_balance_error"].max(), 1e-4)
        return results

    def _add(self, check: Check) -> None:
        self.checks.append(check)
        self.say(str(check))
        self.keep()

    def within(self, label: str, error: ArrayLike, tolerance: float = np.inf) -> None:
        """Check the largest of some relative errors."""
        errors = np.ravel(error)
        self._add(Check(label, float(errors[np.abs(errors).argmax()]), -tolerance, tolerance, True))

    def at_most(self, label: str, value: float, limit: float) -> None:
        self._add(Check(label, float(value), high=limit))

    def at_least(self, label: str, value: float, limit: float) -> None:
        self._add(Check(label, float(value), low=limit))

    def note(self, label: str, value: float) -> None:
        self._add(Check(label, float(value)))

    @contextmanager
    def figure(self, name: str, *panels: tuple[str, str], rows: int = 1) -> Iterator[list[Any]]:
        """Rows of panels with these axis labels, saved as NAME.png."""
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        from phasefield_hf.report.style import STYLE

        with rc_context(STYLE | {"lines.linewidth": 1.5, "legend.fontsize": 8.5}):
            columns = len(panels) // rows
            figure = Figure(figsize=(max(4.3 * columns, 6.4), 3.7 * rows), layout="constrained")
            axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
            yield axes
            for panel, (across, up) in zip(axes, panels, strict=True):
                panel.set(xlabel=across, ylabel=up)
                if panel.get_legend_handles_labels()[0]:
                    panel.legend()
            on_root(self.comm, lambda: figure.savefig(self.directory / f"{name}.png", dpi=110))


def centred(
    size: float, half_length: float, angle: float = 0.0, *, mirrored: bool = False
) -> dict[str, Any]:
    """Overrides that put a case's crack, well and probe in the middle of a square, or half one."""
    centre = np.array([0.0 if mirrored else size / 2, size / 2])
    arm = half_length * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    return {
        "domain.size": [size / 2 if mirrored else size, size],
        "domain.symmetry": ["left"] if mirrored else None,
        "crack.0.points": [(centre - arm).tolist(), (centre + arm).tolist()],
        "injection.0.point": centre.tolist(),
        "probe.0.point": centre.tolist(),
    }


def along_crack(case: Case, results: Results) -> dict[str, NDArray]:
    """The crack's points in order, with "s" along the first crack and "off" across it."""
    start, end = np.array(case.cracks[0].points[:2])
    tangent = (end - start) / np.linalg.norm(end - start)
    offset = np.c_[results.cracks["x"], results.cracks["y"]] - (start + end) / 2
    columns = results.cracks | {"s": offset @ tangent, "off": offset @ [-tangent[1], tangent[0]]}
    order = np.argsort(columns["s"])
    return {name: values[order] for name, values in columns.items()}


REFERENCE = {"color": "black", "linestyle": "--", "linewidth": 1.0, "zorder": 5}

"""What a benchmark works with: runs that can be continued, checks, and figures."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from phasefield_hf import Case, load_case, load_results, run
from phasefield_hf.parallel import on_root
from phasefield_hf.results.files import our_files
from phasefield_hf.results.reader import Results
from phasefield_hf.verification.checks import Check, code
from phasefield_hf.verification.exact import data

#: Overrides of a case, by their dotted keys.
Keys = dict[str, Any]
#: Overrides that turn one of the paper's cases into the default model's.
DEFAULT_MODEL = {"model.preset": None}
QUIET = {"output.report": False}
#: In the folder of a run: which code solved which case.
STAMP = "benchmark-stamp.txt"
REFERENCE = {"color": "black", "linestyle": "--", "linewidth": 1.0, "zorder": 5}


@dataclass
class Bench:
    directory: Path
    #: Whether the level is "paper".
    thorough: bool = False
    overwrite: bool = False
    peer: str | None = None
    measurements: Path | None = None
    traces: Path | None = None
    baseline: Path | None = None
    checks: list[Check] = field(default_factory=list)
    #: Called after each check, so that a benchmark that is stopped has kept those so far.
    keep: Callable[[], None] = lambda: None
    #: The runs that this command has brought to their end.
    finished: set[str] = field(default_factory=set)
    #: The largest error of each run's mass balance, where its model conserves fluid.
    imbalances: list[float] = field(default_factory=list)

    @property
    def comm(self) -> MPI.Comm:
        return MPI.COMM_WORLD

    def say(self, text: str) -> None:
        if self.comm.rank == 0:
            print(text, flush=True)

    def case(self, file: str, overrides: Mapping[str, Any] | None = None) -> Case:
        quiet = {"output.report": False, "output.frames": 2} if "benchmarks" in file else {}
        return load_case(data(f"{file}.toml"), quiet | dict(overrides or {}))

    def sharp_case(self, name: str, overrides: Mapping[str, Any]) -> Case:
        """One of benchmarks/reference/paths, with its origin at (100, 100) and L = 0.1."""
        given = json.loads(data("benchmarks/reference/paths/inputs.json").read_text())[name]
        rock = {
            key: given["rock"][key]
            for key in ("youngs_modulus", "poissons_ratio", "fracture_energy")
        }
        case = {
            "domain": {"size": [200, 200]},
            "rock": rock | {"friction_coefficient": given["rock"]["friction"]},
            "in_situ": given["in_situ"],
            "phase_field": {"length": 0.1},
            "crack": [{"points": np.add(crack["points"], 100)} for crack in given["cracks"]],
            "output": {"report": False, "frames": 2},
        }
        return load_case(case, overrides)

    def run(self, name: str, case: Case, progress: bool = False, balanced: bool = True) -> Results:
        """Run a case, or go on with what the same code has left of the same case."""
        folder = self.directory / name
        if name not in self.finished:
            stamp = hashlib.sha256((code() + repr(replace(case, source=""))).encode()).hexdigest()
            on_root(self.comm, lambda: self._prepare(folder, stamp))
            run(case, folder, resume=True, progress=progress)
            self.finished.add(name)
        results = load_results(folder)
        if balanced and case.solves_flow:
            self.imbalances.append(results.history["mass_balance_error"].max())
        return results

    def _prepare(self, folder: Path, stamp: str) -> None:
        """Results of other code, or of another case, are moved aside."""
        if our_files(folder):
            if self.overwrite:  # If that is stopped early, the old run must not pass for this one.
                for path in our_files(folder):
                    path.unlink()
            elif (folder / STAMP).exists() and (folder / STAMP).read_text() == stamp:
                self.say(f"  ({folder.name}: continued from {folder}; --overwrite solves it anew)")
            else:
                places = (folder.with_name(f"{folder.name}.earlier-{k}") for k in count(1))
                place = folder.rename(next(place for place in places if not place.exists()))
                self.say(f"  ({folder.name}: other code or settings solved it; moved to {place})")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / STAMP).write_text(stamp)

    def add(self, check: Check) -> None:
        self.checks.append(check)
        self.say(str(check))
        self.keep()

    def within(self, label: str, error: ArrayLike, limit: float = np.inf, known: float = 0) -> None:
        """Check the largest of some relative errors. A miss up to `known` is a known one."""
        worst = float(np.ravel(error)[np.abs(error).argmax()])
        self.add(Check(label, worst, -limit, limit, max(known - limit, 0), "relative"))

    def at_most(self, label: str, value: float, limit: float, known: float = 0) -> None:
        self.add(Check(label, float(value), high=limit, excess=max(known - limit, 0)))

    def at_least(self, label: str, value: float, limit: float, known: float = np.inf) -> None:
        self.add(Check(label, float(value), low=limit, excess=max(limit - known, 0)))

    def note(self, label: str, value: float | None) -> None:
        """Report a value that has no limit, or with None that something was skipped."""
        self.add(Check(label, value))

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


def heading(angle: float) -> NDArray:
    return np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])


def centred(
    size: float, half_length: float, angle: float = 0.0, *, mirrored: bool = False
) -> dict[str, Any]:
    """Overrides that put a case's crack, well and probe in the middle of a square, or half one."""
    centre = np.array([0.0 if mirrored else size / 2, size / 2])
    arm = half_length * heading(angle)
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

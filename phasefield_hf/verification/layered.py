"""Plane cracks in 3D that layers of different stress hold in, or draw out."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench
from phasefield_hf.verification.growth import GROWTH_AXES

#: The time, and how far the outline reaches up, down and to the mean of both sides, in mm. From
#: the outlines of Wu et al. (2008) among PyFrac's examples.
WU = [(60, 30.0, 46.3, 39.7), (144, 34.3, 94.7, 67.1), (376, 34.3, 132.9, 97.2)]
WU += [(665, 34.7, 163.7, 123.1)]


def _reach(results: Results, axis: str, sign: int = 1) -> NDArray:
    """At each frame, the furthest that the crack's points go along an axis."""
    return np.array([(sign * results.cracks_at(k)[axis]).max() for k in range(len(results.times))])


def pkn(bench: Bench) -> None:
    """A viscous crack in a layer of height H, grown to a half length of 5 H, against Nordgren.

    `examples/field_3d.toml`: 15 MPa more stress beside the layer, L = H / 10 and L/h = 2. Lengths
    are those of the crack's points. Nordgren's crack has no toughness, and stays within its layer.
    """
    case, height = bench.case("examples/field_3d", QUIET), 20.0
    results = bench.run("pkn", case)
    time, opening = results.history["time"], results.history["well.opening"]
    truth, length = exact.pkn(case, height, time), _reach(results, "x")
    for label, least in (("a length of 5 H", 2.5), ("a half length of 5 H", 5)):
        long = truth.length >= least * height
        bench.within(f"from {label} on: length", (length / truth.length - 1)[long], 0.1)
        bench.within(f"from {label} on: opening", (opening / truth.opening - 1)[long], 0.1)
    bench.note("at the end: height over H", 2 * _reach(results, "y")[-1] / height)
    bench.note("at the end: seconds", results.summary["wall_time"])
    with bench.figure("pkn", *GROWTH_AXES[:2], ("x (m)", "y (m)")) as panels:
        pairs = (length, truth.length), (1e3 * opening, 1e3 * truth.opening)
        for panel, (ours, theirs) in zip(panels, pairs, strict=False):
            panel.plot(time, ours, label="computed")
            panel.plot(time, theirs, label="Nordgren", **REFERENCE)
        x, y, width = (results.cracks[name] for name in ("x", "y", "opening"))
        image = panels[2].tricontourf(np.r_[x, x], np.r_[y, -y], 1e3 * np.r_[width, width], 20)
        panels[2].figure.colorbar(image, label="opening (mm)")
        panels[2].set_aspect("equal", "datalim")


def wu(bench: Bench) -> None:
    """Wu et al.'s experiment: a crack between a higher stress above and a lower one below.

    `wu.toml`: L starts at 3.5 mm and doubles with N = 7; L/h = 2. Nothing is fitted. The extents
    are those of the crack's points, at the four measured times from 60 s on. L is 7 mm from
    150 s on, and so about as large as the way that the crack goes into the upper layer.
    """
    results = bench.run("wu", bench.case("benchmarks/wu", {"output.frames": 22}))
    times, *measured = np.transpose(WU)
    reach = {"up": _reach(results, "y") - 1, "down": _reach(results, "y", -1) + 1}
    reach["sideways"] = _reach(results, "x")
    with bench.figure("wu", ("time (s)", "extent (mm)")) as (panel,):
        for (name, ours), theirs in zip(reach.items(), measured, strict=True):
            error = 1e3 * np.interp(times, results.times, ours) / theirs - 1
            bench.within(f"from 60 s on: {name}", error, 0.15)
            (line,) = panel.plot(results.times, 1e3 * ours, label=name)
            panel.plot(times, theirs, "o", color=line.get_color())
        panel.set(title="Lines are computed, and dots measured")
    bench.note("at the end: seconds", results.summary["wall_time"])

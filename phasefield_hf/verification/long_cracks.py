"""Cracks that grow to many times their first size."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare
from phasefield_hf.verification.kgd_cases import START, Keys, leaking, pumped, tight

#: The time, and how far the outline reaches up, down and to the mean of both sides, in mm. From
#: the outlines of Wu et al. (2008) among PyFrac's examples.
WU = [(60, 30.0, 46.3, 39.7), (144, 34.3, 94.7, 67.1), (376, 34.3, 132.9, 97.2)]
WU += [(665, 34.7, 163.7, 123.1)]


def doubling(bench: Bench) -> None:
    """KGD cracks grown to 16 times their length, while L doubles.

    L starts at 0.02 = a0 / 12.5, with L/h = 2 and 16 steps; N is `phase_field.resolution`. With
    leak-off, Km = 2, and Dontsov's solution is compared at the end.
    """
    with bench.figure("doubling", *GROWTH_AXES * 2, rows=2) as panels:
        for resolution in (10, 20, 40) if bench.thorough else (10,):
            keys = centred(120, START, mirrored=True) | {"fluid.bulk_modulus": None}
            keys |= {"time.steps": 16, "phase_field.resolution": resolution}
            base, label = tight(bench, keys), f"N = {resolution}"
            for km, row in ((30, panels[:3]), (0.3, panels[3:])):
                case = tight(bench, keys | pumped(base, km, 16 * START))
                results = bench.run(f"doubling-{resolution}-{km}", case)
                time = results.history["time"]
                truth = (
                    exact.kgd_toughness(case, time)
                    if km == 30
                    else exact.kgd_transition(case, time, km)
                )
                for name, error in compare(row, label, case, results, truth).items():
                    bench.within(f"Km = {km}, {label}: {name}", error, 0.035)
                row[0].set(title=f"Km = {km}")
            case = tight(bench, keys | leaking(base, 2, 1e-3, 16 * START)[0])
            end = bench.run(f"doubling-{resolution}-leak", case).history
            kept = end["crack_volume"][-1] / end["injected_volume"][-1]
            errors = (
                end["crack_length"][-1] / (32 * START),
                kept / exact.dontsov(2, 1e-3)["efficiency"],
            )
            for name, ratio in zip(("half length", "efficiency"), errors, strict=True):
                bench.within(f"leak-off, {label}: {name}", ratio - 1, 0.035)


def penny_viscous(bench: Bench) -> None:
    """A viscosity-dominated penny under 30 MPa, grown to 31 times its radius.

    `penny_viscous.toml`: L starts at a fifth of the radius and doubles with N = 10; L/h = 2, 20
    steps. The first row is at 8 times the first radius. PyFrac takes about 50 s for this case.
    """
    case = bench.case("benchmarks/penny_viscous")
    results = bench.run("penny-viscous", case)
    truth = exact.penny_viscosity(case, results.history["time"])
    with bench.figure("penny-viscous", ("time (s)", "radius (m)"), GROWTH_AXES[1]) as panels:
        errors = compare(panels, "computed", case, results, truth)
    for name, label, limit in (
        ("half length", "radius", 0.03),
        ("centre opening", "opening", 0.05),
    ):
        bench.within(f"all rows: {label}", errors[name], limit)
        bench.within(f"at the end: {label}", errors[name][-1], limit)
    bench.note("at the end: seconds", results.summary["wall_time"])


def _reach(results: Results, axis: int, sign: int) -> NDArray:
    """At each frame, the furthest that the crack's points go along an axis."""
    frames = range(len(results.times))
    return np.array([(sign * results.cracks_at(k)["xyz"[axis]]).max() for k in frames])


def pkn(bench: Bench) -> None:
    """A viscous crack in a layer of height H, grown to a length of 7 H, against Nordgren.

    `examples/layers_3d.toml` with 10 MPa more stress beside the layer, 0.1 Pa s, next to no
    toughness, L = H / 10 and L/h = 2. The length is that of the crack's points.
    """
    keys: Keys = {"rock.fracture_toughness": 2e5, "fluid.viscosity": 0.1, "phase_field.length": 0.2}
    keys |= {f"region.0.sigma_{axes}": 30e6 for axes in ("xx", "yy", "zz")}
    keys |= {"crack.0.radius": 1.0, "domain.size": [30, 30, 30], "domain.infinite": True}
    keys |= {"time.end": 150, "time.steps": 10, "output.frames": 10, "output.report": False}
    case = bench.case("examples/layers_3d", keys)
    results = bench.run("pkn", case)
    time, opening = results.history["time"], results.history["well.opening"]
    truth, length = exact.pkn(case, 2.0, time), _reach(results, 0, 1)
    long = truth.length >= 5
    bench.within("from a length of 5 H on: length", (length / truth.length - 1)[long], 0.1)
    bench.within("from a length of 5 H on: opening", (opening / truth.opening - 1)[long], 0.1)
    bench.note("at the end: height over H", _reach(results, 1, 1)[-1])
    with bench.figure("pkn", *GROWTH_AXES[:2]) as panels:
        pairs = (length, truth.length), (1e3 * opening, 1e3 * truth.opening)
        for panel, (ours, theirs) in zip(panels, pairs, strict=True):
            panel.plot(time, ours, label="computed")
            panel.plot(time, theirs, label="Nordgren", **REFERENCE)


def wu(bench: Bench) -> None:
    """Wu et al.'s experiment: a crack between a higher stress above and a lower one below.

    `wu.toml`: L starts at 3.5 mm and doubles with N = 7; L/h = 2. Nothing is fitted. The extents
    are those of the crack's points, at the four measured times from 60 s on.
    """
    results = bench.run("wu", bench.case("benchmarks/wu", {"output.frames": 22}))
    times, *measured = np.transpose(WU)
    reach = {"up": _reach(results, 1, 1) - 1, "down": _reach(results, 1, -1) + 1}
    reach["sideways"] = _reach(results, 0, 1)
    with bench.figure("wu", ("time (s)", "extent (mm)")) as (panel,):
        for (name, ours), theirs in zip(reach.items(), measured, strict=True):
            error = 1e3 * np.interp(times, results.times, ours) / theirs - 1
            bench.within(f"from 60 s on: {name}", error, 0.15)
            (line,) = panel.plot(results.times, 1e3 * ours, label=name)
            panel.plot(times, theirs, "o", color=line.get_color())
        panel.set(title="Lines are computed, and dots measured")

"""The paper's KGD example with its own model: where its error comes from, and why it jumps."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, Keys, along_crack
from phasefield_hf.verification.growth import GROWTH_AXES, QUANTITIES, Errors, compare, judge
from phasefield_hf.verification.kgd_cases import START, paper_kgd
from phasefield_hf.verification.toughness import AT_ONE_SECOND

#: The half length, the opening and the pressure go with these powers of the crack's volume.
POWERS = (2 / 3, 1 / 3, -1 / 3)
SPANS = (AT_ONE_SECOND, 2)


def roughness(case: Case, history: dict[str, NDArray], since: float) -> tuple[float, float]:
    """The most cells by which a tip outruns the exact one in a step, and the largest fall of the
    well's pressure in one."""
    assert case.phase_field is not None
    time, pressure = history["time"], history["well.pressure"]
    lead = np.diff(history["crack_length"] / 2 - exact.kgd_toughness(case, time).length)
    late, size = time[1:] >= since, case.phase_field.length / case.mesh.refinement
    return lead[late].max() / size, (1 - pressure[1:] / pressure[:-1])[late].max()


def _against_tougher(case: Case, results: Results) -> Errors:
    """A row of broken cells dissipates Gc (1 + h / 2 L)."""
    energy = (case.rock.fracture_energy or 0) * (1 + 1 / (2 * case.mesh.refinement))
    tougher = replace(case, rock=replace(case.rock, fracture_energy=energy))
    return compare([], "", case, results, exact.kgd_toughness(tougher, results.history["time"]))


def kgd_paper(bench: Bench) -> None:
    """The paper's KGD example with its own model, and where its opening holds.

    A quarter of `kgd.toml` with `mesh.window`, in the paper's 250 steps and with L/h = 5. The
    quick level has 10 steps, L/h = 4 and `solver.tolerance = 0.003`.
    """
    brief = {"time.steps": 10, "mesh.refinement": 4, "solver.tolerance": 3e-3}
    worst = []
    with bench.figure("kgd-paper", *GROWTH_AXES) as panels:
        for length, keys in [(0.02, {}), (0.01, {})] if bench.thorough else [(0.02, brief)]:
            case = paper_kgd(bench, length, 5, keys)
            label = f"L = {length}, {case.time.steps} steps"
            name = f"kgd-paper-L{length}-r{case.mesh.refinement:g}"
            results = bench.run(name, case, balanced=False)
            truth = exact.kgd_toughness(case, results.history["time"])
            errors, growth = compare(panels, label, case, results, truth), truth.length / START
            judge(bench, label, errors, growth, AT_ONE_SECOND, (0.1, 0.08, 0.15), (0.15, 0.11, 0))
            worst.append([[np.abs(e[growth >= k]).max() for e in errors.values()] for k in SPANS])
            if bench.thorough:
                lead, fall = roughness(case, results.history, 1.0)
                since = f"{label}, from 1 s on: a step's"
                bench.at_most(f"{since} lead on the exact tip, in h", lead, 2)
                bench.within(f"{since} fall of pressure", fall, 0.04)
    falls = np.divide(worst[1], worst[0]) if bench.thorough else []
    for span, ratios in zip(SPANS, falls, strict=False):
        for name, ratio in zip(errors, ratios, strict=True):
            check = f"from {span:g} a0 on, error at L = 0.01 over that at 0.02: {name}"
            bench.at_most(check, ratio, 1, 1.5 * (span == 2))
    line, truth = along_crack(case, results), exact.kgd_toughness(case, np.array(4.0))
    with bench.figure("two-openings", ("x (m)", "opening at 4 s (mm)")) as (panel,):
        panel.axvspan(0, START, color="#e6eaee", label="initial crack")
        panel.plot(line["s"], 1e3 * line["opening"], label="pointwise")
        panel.plot(line["s"], 1e3 * line["opening_integral"], label="integral")
        expected = exact.sneddon_opening(case.rock, truth.pressure, truth.length, line["s"])
        panel.plot(line["s"], 1e3 * expected, label="exact", **REFERENCE)
    grown = (line["s"] > 0.4) & (line["s"] < 0.8)
    ratio = np.median(line["opening"][grown] / line["opening_integral"][grown])
    bench.note(f"{label}: pointwise over integral opening in the grown crack", ratio)


def kgd_causes(bench: Bench) -> None:
    """The error of the paper's KGD example against the tougher crack, by its causes.

    Means from 2 to 4 s, of the run of `kgd-paper` at L = 0.02. The box's share is what a box of
    200 m changes, and the drainage's what `permeability = "printed"` does. Those of the fluid are
    what its volume changes in the exact solution. The rest is what these four leave.
    """
    variants: dict[str, tuple[str, Keys]] = {
        "": ("the preset", {}),
        "-wide": ("a box of 200 m", {"domain.size": [100, 100]}),
        "-printed": ("as printed", {"model.permeability": "printed"}),
    }
    means, histories = [], []
    with bench.figure("kgd-causes", *GROWTH_AXES) as panels:
        for suffix, (label, keys) in variants.items():
            case = paper_kgd(bench, 0.02, 5, keys)
            results = bench.run(f"kgd-paper-L0.02-r5{suffix}", case, balanced=False)
            compare(
                panels, label, case, results, exact.kgd_toughness(case, results.history["time"])
            )
            late = results.history["time"] >= 2
            means.append(np.mean([e[late] for e in _against_tougher(case, results).values()], 1))
            histories.append(results.history)
    pumped, crack, *others = (
        histories[0][f"{name}_volume"][late, None]
        for name in ("injected", "crack", "leaked", "compressed")
    )
    whole = crack + sum(others)
    causes = {
        "the box of 20 m": means[0] - means[1],
        "the added drainage": means[0] - means[2],
        "fluid that the storage term makes": np.power(whole / pumped, POWERS).mean(axis=0) - 1,
        "fluid that leaks or is compressed": np.power(crack / whole, POWERS).mean(axis=0) - 1,
    }
    rows = {"in all": means[0], **causes, "the rest": means[0] - sum(causes.values())}
    for cause, shares in (rows | {"in all, as printed": means[2]}).items():
        for name, share in zip(QUANTITIES, shares, strict=True):
            bench.within(f"{cause}: {name}", share)


def kgd_jumps(bench: Bench) -> None:
    """The paper's KGD fracture with its printed permeability, and with a band that drains.

    A small case: the paper's steps to 2 s, with L = 0.03 and L/h = 2.5.
    """
    with bench.figure("kgd-jumps", GROWTH_AXES[0], GROWTH_AXES[2]) as panels:
        for label, law, limit in (("as printed", "printed", np.inf), ("drained", "band", 0.04)):
            keys = {"time.end": 2, "time.steps": 125, "model.permeability": law}
            case = paper_kgd(bench, 0.03, 2.5, keys)
            history = bench.run(f"kgd-jumps-{law}", case, balanced=False).history
            lead, fall = roughness(case, history, 1.0)
            bench.note(f"{label}, from 1 s on: a step's lead on the exact tip, in h", lead)
            bench.within(f"{label}, from 1 s on: a step's fall of pressure", fall, limit)
            panels[0].plot(history["time"], history["crack_length"] / 2, label=label)
            panels[1].plot(history["time"], history["well.pressure"] / 1e6, label=label)
        time = np.linspace(0.5, 2, 50)
        truth = exact.kgd_toughness(case, time)
        panels[0].plot(time, truth.length, label="exact", **REFERENCE)
        panels[1].plot(time, truth.pressure / 1e6, **REFERENCE)

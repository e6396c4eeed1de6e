"""The paper's KGD example with its own model, and why its printed permeability makes it jump."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case, Simulation
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, along_crack, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge
from phasefield_hf.verification.kgd_cases import START
from phasefield_hf.verification.toughness import AT_ONE_SECOND

HALF = centred(20, START, mirrored=True)
SPANS = (AT_ONE_SECOND, 2)


def roughness(case: Case, history: dict[str, NDArray], since: float) -> tuple[float, float]:
    """The most cells by which a tip outruns the exact one in a step, and the largest fall of the
    well's pressure in one."""
    assert case.phase_field is not None
    time, pressure = history["time"], history["well.pressure"]
    lead = np.diff(history["crack_length"] / 2 - exact.kgd_toughness(case, time).length)
    late, size = time[1:] >= since, case.phase_field.length / case.mesh.refinement
    return lead[late].max() / size, (1 - pressure[1:] / pressure[:-1])[late].max()


def kgd_paper(bench: Bench) -> None:
    """The paper's KGD example with its own model, and where its opening holds.

    Half of `kgd.toml`, with the paper's 250 steps and L/h = 5. The quick level has 10 steps,
    L/h = 4 and `solver.tolerance = 0.003`. The tougher crack is the exact one with the
    Gc (1 + h / 2 L) that a row of broken cells dissipates.
    """
    brief = {"time.steps": 10, "mesh.refinement": 4, "solver.tolerance": 3e-3}
    worst = []
    with bench.figure("kgd-paper", *GROWTH_AXES) as panels:
        for length, keys in [(0.02, {}), (0.01, {})] if bench.thorough else [(0.02, brief)]:
            case = bench.case("benchmarks/kgd", HALF | keys | {"phase_field.length": length})
            name, label = f"L{length}-n{case.time.steps}", f"L = {length}, {case.time.steps} steps"
            results = bench.run(f"kgd-paper-{name}", case, balanced=False)
            truth = exact.kgd_toughness(case, results.history["time"])
            errors, growth = compare(panels, label, case, results, truth), truth.length / START
            judge(bench, label, errors, growth, AT_ONE_SECOND, (0.1, 0.08, 0.15), (0.15, 0.11, 0))
            worst.append([[np.abs(e[growth >= k]).max() for e in errors.values()] for k in SPANS])
            energy = (case.rock.fracture_energy or 0) * (1 + 1 / (2 * case.mesh.refinement))
            tougher = replace(case, rock=replace(case.rock, fracture_energy=energy))
            truth = exact.kgd_toughness(tougher, results.history["time"])
            for name, error in compare([], label, case, results, truth).items():
                bench.within(
                    f"{label}, against the tougher crack, from 2 a0 on: {name}", error[growth >= 2]
                )
            if bench.thorough:
                lead, fall = roughness(case, results.history, 1.0)
                bench.at_most(
                    f"{label}, from 1 s on: a step's lead on the exact tip, in h", lead, 2
                )
                bench.within(f"{label}, from 1 s on: a step's fall of pressure", fall, 0.04)
    falls = np.divide(worst[1], worst[0]) if bench.thorough else []
    for span, ratios in zip(SPANS, falls, strict=False):
        for name, ratio in zip(errors, ratios, strict=True):
            check = f"from {span:g} a0 on, error at L = 0.01 over that at 0.02: {name}"
            bench.at_most(check, ratio, 1, 1.4 * (span == 2))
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


def kgd_jumps(bench: Bench) -> None:
    """The paper's KGD fracture with its printed permeability, and with a band that drains.

    A small case: half of `kgd.toml` to 2 s in the paper's steps, with L = 0.03 and L/h = 2.5.
    """
    keys = {"phase_field.length": 0.03, "mesh.refinement": 2.5, "time.end": 2, "time.steps": 125}
    with bench.figure("kgd-jumps", GROWTH_AXES[0], GROWTH_AXES[2]) as panels:
        for label, law, limit in (("as printed", "printed", np.inf), ("drained", "band", 0.04)):
            case = bench.case("benchmarks/kgd", HALF | keys | {"model.permeability": law})
            simulation = Simulation(case)
            rows = [simulation.step() for _ in range(case.time.steps)]
            history = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            lead, fall = roughness(case, history, 1.0)
            bench.note(f"{label}, from 1 s on: a step's lead on the exact tip, in h", lead)
            bench.within(f"{label}, from 1 s on: a step's fall of pressure", fall, limit)
            panels[0].plot(history["time"], history["crack_length"] / 2, label=label)
            panels[1].plot(history["time"], history["well.pressure"] / 1e6, label=label)
        time = np.linspace(0.5, 2, 50)
        truth = exact.kgd_toughness(case, time)
        panels[0].plot(time, truth.length, label="exact", **REFERENCE)
        panels[1].plot(time, truth.pressure / 1e6, **REFERENCE)

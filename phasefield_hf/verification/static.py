"""Pressurised cracks that do not grow."""

from typing import Any

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import DEFAULT_MODEL, REFERENCE, Bench, along_crack
from phasefield_hf.verification.kgd_cases import STIFF

OPENING_AXES = ("x (m)", "opening (mm)")


def sneddon_run(
    bench: Bench,
    panel: Any,
    model: str,
    length: float,
    refinement: int,
    angle: float = 0.0,
    rock: dict[str, Any] | None = None,
) -> dict[str, float]:
    """Draw one Sneddon crack, and return the errors of its centre, profile and volume."""
    keys = {"phase_field.length": length, "mesh.refinement": refinement, "mesh.angle": angle}
    case = bench.case("benchmarks/sneddon", keys | {"model.preset": model} | (rock or {}))
    name = f"sneddon-{model}-L{length:g}-r{refinement}-a{angle:g}"
    results = bench.run(name + f"-nu{case.rock.poissons_ratio}" * bool(rock), case)
    pressure, half = case.cracks[0].pressure or 0.0, np.ptp(case.cracks[0].points) / 2
    line, x = along_crack(case, results), np.linspace(-half, half, 401)
    if not panel.lines:
        truth = 1e3 * exact.sneddon_opening(case.rock, pressure, half, x)
        panel.plot(x, truth, label="Sneddon", **REFERENCE)
    label = f"{model}, L = {length:g}, L/h = {refinement}, {angle:g}°"
    panel.plot(line["s"], 1e3 * line["opening"], label=label)
    inner = np.abs(line["s"]) < 0.9 * half
    expected = exact.sneddon_opening(case.rock, pressure, half, line["s"][inner])
    centre = exact.sneddon_opening(case.rock, pressure, half)
    volume = exact.sneddon_volume(case.rock, pressure, half)
    return {
        "centre": results.history["centre.opening"][-1] / centre - 1,
        "profile": np.linalg.norm(line["opening"][inner] - expected) / np.linalg.norm(expected),
        "volume": results.history["crack_volume"][-1] / volume - 1,
    }


def sneddon_paper(bench: Bench) -> None:
    """Sneddon's crack with the paper's model: convergence in L, and turned cells.

    `sneddon.toml`. The profile's error is its L2 norm over |x| < 0.9 a.
    """
    with bench.figure("sneddon-paper", OPENING_AXES, OPENING_AXES) as (first, second):
        errors = [sneddon_run(bench, first, "paper", length, 5) for length in (0.02, 0.01, 0.005)]
        bench.within("L = 0.005, L/h = 5: centre opening", errors[-1]["centre"], 0.02)
        bench.within("L = 0.005, L/h = 5: profile", errors[-1]["profile"], 0.03)
        profile = np.array([error["profile"] for error in errors])
        bench.at_most(
            "L = 0.02, 0.01, 0.005: profile error at L over that at 2 L",
            max(profile[1:] / profile[:-1]),
            1,
        )
        errors = [sneddon_run(bench, second, "paper", 0.01, 10, angle) for angle in (0, 33.7, 45)]
        for angle, error in zip((33.7, 45), errors[1:], strict=True):
            change = (1 + error["centre"]) / (1 + errors[0]["centre"]) - 1
            bench.within(f"L = 0.01, L/h = 10: centre at {angle:g} degrees against 0", change, 0.05)


def sneddon(bench: Bench) -> None:
    """Sneddon's crack with the default model, on cells at three angles.

    `sneddon.toml` in infinite rock, with L = 0.01 and L/h = 5. The other rock has E = 40 GPa and
    nu = 0.3. The last row has the paper's fixed box of 20 m instead.
    """
    infinite = {"domain.infinite": True}
    with bench.figure("sneddon", OPENING_AXES, OPENING_AXES) as panels:
        rocks = {"cells": infinite, "other rock, cells": infinite | STIFF}
        for panel, (label, rock) in zip(panels, rocks.items(), strict=True):
            for angle in (0, 33.7, 45):
                error = sneddon_run(bench, panel, "default", 0.01, 5, angle, rock)
                for name in ("centre", "volume"):
                    bench.within(f"{label} at {angle:g} degrees: {name}", error[name], 0.003)
        error = sneddon_run(bench, panels[0], "default", 0.01, 5)
    for name in ("centre", "volume"):
        bench.within(f"fixed box: {name}", error[name])


def collinear(bench: Bench) -> None:
    """Two equal cracks on one line.

    Each has a half length of 0.5 m, with L = 0.01 and L/h = 3.
    """
    rows = exact.table("two_collinear_cracks")
    half, pressure, measured = 0.5, 1e6, []
    used = rows if bench.thorough else rows[:3:2]
    for row in used:
        spacing = row["centre_spacing_over_a"]
        centres = 20 + spacing * half / 2 * np.array([-1, 1])
        lines = [[[x - half, 20], [x + half, 20]] for x in centres.tolist()]
        keys = {"crack": [{"points": line, "pressure": pressure} for line in lines]}
        sizes = {"domain.size": [40, 40], "phase_field.length": 0.01, "mesh.refinement": 3}
        probe = {"probe.0.point": [float(centres[0]), 20]}
        case = bench.case("benchmarks/sneddon", DEFAULT_MODEL | keys | sizes | probe)
        history = bench.run(f"collinear-{spacing:g}", case).history
        opening = history["centre.opening"][-1] / exact.sneddon_opening(case.rock, pressure, half)
        volume = history["crack_volume"][-1] / (2 * exact.sneddon_volume(case.rock, pressure, half))
        label = f"centres {spacing:g} a apart"
        bench.within(f"{label}: centre opening", opening / row["w_centre"] - 1, 0.02)
        bench.within(f"{label}: volume", volume / row["volume"] - 1, 0.02)
        measured.append(volume)
    axes = ("spacing of centres / a", "volume over a lone crack's")
    with bench.figure("collinear", axes) as (panel,):
        panel.plot(rows["centre_spacing_over_a"], rows["volume"], label="exact", **REFERENCE)
        panel.plot(used["centre_spacing_over_a"], measured, "o", label="computed")

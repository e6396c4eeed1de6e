"""Halve and double each constant of the models, and write how far the results move.

    python benchmarks/constants.py TABLE.csv [CONSTANT ...]

The cases are the quick benchmarks on coarse cells, and others that meet what those never do: a
turn, a crossing, a junction, a dry tip, a loose block, a hole and a gel. A constant that moves none
of them is also set to 0. The table has the largest relative change in each case, and inf where the
run failed. A constant that it has already is not run again.
"""

import csv
import sys
from dataclasses import fields
from pathlib import Path
from unittest.mock import patch

import numpy as np

from phasefield_hf import Case, Simulation, SolverError, load_case
from phasefield_hf.models.constants import Constants
from phasefield_hf.models.recipe import recipe_of
from phasefield_hf.verification.bench import DEFAULT_MODEL, centred
from phasefield_hf.verification.checks import code
from phasefield_hf.verification.exact import data

#: The cases that are no quick benchmark, and the constants that each is run for.
HARDER = {
    "dry tip": "void_compliance unresolved_length fluid_ahead speed_memory band_compliance "
    "shortest_crack",
    "turning": "damage_reach tracked_damage kink_window hoop_radius least_turn wake_distance "
    "blunting_turn blunt_allowance",
    "crossing": "crossing_sight crossing_leap stuck_weight",
    "hole": "seed_length",
    "storage": "well_stiffness",
    "gel": "least_shear_rate",
    "network": "junction_onset junction_full friction_margin",
    "kgd-paper": "initial_force conducting_damage hysteresis broken_margin well_radius",
}
#: A relative change below this is none.
NOTHING = 1e-4

SNEDDON = {"phase_field.length": 0.04, "mesh.refinement": 3, "mesh.angle": 33.7}
INJECTION = {"phase_field.length": 0.1, "mesh.refinement": 2, "time.end": 1.0, "time.steps": 6}
COARSE = {"phase_field.length": 0.04, "mesh.refinement": 2, "time.end": 1.6, "time.steps": 4}
KGD = centred(40, 0.25, mirrored=True) | COARSE
VISCOUS = KGD | {"fluid.viscosity": 1.0, "time.end": 4.0}
BLOCK = [[[19.4, y], [20.6, y]] for y in (20, 20.6)] + [
    [[x, 19.8], [x, 20.8]] for x in (19.6, 20.4)
]
NETWORK = centred(40, 0.25) | COARSE | {"phase_field.length": 0.08, "phase_field.propagate": False}
NETWORK |= {"crack": [{"points": line} for line in BLOCK], "fluid.viscosity": 1e-3, "time.steps": 1}
GEL = {"fluid": {"consistency": 1.0, "flow_index": 0.5, "pore_viscosity": 1e-3}}
SHEARED = {"in_situ.sigma_xx": 1e7, "in_situ.sigma_yy": 1e7, "in_situ.sigma_xy": 7e6}


def stress(largest: float, least: float) -> dict[str, float]:
    return {"in_situ.sigma_xx": largest, "in_situ.sigma_yy": least}


CASES = {
    "sneddon": ("benchmarks/sneddon", SNEDDON | DEFAULT_MODEL),
    "mandel": ("benchmarks/mandel", {"time.steps": 10}),
    "injection": ("benchmarks/injection", INJECTION | DEFAULT_MODEL),
    "kgd": ("benchmarks/kgd_tight", KGD),
    "viscous": ("benchmarks/kgd_tight", VISCOUS | stress(3e7, 3e7)),
    "penny": ("benchmarks/penny", {"phase_field.length": 0.25, "domain.size": [4, 24, 4]}),
    "friction": ("benchmarks/sneddon", SNEDDON | DEFAULT_MODEL | SHEARED),
    "dry tip": ("benchmarks/kgd_tight", VISCOUS | stress(1e5, 1e5) | {"time.end": 2.0}),
    "turning": ("examples/turning", COARSE | {"phase_field.length": 0.06, "time.end": 1.2}),
    "crossing": ("examples/crossing", {"mesh.refinement": 2, "time.end": 21.0, "time.steps": 4}),
    "network": ("benchmarks/kgd_tight", NETWORK | stress(1.2e6, 1e6)),
    "hole": ("benchmarks/hole", {"time.end": 70, "time.steps": 2}),
    "storage": (
        "benchmarks/kgd_tight",
        VISCOUS | stress(3e7, 3e7) | {"injection.0.storage": 1e-12},
    ),
    "gel": ("benchmarks/kgd_tight", KGD | stress(3e7, 3e7) | GEL),
    "sneddon-paper": ("benchmarks/sneddon", SNEDDON),
    "injection-paper": ("benchmarks/injection", INJECTION),
    "kgd-paper": ("benchmarks/kgd", KGD | {"domain.size": [10, 40], "solver.tolerance": 3e-3}),
}


def results(case: Case, changes: dict[str, float]) -> np.ndarray:
    """At the end: the cracks' size, volume and extent, and the parting of the faces and the net
    pressure at the well or the centre."""
    recipe = recipe_of(case)
    scaled = {
        name: getattr(recipe.laws.constants, name) * factor for name, factor in changes.items()
    }
    with patch("phasefield_hf.mesh.build.suits_layers", return_value=False):
        simulation = Simulation(case, _recipe=recipe.with_constants(**scaled))
    while not simulation.finished:
        row = simulation.step()
    probe = "well" if "well.pressure" in row else "centre"
    values = [value for column, value in row.items() if column.startswith("crack_")]
    moved = np.hypot(row.get(f"{probe}.opening", 0), row.get(f"{probe}.slip", 0))
    values += [moved, row[f"{probe}.pressure"] - case.in_situ.sigma_yy]
    return np.array([*values, np.ptp(simulation.cracks()["x"]) if case.propagates else 0])


def effects(name: str, factor: float, cases: dict[str, Case], base: dict) -> dict[str, float]:
    changes = {}
    for title, case in cases.items():
        if name in HARDER.get(title, name).split():
            try:
                moved = results(case, {name: factor}) - base[title]
            except (SolverError, ZeroDivisionError):
                moved = np.inf
            changes[title] = np.abs(moved / np.where(base[title], base[title], 1)).max()
    return changes


def main(table: Path, names: list[str]) -> None:
    cases = {k: load_case(data(f"{file}.toml"), keys) for k, (file, keys) in CASES.items()}
    base = {title: results(case, {}) for title, case in cases.items()}
    done = [line.split(",")[0] for line in table.read_text().splitlines()] if table.exists() else []
    with table.open("a", newline="", buffering=1) as file:
        writer = csv.DictWriter(file, ["constant", "factor", *CASES, "code"], lineterminator="\n")
        if not done:
            writer.writeheader()
        for name in names or [field.name for field in fields(Constants)]:
            if name in done:
                continue
            found = {factor: effects(name, factor, cases, base) for factor in (0.5, 2)}
            if max(max(changes.values()) for changes in found.values()) < NOTHING:
                found[0] = effects(name, 0, cases, base)
            for factor, changes in found.items():
                row = {title: f"{change:.2g}" for title, change in changes.items()}
                writer.writerow(row | {"constant": name, "factor": factor, "code": code()})


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])

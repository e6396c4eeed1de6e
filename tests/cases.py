"""Small cases for the solver's tests, as overrides of the shipped ones."""

import numpy as np

from phasefield_hf import Simulation, load_case
from phasefield_hf.verification.bench import centred
from phasefield_hf.verification.exact import data

#: Half a KGD crack, which grows from 50 L to 52 L.
LONG = centred(40, 0.75, mirrored=True) | {"phase_field.length": 0.015, "mesh.refinement": 4.5}
LONG |= {"time.end": 2.1, "time.steps": 3, "injection.0.schedule": [[0, 3.5e-4], [0.7, 1.3e-5]]}


def shipped(name, overrides=None):
    return load_case(data(f"{name}.toml"), overrides or {})


def static(overrides=None, angle=0.0):
    """A default-model crack of half length 0.5 = 12.5 L under 1 MPa."""
    keys = centred(40, 0.5, angle) | {"model.preset": None, "phase_field.length": 0.04}
    del keys["injection.0.point"]
    return shipped("benchmarks/sneddon", keys | {"mesh.refinement": 3} | (overrides or {}))


def growing(overrides=None):
    """Half a KGD crack, which grows from 6 L to 14 L."""
    keys = centred(40, 0.25, mirrored=True) | {"phase_field.length": 0.04}
    keys |= {"time.end": 1.6, "time.steps": 8}
    return shipped("benchmarks/kgd_tight", keys | (overrides or {}))


def solve(case, model=None):
    """The finished simulation, and its history as arrays."""
    simulation, rows = Simulation(case, model=model), []
    while not simulation.finished:
        rows.append(simulation.step())
    return simulation, {name: np.array([row[name] for row in rows]) for name in rows[0]}

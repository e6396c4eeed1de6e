"""Penny-shaped cracks, solved with axial symmetry."""

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, Keys
from phasefield_hf.verification.growth import GROWTH_AXES, compare

#: Dontsov's (2016) equations, marched to 600 s: the radius, the centre opening and the efficiency.
#: They are for 5 l/s of 5 mPa s, E = 25 GPa, nu = 0.25, K_Ic = 1.5 MPa m^0.5 and this C_L.
MARCHED, CARTER = (26.94, 1.020e-3, 0.454), 1e-5
LIMITS = {"half length": ("radius", 0.015), "centre opening": ("opening", 0.02)}


def all_regimes() -> Keys:
    """Carter's law holds for a thin skin, and a drive that the net pressure does not change."""
    drive, porosity, modulus, viscosity = 200e6, 0.25, 2.2e9, 5e-3
    rock = {"youngs_modulus": 25e9, "poissons_ratio": 0.25, "fracture_toughness": 1.5e6}
    rock["permeability"] = float(np.pi * viscosity * (CARTER / drive) ** 2 * modulus / porosity)
    return {
        "domain.size": [200, 200],
        "rock": rock | {"porosity": porosity},
        "fluid": {"viscosity": viscosity, "bulk_modulus": modulus},
        "in_situ": {"sigma_xx": drive + 5e6, "sigma_yy": drive},
        "phase_field.length": 0.1,
        "crack.0.points": [[0, 0], [1, 0]],
        "injection.0.rate": 5e-3,
        "time": {"end": 600, "steps": 30},
    }


def penny_axial(bench: Bench) -> None:
    """The axisymmetric penny, where viscosity, toughness and all three with leak-off govern.

    `penny_axial.toml`: PyFrac's case, grown thirtyfold with N = 25, L/h = 2 and 20 steps. Its first
    row is at 8 times the first radius. For toughness the fluid has 1e-9 Pa s, and Gc = 400 J/m2.
    "All regimes" has Km = 1.5 and loses half its fluid. It is compared at its end, and leaks
    through its pores or by Carter's coefficient.
    """
    tough = {"fluid.viscosity": 1e-9, "rock.fracture_energy": 400, "time.end": 16}
    limits = {"viscosity": ({}, exact.penny_viscosity), "toughness": (tough, exact.penny_toughness)}
    axes = ("time (s)", "radius (m)"), GROWTH_AXES[1]
    with bench.figure("penny-axial", *axes * 2, rows=2) as panels:
        for k, (name, (keys, solution)) in enumerate(limits.items()):
            case = bench.case("benchmarks/penny_axial", keys)
            results = bench.run(f"penny-axial-{name}", case)
            truth = solution(case, results.history["time"])
            errors = compare(panels[2 * k : 2 * k + 2], name, case, results, truth)
            for key, (label, limit) in LIMITS.items():
                bench.within(f"{name}, all rows: {label}", errors[key], limit)
    given: dict[str, float | None] = {"in_situ.sigma_xx": 35e6, "in_situ.sigma_yy": 30e6}
    given |= {"rock.permeability": None, "rock.leak_off_coefficient": CARTER}
    for name, more in {"all regimes": {}, "all regimes, Carter": given}.items():
        case = bench.case("benchmarks/penny_axial", all_regimes() | more)
        history = bench.run("penny-axial-" + ("carter" if more else "all"), case).history
        efficiency = history["crack_volume"][-1] / history["injected_volume"][-1]
        ours = np.sqrt(history["crack_area"][-1] / np.pi), history["well.opening"][-1], efficiency
        labels = *LIMITS.values(), ("efficiency", 0.02)
        for (label, limit), value, marched in zip(labels, ours, MARCHED, strict=True):
            bench.within(f"{name}: {label}", value / marched - 1, limit)

"""Thin layers in 3D."""

from typing import Any

import numpy as np

from phasefield_hf import Case, load_case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench
from phasefield_hf.verification.patches import AS_LAYER
from phasefield_hf.verification.spatial import TILTED

#: In MPa, on a disc of radius 1 m: the effective normal stress, and the shear that friction leaves.
NORMAL, DROP = 10.0, 2.0


def sheared_disc(length: float, refinement: float) -> Case:
    """Half of one, which lies normal to y and slips along x."""
    keys = TILTED | AS_LAYER | {"crack.0.normal": [0, 1, 0], "crack.0.pressure": 0.0}
    keys |= {f"in_situ.sigma_{axes}": 1e6 * NORMAL for axes in ("xx", "yy", "zz")}
    keys |= {"in_situ.sigma_xy": 1e6 * (0.6 * NORMAL + DROP), "output.report": False}
    keys |= {"phase_field.length": length, "mesh.refinement": refinement}
    return load_case(exact.data("benchmarks/penny.toml"), keys)


def eshelby(case: Case) -> tuple[float, float]:
    """The slip at that disc's centre, and its moment."""
    ratio = case.rock.poissons_ratio
    shear = case.rock.youngs_modulus / (2 * (1 + ratio))
    slip = 8 * (1 - ratio) / (np.pi * (2 - ratio)) * 1e6 * DROP / shear
    return slip, shear * slip * 2 * np.pi / 3


def disc_slip(bench: Bench) -> None:
    """A disc of radius 1 m slips against friction, as a thin layer, against Eshelby's solution."""
    for length, refinement in ((0.2, 2), (0.1, 2), (0.1, 4), (0.1, 6)):
        case = sheared_disc(length, refinement)
        history = bench.run(f"disc-L{length}-{refinement}", case).history
        label = f"L = {length}, L/h = {refinement}"
        for name, truth in zip(("centre.slip", "seismic_moment"), eshelby(case), strict=True):
            bench.within(f"{label}: {name}", history[name][-1] / truth - 1, 0.05, 0.25)


def cluster(count: int, more: dict[str, Any]) -> Case:
    """Discs of radius 20 m in any direction, each of which crosses an earlier one."""
    random, discs = np.random.default_rng(1), [(np.full(3, 200.0), np.array([1, 0.2, 1]))]
    while len(discs) < count:
        centre, normal = discs[random.integers(len(discs))]
        way = np.cross(normal, random.normal(size=3))
        discs.append((centre + 14 * way / np.linalg.norm(way), random.normal(size=3)))
    case = {
        "domain": {"size": [400, 400, 400]},
        "mesh": {"refinement": 2},
        "rock": {"youngs_modulus": 30e9, "poissons_ratio": 0.25},
        "fluid": {"viscosity": 1e-3, "bulk_modulus": 2.2e9, "minimum_aperture": 1e-4},
        "in_situ": {"sigma_xx": 30e6, "sigma_yy": 24e6, "sigma_zz": 20e6, "pore_pressure": 10e6},
        "phase_field": {"length": 3, "propagate": False},
        "crack": [{"centre": centre, "radius": 20, "normal": normal} for centre, normal in discs],
        "injection": {"name": "well", "point": [200, 200, 200], "rate": 1e-6 * count},
        "time": {"end": 480, "steps": 8},
        "output": {"report": False, "frames": 2},
    }
    return load_case(case, more)


def discs(bench: Bench) -> None:
    """Twenty crossing discs of radius 20 m are pumped until several slip.

    The rock is tight, and the fractures 0.1 mm wide. L/h = 2. While they are shut, their pressure
    follows from the volume alone. The moment has no reference. On these cells it is about 45 % too
    small, to go by the lone disc.
    """
    case = cluster(20, {})
    results, label = bench.run("discs-L3", case), "L = 3 m"
    history, cracks = results.history, results.cracks
    bench.note(f"{label}: seconds", sum(results.summary["timings"].values()))
    bench.note(f"{label}: unknowns", results.summary["unknowns"])
    room = 20 * np.pi * 20**2 * 1e-4 * (1 / 2.2e9 + 1 / 30e9)
    rise = history["well.pressure"] - 10e6
    bench.within(
        f"{label}: overpressure", rise[-1] * room / history["injected_volume"][-1] - 1, 0.02
    )
    slipped = np.unique(cracks["crack"][cracks["slip"] > 0.1 * cracks["slip"].max()])
    bench.at_least(f"{label}: discs that slip", len(slipped), 3)
    bench.note(f"{label}: moment, in N m", history["seismic_moment"][-1])

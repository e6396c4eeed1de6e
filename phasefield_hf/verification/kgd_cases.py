"""Plane-strain fractures, set up to lie in a chosen regime."""

import numpy as np

from phasefield_hf import Case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, Keys, centred

#: The initial half length of the paper's KGD example.
START = 0.25
CONFINED: Keys = {"in_situ.sigma_xx": 35e6, "in_situ.sigma_yy": 30e6}
QUARTER: Keys = {
    "domain.size": [10, 10],
    "domain.symmetry": ["left", "bottom"],
    "crack.0.points": [[-START, 0], [START, 0]],
    "injection.0.point": [0, 0],
    "probe.0.point": [0, 0],
    "mesh.window": True,
}
#: No constant was chosen on these rocks.
STIFF: Keys = {"rock.youngs_modulus": 40e9, "rock.poissons_ratio": 0.3, "rock.fracture_energy": 50}
SOFT: Keys = {"rock.youngs_modulus": 8e9, "rock.poissons_ratio": 0.22, "rock.fracture_energy": 90}


def paper_kgd(bench: Bench, length: float, refinement: float, keys: Keys | None = None) -> Case:
    """A quarter of `kgd.toml`, on a mesh that is fine only around the tip."""
    sizes = {"phase_field.length": length, "mesh.refinement": refinement}
    return bench.case("benchmarks/kgd", QUARTER | sizes | (keys or {}))


def tight_keys(keys: Keys, start: float = START) -> Keys:
    """Half of `kgd_tight.toml`, in infinite rock under confinement, with no leak-off."""
    plain = {"domain.infinite": True, "rock.permeability": 0.0, "time.steps": 20}
    return centred(80 * start, start, mirrored=True) | CONFINED | plain | keys


def tight(bench: Bench, keys: Keys, start: float = START) -> Case:
    return bench.case("benchmarks/kgd_tight", tight_keys(keys, start))


def pumped(case: Case, km: float, length: float) -> Keys:
    """The viscosity that gives `km`, and about the time that it takes to reach a half length."""
    k = exact.Scales.of(case)
    viscosity = k.viscosity_for(km)
    by_viscosity = 0.6152 * (k.modulus * k.rate**3 / (12 * viscosity)) ** (1 / 6)
    unit = min(by_viscosity, float(exact.kgd_toughness(case, np.array(1.0)).length))
    return {"fluid.viscosity": viscosity, "time.end": (length / unit) ** 1.5}


def leaking(case: Case, km: float, tau: float, length: float) -> tuple[Keys, float]:
    """The keys with which Dontsov's crack at `km` and `tau` has this half length, and its C'.

    Carter's law needs a thin layer of raised pressure. The fluid's modulus is water's, or less if
    the layer would then be thicker than a fiftieth of the half length.
    """
    k, row, porosity = exact.Scales.of(case), exact.dontsov(km, tau), 0.25
    viscosity, drive = k.viscosity_for(km), case.in_situ.sigma_yy - case.in_situ.pore_pressure
    carter = (12 * viscosity * k.rate**5 / k.modulus * (row["gamma"] / length) ** 2) ** (1 / 8)
    end = tau * 12 * viscosity * k.rate**3 / (k.modulus * carter**6)
    # C' = 2 drive sqrt(k S / (pi mu)), and the layer is sqrt(k t / (mu S)) thick.
    effusivity = np.sqrt(np.pi) * carter / (2 * drive)
    storage = max(porosity / 2.2e9, effusivity * np.sqrt(end) / (length / 50))
    keys = {"rock.permeability": effusivity**2 / storage * viscosity, "rock.porosity": porosity}
    keys |= {"fluid.viscosity": viscosity, "fluid.bulk_modulus": porosity / storage}
    return {key: float(value) for key, value in (keys | {"time.end": end}).items()}, float(carter)

"""`converge` on seeded cases whose answers are known."""

from time import perf_counter

import numpy as np

from phasefield_hf import Case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench
from phasefield_hf.verification.kgd_cases import Keys, leaking, pumped, tight

REGIMES = ("fixed", "toughness", "viscosity", "transition", "leak-off")


def seeded_case(bench: Bench, seed: int) -> tuple[Case, dict[str, float]]:
    """A case in the regime that the seed picks, and its exact results at the end."""
    random, regime = np.random.default_rng(seed), REGIMES[seed % len(REGIMES)]

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    half, stress = spread(30, 200), random.uniform(20e6, 40e6)
    length = half / random.uniform(25, 30)
    start = length * random.uniform(5, 7)
    keys: Keys = {
        "phase_field.length": length,
        "mesh.refinement": int(random.integers(2, 5)),
        "time.steps": int(random.integers(8, 21)),
        "rock.youngs_modulus": spread(5e9, 60e9),
        "rock.poissons_ratio": random.uniform(0.1, 0.35),
        "rock.fracture_energy": spread(20, 500),
        "in_situ.sigma_xx": stress * random.uniform(1, 1.3),
        "in_situ.sigma_yy": stress,
        "fluid.bulk_modulus": None,
        "injection.0.rate": spread(1e-4, 1e-2),
    }
    base = tight(bench, keys, start)
    if regime == "fixed":
        net = spread(1e5, 5e6)
        keys |= dict.fromkeys(("fluid", "injection", "time")) | {"crack.0.pressure": stress + net}
        case = tight(bench, keys | {"phase_field.propagate": False}, half)
        opening = float(exact.sneddon_opening(case.rock, net, half))
        return case, _results(half, exact.sneddon_volume(case.rock, net, half), opening)
    rate = keys["injection.0.rate"]
    if regime == "leak-off":
        km, tau = random.choice([1, 2, 4]), random.choice([1e-6, 1e-3, 1.0])
        case = tight(bench, keys | leaking(base, km, tau, half)[0], start)
        volume = exact.dontsov(km, tau)["efficiency"] * rate * case.time.end
        return case, _results(half, volume)
    km = {"toughness": 30, "viscosity": random.choice([0.1, 0.5])}.get(regime)
    km = km or random.choice([1, 2, 4])
    case = tight(bench, keys | pumped(base, km, half), start)
    end = np.array(case.time.end)
    truth = exact.kgd_toughness(case, end) if km == 30 else exact.kgd_transition(case, end, km)
    return case, _results(truth.length, rate * end, truth.opening, stress + truth.pressure)


def _results(
    half: float, volume: float, opening: float = np.nan, pressure: float = np.nan
) -> dict[str, float]:
    names = ("crack_length", "crack_volume", "well.opening", "well.pressure")
    values = zip(names, (2 * half, volume, opening, pressure), strict=True)
    return {name: float(value) for name, value in values if not np.isnan(value)}

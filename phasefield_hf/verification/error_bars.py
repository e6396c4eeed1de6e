"""`converge` on seeded cases whose answers are known."""

import numpy as np

from phasefield_hf import Case, SolverError, load_results
from phasefield_hf.studies.converge import run_convergence
from phasefield_hf.studies.resolutions import plan
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, Keys
from phasefield_hf.verification.checks import code
from phasefield_hf.verification.kgd_cases import leaking, pumped, tight

REGIMES = ("fixed", "toughness", "viscosity", "transition", "leak-off")
NAMES = ("crack_length", "crack_volume", "well.opening", "well.pressure")
#: The method was tried out on lower seeds.
FIRST_SEED = 200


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
        "mesh.refinement": int(random.choice([2, 2, 3, 4])),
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
        km, tau = float(random.choice([1, 2, 4])), float(random.choice([1e-6, 1e-3, 1.0]))
        case = tight(bench, keys | leaking(base, km, tau, half)[0], start)
        volume = exact.dontsov(km, tau)["efficiency"] * rate * case.time.end
        return case, _results(half, volume)
    km = {"toughness": 30, "viscosity": float(random.choice([0.1, 0.5]))}.get(regime, 0)
    km = km or float(random.choice([1, 2, 4]))
    case = tight(bench, keys | pumped(base, km, half), start)
    end = np.array(case.time.end)
    truth = exact.kgd_toughness(case, end) if km == 30 else exact.kgd_transition(case, end, km)
    values = (truth.length, rate * end, truth.opening, stress + truth.pressure)
    return case, _results(*map(float, values))


def _results(
    half: float, volume: float, opening: float = np.nan, pressure: float = np.nan
) -> dict[str, float]:
    values = zip(NAMES, (2 * half, volume, opening, pressure), strict=True)
    return {name: float(value) for name, value in values if not np.isnan(value)}


def error_bars(bench: Bench) -> None:
    """`converge` on seeded cases with exact solutions: its intervals, their width and its cost.

    Four cases each of a fixed crack, and of a growing one with Km = 30, with Km = 0.1 or 0.5, with
    Km = 1 to 4, and with leak-off; the quick level has one each. Rock, rate, size and a stress of
    20 to 40 MPa are random. L is a / 25 to a / 30, L/h is 2 to 4, and there are 8 to 20 steps. A
    case is held if all of its exact results are: length and volume, and where they are known the
    well's opening and pressure. Widths are of the net pressure. The cost is a ratio of wall times.
    """
    held: list[float] = []
    widths, costs = [], []
    with bench.figure(
        "error-bars", *[("seed", f"{name}: error (%)") for name in NAMES], rows=2
    ) as panels:
        for seed in range(FIRST_SEED, FIRST_SEED + (20 if bench.thorough else 5)):
            (case, truth), regime = seeded_case(bench, seed), REGIMES[seed % len(REGIMES)]
            folder = bench.directory / f"error-bars-{seed}-{code()}"
            anew = bench.overwrite
            study = run_convergence(case, folder, resume=not anew, overwrite=anew, progress=False)
            if not study.complete:
                raise SolverError(f"{folder}: a run has failed.")
            found = [study.quantities[name] for name in truth]
            errors = np.array([q.estimate for q in found]) - list(truth.values())
            for name, q, error in zip(truth, found, errors, strict=True):
                colour = f"C{seed % len(REGIMES)}"
                label = regime if name == NAMES[0] and len(held) < len(REGIMES) else None
                panel = panels[NAMES.index(name)]
                panel.errorbar(
                    seed,
                    100 * error / q.scale,
                    100 * q.relative,
                    fmt="o",
                    color=colour,
                    label=label,
                )
            runs = [load_results(member.folder) for member in plan(case, folder).values()]
            seconds = [run.summary["wall_time"] for run in runs]
            held.append(max(np.abs(errors) / [q.uncertainty for q in found]))
            width, label = max(q.relative for q in found), f"{seed}, {regime}"
            widths += [width] * (regime == "toughness")
            costs.append(sum(seconds) / seconds[0])
            bench.note(f"{label}: error over uncertainty", held[-1])
            bench.within(f"{label}: widest interval", width)
            bench.note(f"{label}: cost", costs[-1])
        for panel in panels:
            panel.axhline(0, **REFERENCE)
    bench.at_least("all: cases that are held", sum(np.less_equal(held, 1)), 0.9 * len(held))
    bench.within("all: widest interval where toughness governs", widths, 0.02)
    bench.at_most("all: highest cost, over that of the case", max(costs), 10, 12)

"""Seeded random cases that mix every feature, and have no exact solution."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from phasefield_hf import Case, SolverError
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, Keys, heading
from phasefield_hf.verification.kgd_cases import pumped, tight

#: How far three times the steps may move the length and the pressure.
STEADY = 0.03
#: The warnings that excuse more.
WARNINGS = "time.steps|too long|not to be trusted|one leap|about to kink"


class Draw:
    """One seed's crack of half length `a`, pumped until it would be about twice as long."""

    def __init__(self, bench: Bench, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.a, self.stress = a, stress = self.spread(0.3, 10), self.spread(5e6, 50e6)
        self.keys: Keys = {
            "phase_field.length": a / random.uniform(5, 6),
            "rock.youngs_modulus": self.spread(5e9, 60e9),
            "rock.poissons_ratio": random.uniform(0.1, 0.35),
            "rock.fracture_energy": self.spread(20, 500),
            "fluid.bulk_modulus": 2.2e9,
            "fluid.minimum_aperture": 1e-6,
            "injection.0.name": "pump",
            "injection.0.rate": self.spread(1e-4, 1e-2),
            "time.steps": int(random.integers(3, 7)),
            "in_situ.sigma_yy": stress,
            "in_situ.pore_pressure": stress * random.uniform(0, 0.6),
        }
        self.keys |= pumped(tight(bench, self.keys, a), self.spread(0.5, 10), 2 * a)
        self.case = case = tight(bench, self.keys, a)
        self.end, self.rate = case.time.end, self.keys["injection.0.rate"]
        self.modulus, self.energy = case.rock.youngs_modulus, self.keys["rock.fracture_energy"]
        #: The net pressure that would move its tips.
        self.net = float(np.sqrt(self.energy * self.modulus / np.pi / a))
        self.keys["in_situ.sigma_xx"] = stress + self.net * random.uniform(0, 2)
        self.well = np.array(case.injections[0].point)

    def spread(self, low: float, high: float) -> float:
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def line(self, middle: tuple[float, float], half: float, angle: float) -> list:
        """A crack, in half lengths from the well."""
        ends = np.array(middle) + half * np.outer((-1, 1), heading(angle))
        return (self.well + self.a * ends).tolist()


def _flow_back(draw: Draw) -> Keys:
    stop, back = draw.random.uniform(0.4, 0.8), draw.random.choice([0, 0.5, 4])
    stages = [[0, draw.rate / stop], [stop * draw.end, -back * draw.rate]]
    return {"injection.0.rate": None, "injection.0.schedule": stages}


def _storage(draw: Draw) -> Keys:
    share = draw.spread(0.02, 0.4)
    return {"injection.0.storage": share * draw.rate * draw.end / draw.stress}


def _pressure(draw: Draw) -> Keys:
    held = draw.stress + draw.net * draw.random.uniform(-0.5, 0.85)
    return {"injection.0.rate": None, "injection.0.pressure": held}


def _clusters(draw: Draw) -> Keys:
    apart, height = draw.random.uniform(2, 4), 10 * draw.a
    speed = np.sqrt(2 * draw.net * draw.spread(0.5, 5) / 1000)
    holes = {"perforations": 4, "diameter": np.sqrt(draw.rate * height / (2 * np.pi * speed))}
    entries = [{"point": draw.well + np.array([0, y * draw.a])} | holes for y in (0, apart)]
    keys: Keys = {"crack.1.points": draw.line((0, apart), 1, 0), "domain.height": height}
    return keys | {"injection.0.point": None, "injection.0.cluster": entries, "fluid.density": 1e3}


def _leak_off(draw: Draw) -> Keys:
    """Carter's law would take some per cent of the fluid, or half."""
    porosity, drive = draw.random.uniform(0.02, 0.2), draw.stress - draw.case.in_situ.pore_pressure
    carter = draw.spread(0.02, 0.5) * draw.rate * np.sqrt(draw.end) / (8 * draw.a)
    mobility = np.pi * (carter / (2 * drive)) ** 2 * 2.2e9 / porosity
    return {
        "rock.permeability": mobility * draw.keys["fluid.viscosity"],
        "rock.porosity": porosity,
        "rock.biot_coefficient": draw.random.choice([0, draw.random.uniform(0.2, 0.9)]),
    }


def _gel(draw: Draw) -> Keys:
    viscosity, index = draw.keys["fluid.viscosity"], draw.random.uniform(0.4, 0.9)
    width = draw.rate * draw.end / (3 * draw.a)
    fluid = {"consistency": viscosity * (3 * draw.rate / width**2) ** (1 - index)}
    fluid |= {"flow_index": index, "pore_viscosity": viscosity, "viscosity": None}
    return {f"fluid.{key}": value for key, value in fluid.items()}


def _gravity(draw: Draw) -> Keys:
    """The state at the well stays as it was."""
    keys: Keys = {"domain.gravity": [0, -9.81], "fluid.density": 1000, "rock.density": 2400}
    for name, density in (("sigma_xx", 2000), ("sigma_yy", 2400), ("pore_pressure", 1000)):
        keys[f"in_situ.{name}"] = draw.keys[f"in_situ.{name}"] + 9.81 * density * draw.well[1]
    return keys | {"in_situ.gradient.sigma_xx": [0, -9.81 * 2000]}


def _layer(draw: Draw) -> Keys:
    layer: Keys = {"x": [draw.a * draw.random.uniform(1.2, 1.8), 100 * draw.a]}
    layer["youngs_modulus"] = draw.modulus * draw.spread(0.5, 2)
    layer["fracture_energy"] = draw.energy * draw.spread(0.7, 2)
    return {"region": [layer | {"sigma_yy": draw.stress + draw.net * draw.random.uniform(0, 1)}]}


def _fracture(draw: Draw) -> Keys:
    random = draw.random
    points = draw.line((random.uniform(1.7, 2.5), 0), 1, random.uniform(50, 90))
    crack = {"points": points, "friction_coefficient": random.uniform(0.1, 0.8)}
    crack |= {"dilation_angle": random.choice([0, 3]), "propagate": bool(random.integers(2))}
    return {"crack.1": crack | {"hydraulic_aperture": random.choice([1e-6, 1e-5])}}


def _slant(draw: Draw) -> Keys:
    """The whole body, so that the crack can turn."""
    draw.well = np.full(2, 40 * draw.a)
    keys: Keys = {"domain.size": 2 * draw.well, "domain.symmetry": None, "mesh.refinement": 2.5}
    keys["crack.0.points"] = draw.line((0, 0), 1, draw.random.uniform(5, 40))
    return keys | dict.fromkeys(("injection.0.point", "probe.0.point"), draw.well)


def _boundary(draw: Draw) -> Keys:
    """A side that the crack nears or reaches."""
    random = draw.random
    side: Keys = {"displacement": random.choice(["free", "roller", "fixed", "infinite"]).item()}
    side |= {"pressure": draw.case.in_situ.pore_pressure} if random.integers(2) else {}
    keys: Keys = {
        "domain.size": [draw.a * random.uniform(1.5, 3), 80 * draw.a],
        "boundary.right": side,
    }
    return keys | {"domain.infinite": False}


def _ramp(draw: Draw) -> Keys:
    top: Keys = {
        "normal_load": draw.net * draw.random.uniform(-0.3, 1),
        "ramp": [[0, 0], [draw.end, 1]],
    }
    sides: Keys = {"boundary.top": top, "boundary.right.displacement": "roller"}
    return sides | {"domain.infinite": False}


def _penny(draw: Draw) -> Keys:
    """One eighth, coarse."""
    keys: Keys = {"domain.size": [8 * draw.a] * 3, "domain.symmetry": ["left", "bottom", "front"]}
    keys["crack"] = [{"centre": [0, 0, 0], "radius": draw.a, "normal": [0, 1, 0]}]
    keys |= dict.fromkeys(("injection.0.point", "probe.0.point"), (0, 0, 0))
    keys |= {"phase_field.length": draw.a / 5, "mesh.refinement": 1, "time.steps": 2}
    keys |= {"in_situ.sigma_zz": draw.keys["in_situ.sigma_xx"]}
    draw.rate *= 0.9 * draw.a
    return keys | {"injection.0.rate": draw.rate}


def _hole(draw: Draw) -> Keys:
    """An open hole in whole rock, of radius a."""
    mesh = {"mesh": str(exact.data("benchmarks/quarter_hole.geo")), "scale": draw.a}
    keys: Keys = {"domain": mesh | {"symmetry": ["left", "bottom"]}, "crack": None, "probe": None}
    keys["in_situ.sigma_xx"] = draw.stress * draw.random.uniform(1.2, 1.8)
    keys |= {"in_situ.sigma_yy": draw.stress, "rock.tensile_strength": draw.net * draw.spread(1, 4)}
    stiff = 2 * np.pi * draw.a**2 * draw.stress / draw.modulus
    draw.rate = stiff * draw.random.uniform(1.5, 4) / draw.end
    keys |= {"injection.0.point": None, "injection.0.boundary": "wall"}
    return keys | {"injection.0.rate": draw.rate}


Feature = Callable[[Draw], Keys] | None
#: A case takes one of each row, with these odds.
FEATURES: list[dict[Feature, float]] = [
    {None: 3, _slant: 2, _fracture: 2, _clusters: 1, _boundary: 3, _layer: 1, _ramp: 1}
    | {_hole: 1, _penny: 0.5},
    {None: 3, _flow_back: 4, _storage: 1, _pressure: 1},
    {None: 1, _leak_off: 1},
    {None: 4, _gel: 1},
    {None: 5, _gravity: 1},
]


def hard_case(bench: Bench, seed: int) -> tuple[Case, str]:
    """The case of a seed, and the names of its features."""
    draw = Draw(bench, seed)
    names: list[str] = []
    for row in FEATURES:
        odds = np.array(list(row.values()))
        feature = list(row)[draw.random.choice(len(row), p=odds / odds.sum())]
        # A weight has no mirror plane below it.
        if feature and not (feature is _gravity and {"hole", "penny"} & set(names)):
            draw.keys |= feature(draw)
            names.append(feature.__name__.strip("_").replace("_", "-"))
    return tight(bench, draw.keys, draw.a), ", ".join(names) or "plain"


def moved(case: Case, coarse: Results, fine: Results) -> tuple[float, float]:
    """The length at the end; and the well's net pressure there, over the largest of the run."""
    size = "crack_length" if case.domain.dimension == 2 else "crack_area"
    first, second = (run.history[size][-1] for run in (coarse, fine))
    stress = fine.summary["wells"]["pump"]["least_stress"]
    before, after = (run.history["pump.pressure"] - stress for run in (coarse, fine))
    power = 1 / (case.domain.dimension - 1)
    longer = (first / second) ** power - 1 if second else float(first > 0)
    return longer, (before[-1] - after[-1]) / np.abs(after).max()


def broken(results: Results) -> Iterator[str]:
    """For each demand of physics that a run's files break, words that its warning has."""
    history = results.history
    pumped = np.abs(np.diff(history["injected_volume"], prepend=0)).sum()
    if (history["void_volume"] - history["crack_volume"]).max() > 0.01 * pumped:
        yield "liquid is negative"
    if history["mass_balance_error"].max() > 1e-3:
        yield "mass balance is out"
    if history["pump.pressure"].min() < -2e5:
        yield "vacuum"
    unpaid = history["surface_energy"] - history["released_energy"]
    if unpaid.max() > 0.5 * (history["elastic_energy"] + history["surface_energy"]).max():
        yield "could pay for|about to kink"


def hard_cases(bench: Bench) -> None:
    """Seeded random cases that mix the features, each run again with three times the steps.

    A crack with L = a / 5 to a / 6 and L/h = 2 is pumped to about twice its length in 3 to 6 steps,
    with no solver setting touched. It may be at a slant, beside a fracture, a second cluster, a
    layer or a boundary, under a ramped load, at an open hole, or a penny. Its well may shut in,
    flow back, store fluid or hold a pressure. Leak-off, a power-law fluid and gravity are drawn
    apart. The paper's level has 300 seeds, and the quick one 6. The moves are those at the end, and
    that of the net pressure is over its largest value. A case is excused by a warning that names
    its steps, a broken invariant, a leap to a fracture or a tip that is about to kink.
    """
    failed, moves, warned, breaking, silent = 0, [0.0], 0, 0, 0
    for seed in range(300 if bench.thorough else 6):
        case, features = hard_case(bench, seed)
        cases = case, replace(case, time=replace(case.time, steps=3 * case.time.steps))
        try:
            runs = [bench.run(f"hard-{seed}-{c.time.steps}", c, balanced=False) for c in cases]
        except SolverError as error:
            failed += 1
            bench.say(f"  {seed} ({features}): {error}")
            continue
        texts = [" ".join(run.summary["warnings"]) for run in runs]
        breaches = [(words, k) for k, run in enumerate(runs) for words in broken(run)]
        unnamed = {words for words, k in breaches if not re.search(words, texts[k])}
        breaking, silent = breaking + bool(breaches), silent + bool(unnamed)
        change, excused = max(moved(case, *runs), key=abs), bool(re.search(WARNINGS, texts[0]))
        moves, warned = moves + [change] * (not excused), warned + excused
        if unnamed or (abs(change) > STEADY and not excused):
            bench.say(f"  {seed} ({features}): moves by {change:+.1%}; lacks {unnamed or 'none'}")
    known = 4 if bench.thorough else 1
    bench.at_most(f"{seed + 1} cases: those that did not finish", failed, 0, known)
    bench.note(f"{seed + 1} cases: those that break an invariant", breaking)
    bench.at_most(f"{seed + 1} cases: those that do so with no warning", silent, 0, 2)
    bench.note(f"{seed + 1} cases: those that warn of their steps or their answer", warned)
    bench.at_most("the others: those that move by over 3 %", sum(np.abs(moves) > STEADY), 0, 4)
    bench.within("the others: the largest move", moves)

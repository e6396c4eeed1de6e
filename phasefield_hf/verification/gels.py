"""Power-law fluids."""

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, Keys
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge
from phasefield_hf.verification.kgd_cases import SOFT, START, STIFF, pumped, tight


def gel(scales: exact.Scales, index: float, length: float, km: float = 0.35) -> Keys:
    """The fluid and the time with which a crack has about this half length, and this Km."""
    size = length / 0.64
    small = scales.toughness / (km * scales.modulus * np.sqrt(size))
    end = small * size**2 / scales.rate
    slot = small ** (index + 2) * scales.modulus * end**index
    consistency = slot / (2 * (4 + 2 / index) ** index)
    return {"fluid": {"consistency": float(consistency), "flow_index": index}, "time.end": end}


def power_law(bench: Bench) -> None:
    """The viscosity-dominated KGD fracture with a power-law fluid, against Adachi and Detournay.

    The rocks and settings of `viscous`, with Km = 0.35 at the end. The reference at n = 0.7 is
    interpolated in `reference/power_law.csv`.
    """
    runs = {f"n = {n}": (n, SOFT) for n in (0.4, 0.7)}
    if bench.thorough:
        runs |= {f"n = {n}, other rock": (n, STIFF) for n in (0.4, 0.7)}
        runs["n = 0.4, L = 0.01"] = 0.4, SOFT | {"phase_field.length": 0.01}
    with bench.figure("power-law", *GROWTH_AXES) as panels:
        for k, (label, (index, keys)) in enumerate(runs.items()):
            case = tight(bench, keys | gel(exact.Scales.of(tight(bench, keys)), index, 3.8 * START))
            results = bench.run(f"power-law-{k}", case)
            truth = exact.power_law(case, results.history["time"])
            errors = compare(panels * (k < 2), label, case, results, truth)
            judge(bench, label, errors, truth.length / START, 2, (0.03, 0.03, 0.05))
    keys = SOFT | pumped(tight(bench, SOFT), 0.5, 2 * START)
    same = {"fluid.viscosity": None, "fluid.consistency": keys["fluid.viscosity"]}
    first, second = (
        bench.run(f"power-law-{name}", tight(bench, keys | fluid)).history
        for name, fluid in {"newtonian": {}, "index-1": same | {"fluid.flow_index": 1}}.items()
    )
    for name in ("crack_length", "well.opening", "well.pressure"):
        bench.within(f"n = 1 against a viscosity: {name}", second[name] / first[name] - 1, 1e-6)

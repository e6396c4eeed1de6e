"""Cracks that grow to many times their first size."""

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare
from phasefield_hf.verification.kgd_cases import START, leaking, pumped, tight


def doubling(bench: Bench) -> None:
    """KGD cracks grown to 16 times their length, while L doubles.

    L starts at 0.02 = a0 / 12.5, with L/h = 2 and 16 steps; N is `phase_field.resolution`. With
    leak-off, Km = 2, and Dontsov's solution is compared at the end.
    """
    with bench.figure("doubling", *GROWTH_AXES * 2, rows=2) as panels:
        for resolution in (10, 20, 40) if bench.thorough else (10,):
            keys = centred(120, START, mirrored=True) | {"fluid.bulk_modulus": None}
            keys |= {"time.steps": 16, "phase_field.resolution": resolution}
            base, label = tight(bench, keys), f"N = {resolution}"
            for km, row in ((30, panels[:3]), (0.3, panels[3:])):
                case = tight(bench, keys | pumped(base, km, 16 * START))
                results = bench.run(f"doubling-{resolution}-{km}", case)
                time = results.history["time"]
                truth = (
                    exact.kgd_toughness(case, time)
                    if km == 30
                    else exact.kgd_transition(case, time, km)
                )
                for name, error in compare(row, label, case, results, truth).items():
                    bench.within(f"Km = {km}, {label}: {name}", error, 0.035)
                row[0].set(title=f"Km = {km}")
            case = tight(bench, keys | leaking(base, 2, 1e-3, 16 * START)[0])
            end = bench.run(f"doubling-{resolution}-leak", case).history
            kept = end["crack_volume"][-1] / end["injected_volume"][-1]
            errors = (
                end["crack_length"][-1] / (32 * START),
                kept / exact.dontsov(2, 1e-3)["efficiency"],
            )
            for name, ratio in zip(("half length", "efficiency"), errors, strict=True):
                bench.within(f"leak-off, {label}: {name}", ratio - 1, 0.035)


def penny_viscous(bench: Bench) -> None:
    """A viscosity-dominated penny under 30 MPa, grown to 31 times its radius.

    `penny_viscous.toml`: L starts at a fifth of the radius and doubles with N = 11; L/h = 2, 20
    steps. The first row is at 8 times the first radius. PyFrac takes about 50 s for this case.
    """
    case = bench.case("benchmarks/penny_viscous")
    results = bench.run("penny-viscous", case)
    truth = exact.penny_viscosity(case, results.history["time"])
    with bench.figure("penny-viscous", ("time (s)", "radius (m)"), GROWTH_AXES[1]) as panels:
        errors = compare(panels, "computed", case, results, truth)
    for name, label, limit in (
        ("half length", "radius", 0.03),
        ("centre opening", "opening", 0.05),
    ):
        bench.within(f"all rows: {label}", errors[name], limit)
        bench.within(f"at the end: {label}", errors[name][-1], limit)
    bench.note("at the end: seconds", results.summary["wall_time"])


def field_test(bench: Bench) -> None:
    """One run takes an open hole from breakdown to a crack of 1,500 times its first L.

    `field_test.toml`: 2 m3 are pumped into a hole of 0.1 m, and it is then shut in. L starts at
    0.03 m and doubles with N = 12. At the end the flow has ceased, so the crack is Griffith's for
    the volume that it holds.
    """
    case = bench.case("benchmarks/field_test")
    results = bench.run("field-test", case)
    history, modulus = results.history, exact.plane_modulus(case.rock)
    toughness = np.sqrt((case.rock.fracture_energy or 0.0) * modulus)
    half = (history["crack_volume"][-1] * modulus / (2 * np.sqrt(np.pi) * toughness)) ** (2 / 3)
    net = history["well.pressure"][-1] - case.in_situ.sigma_yy
    bench.within("at the end: half length", history["crack_length"][-1] / (2 * half) - 1, 0.03)
    bench.within(
        "at the end: net pressure", net / exact.griffith_pressure(case.rock, half) - 1, 0.05
    )
    bench.note("at the end: half length in the first L", history["crack_length"][-1] / 2 / 0.03)
    bench.note("at the end: most cells", history["cells"].max())
    bench.note("at the end: seconds", results.summary["wall_time"])
    axes = [("time (s)", up) for up in ("well pressure (MPa)", "half length (m)", "L (m)")]
    with bench.figure("field-test", *axes) as panels:
        columns = {"well.pressure": 1e-6, "crack_length": 0.5, "regularisation_length": 1.0}
        for panel, (name, unit) in zip(panels, columns.items(), strict=True):
            panel.plot(history["time"], unit * history[name])

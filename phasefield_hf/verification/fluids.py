"""Growing plane-strain cracks with real fluids: viscosity, leak-off, and an experiment."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf import Case, CaseError, SolverError
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, Keys, centred
from phasefield_hf.verification.growth import GROWTH_AXES, Errors, compare, judge
from phasefield_hf.verification.kgd_cases import SOFT, START, STIFF, leaking, pumped, tight

#: A fracture of field size. Its net pressure is so far below the stress that the pressure that
#: drives the leak hardly varies, as Carter's law assumes.
FIELD_START = 100 * START
FIELD: Keys = SOFT | {"phase_field.length": 2.0, "injection.0.rate": 1e-3}


def _viscous_run(
    bench: Bench, panels: list[Any], label: str, km: float, keys: Keys
) -> tuple[Errors, NDArray]:
    """The errors of a crack that grows to 3.8 a0, and the exact length over a0."""
    case = tight(bench, keys | pumped(tight(bench, keys), km, 3.8 * START))
    results = bench.run(re.sub(r"[^\w.]+", "-", f"viscous {label}"), case)
    truth = exact.kgd_transition(case, results.history["time"], km)
    return compare(panels, label, case, results, truth), truth.length / START


def viscous(bench: Bench) -> None:
    """The viscosity-dominated KGD fracture, Km = 0.5, and the errors of L, h and the step.

    Half of `kgd_tight.toml` in infinite rock under 35 and 30 MPa, with no leak-off. Where no other
    is named, L = 0.02, L/h = 2, there are 20 steps, and the rock has E = 8 GPa, nu = 0.22 and
    Gc = 90 J/m2. The other rock has 40 GPa, 0.3 and 50 J/m2. `unresolved_length` was chosen on the
    paper's rock under 200 MPa.
    """
    variants: dict[str, Keys] = {"L = 0.02": SOFT, "other rock": STIFF}
    if bench.thorough:
        variants |= {f"L = {x}": SOFT | {"phase_field.length": x} for x in (0.04, 0.01, 0.005)}
        variants |= {
            "L/h = 4": SOFT | {"mesh.refinement": 4},
            "80 steps": SOFT | {"time.steps": 80},
            "the paper's rock": {},
            "the same under 200 MPa": {"in_situ.sigma_xx": 200e6, "in_situ.sigma_yy": 200e6},
        }
    worst, last = {}, {}
    with bench.figure("viscous", *GROWTH_AXES) as panels:
        for label, keys in variants.items():
            errors, growth = _viscous_run(bench, panels * label.startswith("L ="), label, 0.5, keys)
            limit, known = (
                np.inf if label == "L = 0.04" else 0.015,
                0.017 * ("rock.youngs_modulus" not in keys),
            )
            judge(
                bench,
                label,
                errors,
                growth,
                2,
                [limit] * 3,
                (0.03 * (label == "L = 0.005"), 0, known),
            )
            table = np.array(list(errors.values()))
            worst[label], last[label] = np.abs(table[:, growth >= 2]).max(), table[:, -1]
    if not bench.thorough:
        return
    series = np.array([worst[f"L = {length}"] for length in (0.04, 0.02, 0.01, 0.005)])
    bench.at_most(
        "from 2 a0 on: error at L over that at 2 L", max(series[1:] / series[:-1]), 1, 3.2
    )
    for aperture in (1e-9, 1e-5):
        label, keys = f"minimum aperture {aperture:g}", {"fluid.minimum_aperture": aperture}
        errors, _ = _viscous_run(bench, [], label, 0.5, SOFT | keys)
        change = np.array([error[-1] for error in errors.values()]) - last["L = 0.02"]
        bench.within(f"{label}: change from 1e-7", change, 0.002, 0.003 * (aperture > 1e-7))


def regimes(bench: Bench) -> None:
    """Between viscosity and toughness, against the similarity solution.

    The settings are those of `viscous`, in its first rock.
    """
    with bench.figure("regimes", *GROWTH_AXES) as panels:
        for km in (1, 2, 4):
            worst = []
            for length in (0.02, 0.01):
                label, keys = f"Km = {km}, L = {length}", SOFT | {"phase_field.length": length}
                errors, growth = _viscous_run(bench, panels * (length == 0.02), label, km, keys)
                judge(bench, label, errors, growth, 2, [0.015] * 3)
                worst.append(np.abs(list(errors.values()))[:, growth >= 2].max())
            label = f"Km = {km}: error at L = 0.01 over that at 0.02"
            bench.at_most(label, worst[1] / worst[0], 1, 1.2 * (km == 2))


def leak_off(bench: Bench) -> None:
    """Carter leak-off at efficiencies of 60, 40 and 12 %, against Dontsov's solution; then shut-in.

    A crack grows from 25 to 125 m in the first rock of `viscous`, under 35 and 30 MPa, with L = 2 m
    and L/h = 2. There are 20 steps of pumping, at whose end it is compared, and 60 after it.
    """
    length, stop, base = 5 * FIELD_START, 19, tight(bench, FIELD, FIELD_START)
    names = ("half length (m)", "fluid efficiency", "pressure (MPa)")
    with bench.figure("leak-off", *(("time over that of shut-in", up) for up in names)) as panels:
        for km, tau in ((1, 1e-3), (4, 1.0), (4, 1e3)):
            row, (keys, _) = exact.dontsov(km, tau), leaking(base, km, tau, length)
            end, label = keys["time.end"], f"efficiency {100 * row['efficiency']:.0f} %"
            case = tight(bench, FIELD | keys | _shut_in(end, 4, 80), FIELD_START)
            results = bench.run(f"leak-off-km{km}-tau{tau:g}", case)
            history = results.history
            volume, pressure = history["crack_volume"], history["well.pressure"]
            half, efficiency = history["crack_length"] / 2, volume / history["injected_volume"]
            bench.within(f"{label}: half length", half[stop] / length - 1, 0.02, 0.025 * (tau > 1))
            bench.within(
                f"{label}: efficiency",
                efficiency[stop] / row["efficiency"] - 1,
                0.02,
                0.04 * (tau > 1),
            )
            shut, overlap = f"{label}, shut-in", _overlap(results) / history["well.opening"].max()
            bench.at_most(
                f"{shut}: largest rise of pressure (Pa)", max(np.diff(pressure[stop:])), 0
            )
            bench.at_most(f"{shut}: share of the volume left", volume[-1] / volume[stop], 0.01)
            bench.at_most(f"{shut}: overlap of the faces over the widest opening", overlap, 0.02)
            for panel, values in zip(panels, (half, efficiency, pressure / 1e6), strict=True):
                panel.plot(history["time"] / end, values, label=label)
            for panel, value in zip(panels, (length, row["efficiency"]), strict=False):
                panel.plot(1, value, "ko", label="Dontsov" if tau > 1 else None)


def _shut_in(end: float, times: float, steps: int) -> Keys:
    schedule = [[0, FIELD["injection.0.rate"]], [end, 0]]
    keys = {"injection.0.rate": None, "injection.0.schedule": schedule}
    return keys | {"time.end": times * end, "time.steps": steps}


def decline(bench: Bench) -> None:
    """The decline of pressure after shut-in, against Nolte's G-function.

    The crack of `leak-off` at Km = 4 and an efficiency of 72 %, shut in for as long as it was
    pumped, in 40 steps. Nolte's slope is that of the exact crack at shut-in, with an area that
    grew as t^(2/3). The computed one is that of each step.
    """
    length, stop = 5 * FIELD_START, 19
    keys, carter = leaking(tight(bench, FIELD, FIELD_START), 4, 1e-3, length)
    end = keys["time.end"]
    case = tight(bench, FIELD | keys | _shut_in(end, 2, 40), FIELD_START)
    history = bench.run("decline", case).history
    g = exact.nolte(np.maximum(history["time"][stop:] / end - 1, 0), 2 / 3)
    net = history["well.pressure"][stop:] - case.in_situ.sigma_yy
    slope = carter / 2 * np.sqrt(end) * exact.plane_modulus(case.rock) / (2 * length)
    errors = -np.diff(net) / np.diff(g) / slope - 1
    bench.within(
        "whole decline: slope of the best line", np.polyfit(g, net, 1)[0] / -slope - 1, 0.05
    )
    bench.within("after the first step: slope", errors[1:], 0.05)
    bench.within("first step, as the pressure evens out: slope", errors[0], 0.05, 0.7)
    with bench.figure("decline", ("G", "net pressure (MPa)")) as (panel,):
        panel.plot(g, net / 1e6, "o", label="computed")
        panel.plot(g, (net[-1] + slope * (g[-1] - g)) / 1e6, label="Nolte's slope", **REFERENCE)


def _overlap(results: Any) -> float:
    """From the displacements themselves, since the reported opening cannot be negative."""
    fields = results.fields()
    broken = fields["phase_field"] > 0.99
    points, lift = fields.points[broken], fields["displacement"][broken, 1]
    upper = points[:, 1] > points[:, 1].mean()
    opposite = KDTree(points[~upper]).query(points[upper])[1]
    return float(max(0.0, (lift[~upper][opposite] - lift[upper]).max()))


def rubin(bench: Bench) -> None:
    """Rubin's experiment in PMMA, with nothing fitted. Needs --measurements.

    `rubin.toml`: L = 2 mm, L/h = 4, steps of 1 s. The gauge at 41 mm reads 0.36 MPa before the
    crack reaches it. The second run takes that reading as an ambient pressure on the block.
    """
    if bench.measurements is None:
        bench.note("all: give the measurements with --measurements CSV", None)
        return
    columns = ("time_s", "p_gage57_MPa", "half_length_mm", "aperture_lvdt_um", "p_well_MPa")
    try:
        table = np.genfromtxt(bench.measurements, delimiter=",", names=True, encoding="utf-8-sig")
        time, *measured = (table[name] for name in columns[:1] + columns[2:])
    except (OSError, ValueError, IndexError) as reason:
        raise CaseError(
            f"{bench.measurements}: --measurements: {reason}. "
            f"Give a CSV file with the columns {', '.join(columns)}."
        ) from None
    runs: dict[str, Keys] = {"as stated": {}}
    if columns[1] in (table.dtype.names or ()):
        dry = 1e6 * float(table[columns[1]][measured[0] < 41].mean())
        keys = ("in_situ.sigma_xx", "in_situ.sigma_yy", "in_situ.pore_pressure")
        runs["ambient pressure"] = dict.fromkeys(keys, dry)
    units = {"crack_length": 500, "gauge.opening": 1e6, "well.pressure": 1e-6}
    names = ("half length (mm)", "opening at 28.5 mm (µm)", "well pressure (MPa)")
    growth = measured[0][1:] / measured[0][0]
    with bench.figure("rubin", *(("time (s)", name) for name in names)) as panels:
        for label, overrides in runs.items():
            case = bench.case("benchmarks/rubin", overrides)
            history, errors = bench.run("rubin" + "-ambient" * bool(overrides), case).history, []
            for panel, column, theirs in zip(panels, units, measured, strict=True):
                ours = units[column] * history[column]
                panel.plot(history["time"], ours, label=label)
                errors.append(np.interp(time[1:], history["time"], ours) / theirs[1:] - 1)
            offset = 0 if overrides else 0.37
            for span, least, known in (("from 2 a0 on", 2, (0, 0)), ("all", 0, (0.24, 0.48))):
                for name, error, miss in zip(names, errors, (*known, offset), strict=True):
                    check = f"{label}, {span}: {name.split(' (')[0]}"
                    bench.within(check, error[growth > least], 0.15, miss)
        for panel, theirs in zip(panels, measured, strict=True):
            panel.plot(time, theirs, "ko", label="measured (Rubin 1983)")


def random_cases(bench: Bench) -> None:
    """Seeded random cases across the regimes, coarse, with no solver setting touched."""
    failed = 0
    for seed in range(30 if bench.thorough else 4):
        try:
            bench.run(f"random-{seed}", _random_case(bench, np.random.default_rng(seed)))
        except SolverError as error:
            failed += 1
            bench.say(f"  random-{seed}: {error}")
    bench.at_most(f"{seed + 1} cases: those that did not finish", failed, 0)


def _random_case(bench: Bench, random: np.random.Generator) -> Case:
    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    start, stress = spread(0.1, 10), spread(5e6, 60e6)
    overrides = centred(100 * start, start, random.uniform(-10, 10)) | {
        "phase_field.length": start / 5,
        "rock.youngs_modulus": spread(5e9, 60e9),
        "rock.poissons_ratio": random.uniform(0.1, 0.35),
        "rock.fracture_energy": spread(20, 500),
        "rock.biot_coefficient": random.uniform(0, 0.9),
        "rock.porosity": random.uniform(0.02, 0.2),
        "fluid.bulk_modulus": 2.2e9,
        "in_situ.sigma_xx": stress * random.uniform(1, 1.3),
        "in_situ.sigma_yy": stress,
        "in_situ.pore_pressure": stress * random.uniform(0, 0.6),
        "injection.0.rate": spread(1e-4, 1e-2),
        "time.steps": 5,
    }
    overrides |= pumped(bench.case("benchmarks/kgd_tight", overrides), spread(0.3, 8), 2.5 * start)
    end = overrides["time.end"]
    # The permeability at which the faces would lose this share of the fluid.
    carter = spread(0.01, 2) * overrides["injection.0.rate"] * end**0.5 / (4 * np.pi * start)
    drive = stress - overrides["in_situ.pore_pressure"]
    mobility = np.pi * (carter / drive) ** 2 * 2.2e9 / overrides["rock.porosity"]
    overrides["rock.permeability"] = mobility * overrides["fluid.viscosity"]
    return bench.case("benchmarks/kgd_tight", overrides)

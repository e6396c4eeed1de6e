"""Growing plane-strain cracks with real fluids: viscosity, leak-off, and an experiment."""

from __future__ import annotations

from typing import Any

import numpy as np

from phasefield_hf import Case, CaseError, SolverError
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.toughness import GROWTH_AXES, QUANTITIES, compare_growth

START, RATE = 0.25, 1e-4
#: So high that the fluid reaches the tip, and that Carter's driving pressure hardly varies.
CONFINEMENT = 200e6


def _case(bench: Bench, km: float, growth: float, more: dict[str, Any] | None = None) -> Case:
    """The KGD case at a dimensionless toughness, until it is about `growth` times as long."""
    overrides = centred(160, START, mirrored=True) | {
        "in_situ.sigma_xx": CONFINEMENT,
        "in_situ.sigma_yy": CONFINEMENT,
        "rock.permeability": 0.0,
        "time.steps": 20,
    }
    overrides["fluid.viscosity"] = exact.Scales.of(
        bench.case("benchmarks/kgd_tight")
    ).viscosity_for(km)
    case, second = bench.case("benchmarks/kgd_tight", overrides), np.array(1.0)
    unit = min(exact.kgd_viscosity(case, second).length, exact.kgd_toughness(case, second).length)
    overrides["time.end"] = float((growth * START / unit) ** 1.5)
    return bench.case("benchmarks/kgd_tight", overrides | (more or {}))


def viscous(bench: Bench) -> None:
    """The viscosity-dominated KGD fracture, Km = 0.5, once three times its initial length."""
    variants: dict[str, dict[str, Any]] = {"L = 0.02": {}}
    if bench.thorough:
        variants |= {
            "L = 0.04": {"phase_field.length": 0.04},
            "L = 0.01": {"phase_field.length": 0.01},
            "minimum aperture 1e-9": {"fluid.minimum_aperture": 1e-9},
            "minimum aperture 1e-5": {"fluid.minimum_aperture": 1e-5},
        }
    last = {}
    with bench.figure("viscous", *GROWTH_AXES) as panels:
        for k, (label, more) in enumerate(variants.items()):
            case = _case(bench, 0.5, 3.6, more)
            results = bench.run(f"viscous-{k}", case)
            truth = exact.kgd_viscosity(case, results.history["time"])
            errors = compare_growth(panels, label, case, results, truth)
            last[label] = np.array([error[-1] for error in errors.values()])
            if label.startswith("L"):
                for quantity, tolerance in zip(QUANTITIES, (0.03, 0.03, 0.05), strict=True):
                    bench.within(
                        f"{label}: {quantity}",
                        errors[quantity][truth.length > 3 * START],
                        np.inf if label == "L = 0.04" else tolerance,  # only for the trend
                    )
            else:
                bench.within(f"{label}: change from 1e-7", last[label] - last["L = 0.02"], 0.002)
    if bench.thorough:
        series = np.array([np.abs(last[f"L = {length}"]).max() for length in (0.04, 0.02, 0.01)])
        bench.at_most("largest error at L over that at 2 L", max(series[1:] / series[:-1]), 1)


def regimes(bench: Bench) -> None:
    """Between viscosity and toughness, against Dontsov's solution."""
    with bench.figure("regimes", *GROWTH_AXES[:2]) as panels:
        for km in (1, 2, 4):
            case = _case(bench, km, 3.8)
            results = bench.run(f"regimes-km{km}", case)
            truth = exact.kgd_transition(case, results.history["time"], km)
            errors = compare_growth(panels, f"Km = {km}", case, results, truth)
            for quantity in QUANTITIES[:2]:
                bench.within(
                    f"Km = {km}: {quantity}", errors[quantity][truth.length > 3 * START], 0.04
                )


def leak_off(bench: Bench) -> None:
    """Carter leak-off at efficiencies of 60 and 40 %, against Dontsov's solution; then shut-in.

    Carter's law needs a pressure layer much thinner than the crack is long. The porosities make
    it about L thick in the first case, and half a cell in the second.
    """
    length, fluid_modulus = 5 * START, 2.2e9
    axes = [
        ("time over that of shut-in", up)
        for up in ("half length (m)", "fluid efficiency", "pressure (MPa)")
    ]
    with bench.figure("leak-off", *axes) as panels:
        for km, tau, porosity in ((1, 1e-3, 0.1), (4, 1.0, 0.25)):
            row, k = exact.dontsov(km, tau), exact.Scales.of(_case(bench, km, 1))
            carter = (k.viscosity * RATE**5 / k.modulus * (row["gamma"] / length) ** 2) ** (1 / 8)
            end = float(tau * k.viscosity * RATE**3 / (k.modulus * carter**6))
            # C' = 2 (stress - pore pressure) sqrt(k S / (pi mu)).
            mobility = np.pi * (carter / (2 * CONFINEMENT)) ** 2 * fluid_modulus / porosity
            overrides = {
                "rock.permeability": float(mobility * k.viscosity / 12),
                "rock.porosity": porosity,
                "fluid.bulk_modulus": fluid_modulus,
                "injection.0.schedule": [[0, RATE], [end, 0]],
                "time.end": 5 * end,
                "time.steps": 100,
            }
            results = bench.run(f"leak-off-km{km}", _case(bench, km, 1, overrides))
            history, stop, label = results.history, 19, f"Km = {km}"
            half, efficiency = (
                history["crack_length"] / 2,
                history["crack_volume"] / history["injected_volume"],
            )
            bench.within(f"{label}: half length", half[stop] / length - 1, 0.08)
            bench.within(f"{label}: efficiency", efficiency[stop] / row["efficiency"] - 1, 0.08)
            pressure = history["well.pressure"]
            bench.at_most(
                f"{label}, shut-in: largest rise of pressure (Pa)",
                np.diff(pressure[stop:]).max(),
                0,
            )
            bench.at_most(
                f"{label}, shut-in: share of the volume left",
                history["crack_volume"][-1] / history["crack_volume"][stop],
                0.01,
            )
            bench.at_most(
                f"{label}, shut-in: overlap of the faces over the widest opening",
                _overlap(results) / history["well.opening"].max(),
                0.02,
            )
            for panel, values in zip(panels, (half, efficiency, pressure / 1e6), strict=True):
                panel.plot(history["time"] / end, values, label=label)
            for panel, value in zip(panels, (length, row["efficiency"]), strict=False):
                panel.plot(1, value, "ko", label="Dontsov" if km == 4 else None)


def _overlap(results: Any) -> float:
    """From the displacements themselves, since the reported opening cannot be negative."""
    fields = results.fields()
    broken = fields["phase_field"] > 0.99
    side = np.sign(fields.points[broken, 1] - fields.points[broken, 1].mean())
    return float(max(0.0, -2 * (side * fields["displacement"][broken, 1]).min()))


def rubin(bench: Bench) -> None:
    """Rubin's experiment in PMMA, with nothing fitted. Needs --measurements."""
    if bench.measurements is None:
        bench.say("  skipped: give the measurements with --measurements CSV")
        return
    columns = ("time_s", "half_length_mm", "aperture_lvdt_um", "p_well_MPa")
    try:
        table = np.genfromtxt(bench.measurements, delimiter=",", names=True, encoding="utf-8-sig")
        time, *measured = (table[name] for name in columns)
    except (OSError, ValueError, IndexError) as reason:
        raise CaseError(
            f"{bench.measurements}: --measurements: {reason}. "
            f"Give a CSV file with the columns {', '.join(columns)}."
        ) from None
    history = bench.run("rubin", bench.case("benchmarks/rubin")).history
    computed = (
        500 * history["crack_length"],
        1e6 * history["gauge.opening"],
        history["well.pressure"] / 1e6,
    )
    names = ("half length (mm)", "opening at 28.5 mm (µm)", "well pressure (MPa)")
    grown = measured[0] > 3 * measured[0][0]
    with bench.figure("rubin", *(("time (s)", name) for name in names)) as panels:
        for panel, name, ours, theirs, tolerance in zip(
            panels, names, computed, measured, (0.15, 0.15, np.inf), strict=True
        ):
            panel.plot(history["time"], ours, label="computed")
            panel.plot(time, theirs, "ko", label="measured (Rubin 1983)")
            error = np.interp(time[grown], history["time"], ours) / theirs[grown] - 1
            bench.within(name.split(" (")[0], error, tolerance)


def random_cases(bench: Bench) -> None:
    """Seeded random cases across the regimes, coarse, with no solver setting touched."""
    failed = 0
    for seed in range(30 if bench.thorough else 4):
        try:
            bench.run(f"random-{seed}", _random_case(bench, np.random.default_rng(seed)))
        except SolverError as error:
            failed += 1
            bench.say(f"  random-{seed}: {error}")
    bench.at_most("cases that did not finish", failed, 0)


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
    overrides["fluid.viscosity"] = exact.Scales.of(
        bench.case("benchmarks/kgd_tight", overrides)
    ).viscosity_for(spread(0.3, 8))
    case, second = bench.case("benchmarks/kgd_tight", overrides), np.array(1.0)
    unit = min(exact.kgd_viscosity(case, second).length, exact.kgd_toughness(case, second).length)
    end = float((2.5 * start / unit) ** 1.5)
    # The permeability at which the faces would lose this share of the fluid.
    carter = spread(0.01, 2) * overrides["injection.0.rate"] * end**0.5 / (4 * np.pi * start)
    drive = stress - overrides["in_situ.pore_pressure"]
    mobility = np.pi * (carter / drive) ** 2 * 2.2e9 / overrides["rock.porosity"]
    overrides |= {"time.end": end, "rock.permeability": mobility * overrides["fluid.viscosity"]}
    return bench.case("benchmarks/kgd_tight", overrides)

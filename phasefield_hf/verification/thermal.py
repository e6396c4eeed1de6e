"""Heat in the rock and in a fracture, and the stress and pressure that it gives."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from phasefield_hf import Case
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench, Keys

DAY, YEAR = 86400.0, 3.15576e7
#: The column of `half_space.toml` as a dry block, long after all its faces were cooled by 50 K.
BLOCK: Keys = {"domain.size": [1, 1], "mesh.max_size": 0.25, "fluid": None, "time.end": 1e8}
BLOCK |= {"time.steps": 1, "probe.0.point": [0.4, 0.4]}


def cooled_block(free: bool) -> Keys:
    """Held all round, or with its top free."""
    faces: Keys = {name: {"temperature": 370} for name in ("left", "right", "bottom", "top")}
    for name, face in faces.items() if free else ():
        face["displacement"] = "free" if name == "top" else "roller"
    return BLOCK | {"boundary": faces}


def _diffusivity(case: Case) -> float:
    assert case.rock.thermal_conductivity and case.rock.heat_capacity
    return case.rock.thermal_conductivity / case.rock.heat_capacity


def mctigue(case: Case, depth: NDArray | float, time: NDArray | float) -> tuple[NDArray, NDArray]:
    """The rise of temperature and pressure, for each kelvin on the face (McTigue 1986)."""
    rock, fluid, ratio = case.rock, case.fluid, case.rock.poissons_ratio
    assert fluid is not None
    bulk = rock.youngs_modulus / (3 - 6 * ratio)
    confined, biot = 3 * bulk * (1 - ratio) / (1 + ratio), rock.biot_coefficient
    storage = rock.porosity / fluid.bulk_modulus + biot**2 / confined
    grains = 3 * rock.thermal_expansion * (biot - rock.porosity - bulk * biot / confined)
    undrained = (grains + rock.porosity * fluid.thermal_expansion) / storage
    thermal, hydraulic = _diffusivity(case), rock.permeability / (fluid.viscosity * storage)
    warm, drained = (erfc(depth / np.sqrt(4 * c * time)) for c in (thermal, hydraulic))
    return warm, undrained * (warm - drained) / (1 - hydraulic / thermal)


def lauwerier(case: Case, distance: NDArray, time: float) -> NDArray:
    """How much of the injected water's excess of temperature is left (Lauwerier 1955)."""
    assert case.fluid and case.fluid.heat_capacity and case.rock.thermal_conductivity
    carried = case.fluid.heat_capacity * case.injections[0].volume(1.0) / 2
    return erfc(
        case.rock.thermal_conductivity * distance / carried / (_diffusivity(case) * time) ** 0.5
    )


def cooling(bench: Bench) -> None:
    """A block that is cooled through, and McTigue's half space.

    `half_space.toml`. The pressure's error is over its largest value. The fluid carries heat too,
    which McTigue leaves out.
    """
    for label, free, stress in (("held all round", False, 25e6), ("free to thin", True, 50e6 / 3)):
        case = bench.case("benchmarks/half_space", cooled_block(free))
        found = bench.run(f"cooled-{label.split()[0]}", case).history["inside.sigma_xx"]
        bench.within(f"block, {label}: stress", -found / stress - 1, 0.005)
    with bench.figure(
        "half-space", ("depth (m)", "rise (K)"), ("depth (m)", "pressure (MPa)")
    ) as panels:
        for size, steps in ((0.04, 10), (0.02, 20), (0.01, 80))[: 2 + bench.thorough]:
            keys: Keys = {"mesh.max_size": size, "domain.size": [6, size], "time.steps": steps}
            case = bench.case("benchmarks/half_space", keys | {"probe.0.point": [0.32, 0]})
            results, label = bench.run(f"half-space-{steps}", case), f"h = {size}, {steps} steps"
            grid, history = results.fields(), results.history
            order = np.argsort(grid.points[:, 0])
            depth = grid.points[order, 0]
            along = grid["temperature"][order] - 420, grid["pressure"][order]
            probed = history["inside.temperature"] - 420, history["inside.pressure"]
            truths = mctigue(case, depth, case.time.end), mctigue(case, 0.32, history["time"])
            for k, (name, unit) in enumerate((("temperature", 1.0), ("pressure", 1e6))):
                errors = np.r_[along[k] + 50 * truths[0][k], probed[k] + 50 * truths[1][k]]
                bench.within(f"{label}: {name}", errors / (50 * truths[0][k].max()), 0.02)
                at_end = errors[: len(depth)] / (50 * truths[0][k].max())
                bench.within(f"{label}: {name} at the end", at_end)
                panels[k].plot(depth, along[k] / unit, label=label)
                panels[k].plot(depth, -50 * truths[0][k] / unit, **REFERENCE)
                panels[k].set(xlim=(0, 2.5))
            bench.at_most(f"{label}: heat balance", history["heat_balance_error"].max(), 1e-4)


def cold_fracture(bench: Bench) -> None:
    """Cold water through one fracture, from a day to ten years, against Lauwerier.

    `cold_fracture.toml`, with L/h = 2 and one row. The error is the largest over the first 100 m,
    as a part of the difference of 100 K.
    """
    times = {"a day": DAY, "a month": YEAR / 12, "a year": YEAR, "ten years": 10 * YEAR}
    runs = [(label, 1.0) for label in times] + [("a day", 0.4), ("a day", 0.15)] * bench.thorough
    with bench.figure("cold-fracture", ("x (m)", "temperature (K)")) as (panel,):
        for label, length in runs:
            keys: Keys = {"time.end": times[label], "phase_field.length": length}
            if length < 1:  # No cold gets further by then.
                keys |= {"crack.0.points": [[-30, 100], [30, 100]], "injection.1.point": [28, 100]}
            case = bench.case("benchmarks/cold_fracture", keys)
            results = bench.run(f"cold-{label.split()[1]}-L{length}", case)
            order = np.argsort(results.cracks["x"])
            x, found = (results.cracks[name][order] for name in ("x", "temperature"))
            x, found = x[x < 100], found[x < 100]
            truth, name = 420 - 100 * lauwerier(case, x, times[label]), f"{label}, L = {length}"
            bench.within(f"{name}: temperature", (found - truth) / 100, 0.02, 0.1 * (length > 0.2))
            bench.at_most(
                f"{name}: heat balance", results.history["heat_balance_error"].max(), 1e-4
            )
            panel.semilogx(x, found, label=name)
            panel.semilogx(x, truth, **REFERENCE)
        panel.xaxis.set_major_formatter("{x:g}")


def doublet(bench: Bench) -> None:
    """A geothermal doublet whose fracture opens as it cools.

    `examples/doublet.toml`, and the same with no thermal expansion.
    """
    axes = [("time (years)", up) for up in ("injector (MPa)", "producer (°C)")]
    with bench.figure(
        "doublet", *axes, ("x (m)", "opening (mm)"), ("x (m)", "y (m)"), rows=2
    ) as panels:
        for label, keys in (("no expansion", {"rock.thermal_expansion": 0}), ("as given", {})):
            case = bench.case("examples/doublet", QUIET | keys)
            results = bench.run(f"doublet-{label.split()[1]}", case)
            history, order = results.history, np.argsort(results.cracks["x"])
            pressure, years = history["injector.pressure"] / 1e6, history["time"] / YEAR
            bench.note(f"{label}: injector at the end, in MPa", pressure[-1])
            bench.note(f"{label}: widest opening, in mm", 1e3 * results.cracks["opening"].max())
            bench.at_most(f"{label}: heat balance", history["heat_balance_error"].max(), 1e-4)
            panels[0].plot(years, pressure, label=label)
            panels[1].plot(years, history["producer.temperature"] - 273.15)
            panels[2].plot(results.cracks["x"][order], 1e3 * results.cracks["opening"][order])
        grid = results.fields()
        triangles, celsius = grid.cells.reshape(-1, 4)[:, 1:], grid["temperature"] - 273.15
        image = panels[3].tricontourf(*grid.points.T[:2], triangles, celsius, 12, cmap="coolwarm")
        panels[3].set(xlim=(430, 770), ylim=(540, 660))
        panels[3].figure.colorbar(image, label="temperature (°C)")

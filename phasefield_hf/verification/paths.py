"""Cracks that choose their own way."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench, along_crack, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare

PLAN = ("x (m)", "y (m)")
SHARP = ["turning_D2", "turning_D0", "turning_D0.5", "turning_D8", "parallel_D0", "parallel_D0.5"]
SHARP += ["echelon_D0", "echelon_D0.5"]
#: The known misses of their path, length and pressure.
KNOWN = {("turning_D8", 0.1): (0, 0, 0.21), ("turning_D0.5", 0.1): (2.5, 0, 0)}


def fed(bench: Bench, name: str, overrides: dict[str, Any]) -> Case:
    """A case of benchmarks/reference/paths, with a well at each crack's middle and no viscosity."""
    cracks, volume = bench.sharp_case(name, {}).cracks, exact.table(f"paths/{name}")["volume_m2"]
    keys: dict[str, Any] = {"mesh.angle": 0}
    middles = [np.mean(crack.points, axis=0) for crack in cracks]
    if name.startswith("parallel"):
        keys = {"domain": {"size": [100, 100], "symmetry": ["left", "bottom"]}}
        keys["crack"], middles = [{"points": np.subtract(cracks[0].points, 100)}], [np.eye(2)[1]]
    keys |= {
        "fluid": {"viscosity": 1e-9, "minimum_aperture": 1e-5},
        "injection": [{"point": point, "rate": volume[-1] / len(middles)} for point in middles],
        "time": {"end": 1, "steps": 8},
        "probe": {"name": "well", "point": middles[0]},
    }
    return bench.sharp_case(name, keys | overrides)


def sharp_lines(name: str, case: Case) -> list[NDArray]:
    """The way from a crack's middle to each of its tips."""
    truth = exact.table(f"paths/{name}")
    middle = np.mean(case.cracks[0].points, axis=0) - (0 if case.domain.symmetry else 100)
    tips = [column[:-3] for column in truth.dtype.names or () if column.endswith("_x_m")]
    lines = [np.r_[[middle], np.c_[truth[k + "x_m"], truth[k + "y_m"]]] for k in tips]
    return lines if case.domain.symmetry else lines + [-line for line in lines]


def off_path(name: str, case: Case, results: Results, panel: Any = None) -> float:
    """The furthest that the computed cracks are from the sharp ones."""
    ours = np.c_[results.cracks["x"], results.cracks["y"]] - (0 if case.domain.symmetry else 100)
    lines = sharp_lines(name, case)
    if panel:
        panel.plot(*ours.T, ".", markersize=3)
        for line in lines:
            panel.plot(*line.T, **REFERENCE)
        panel.set(title=name)
        panel.set_aspect("equal", "datalim")
    dense = [np.linspace(line[:-1], line[1:], 100).reshape(-1, 2) for line in lines]
    return float(KDTree(np.concatenate(dense)).query(ours)[0].max())


def _sharp(bench: Bench, name: str, length: float, panel: Any) -> None:
    case, truth = fed(bench, name, {"phase_field.length": length}), exact.table(f"paths/{name}")
    results, label = bench.run(f"sharp-{name}-L{length}", case), f"{name}, L = {length}"
    history, known = results.history, KNOWN.get((name, length), (0, 0, 0))
    grown = history["crack_volume"] > truth["volume_m2"][0]
    added, pressure = (
        np.interp(history["crack_volume"], truth["volume_m2"], truth[column])
        for column in ("grown_length_m", "pressure_Pa")
    )
    whole = {"turning": 2 + 2 * added, "parallel": 4 + 4 * added, "echelon": 4 + 2 * added}
    longer = history["crack_length"] / whole[name.partition("_")[0]] - 1
    # The net pressure passes through zero, so its error is over its largest value.
    higher = (history["well.pressure"] - pressure) / np.max(pressure - 10e6)
    off = off_path(name, case, results, panel) / 0.1
    bench.at_most(f"{label}: distance from the path, over 0.1 m", off, 1, known[0])
    bench.within(f"{label}: length", longer[grown], 0.03, known[1])
    bench.within(f"{label}: net pressure", higher[grown], 0.05, known[2])


def sharp_paths(bench: Bench) -> None:
    """Cracks that turn, and repel each other, against a boundary-element solution for sharp ones.

    The cases are those of `benchmarks/reference/paths`, where D is the stress difference in MPa.
    L/h = 4, in 8 steps, with the cells along x. Errors are the largest of all steps, at equal
    volume. The parallel cracks have the reference's two mirror planes, and the others have none.
    The quick level has the first alone.
    """
    names = SHARP[: None if bench.thorough else 1]
    with bench.figure("sharp-paths", *[PLAN] * len(names), rows=1 + bench.thorough) as panels:
        for panel, name in zip(panels, names, strict=True):
            _sharp(bench, name, 0.1, panel)


def sharp_paths_fine(bench: Bench) -> None:
    """One of those paths at half the L."""
    with bench.figure("sharp-paths-fine", PLAN) as (panel,):
        _sharp(bench, "parallel_D0", 0.05, panel)


def compressed(
    bench: Bench, name: str, load: float, from_boundary: bool, more: dict[str, Any]
) -> Case:
    sides = {"left": "roller", "bottom": "roller", "top": "free", "right": "free"}
    keys: dict[str, Any] = {f"boundary.{side}.displacement": kind for side, kind in sides.items()}
    keys["boundary.right.traction"] = [-load, 0]
    keys = keys if from_boundary else {"in_situ.sigma_xx": load}
    return bench.sharp_case(name, keys | {"mesh.angle": 0} | more)


def wing_load(name: str, case: Case, results: Results) -> float:
    """The load under which the sharp wings reach as far along x as the computed ones."""
    truth, reach = exact.table(f"paths/{name}"), np.ptp(results.cracks["x"]) / 2
    slope = np.diff(truth["sigma_xx_Pa"][-2:]) / np.diff(truth["tip_x_m"][-2:])
    beyond = slope[0] * max(reach - truth["tip_x_m"][-1], 0)
    return float(np.interp(reach, truth["tip_x_m"], truth["sigma_xx_Pa"]) + beyond)


def wings(bench: Bench) -> None:
    """A dry crack slides under compression and grows wings, against sharp cracks.

    L = 0.1 and L/h = 4, with the cells along the load. Each load is applied at once: those at which
    the sharp wings are 0.5 and 0.9 m long. Its error is against the load at which they reach as
    far as the computed ones.
    """
    with bench.figure("wings", PLAN, PLAN) as panels:
        for panel, name in zip(panels, ("wing_mu0.3", "wing_mu0.6"), strict=True):
            truth = exact.table(f"paths/{name}")
            for length, boundary in ((0.5, False), (0.9, False), (0.5, True)):
                load = np.interp(length, truth["grown_length_m"], truth["sigma_xx_Pa"])
                case = compressed(bench, name, load, boundary, {})
                label = f"{name}, {length} m, {'boundary' if boundary else 'in situ'}"
                results = bench.run(f"{name}-{length}" + "-boundary" * boundary, case)
                off = off_path(name, case, results, panel if length == 0.9 else None) / 0.1
                bench.at_most(f"{label}: distance from the path, in L", off, 1)
                error = load / wing_load(name, case, results) - 1
                bench.within(f"{label}: load", error, 0.1, 0.32 * boundary)


def straight(bench: Bench) -> None:
    """A crack that nothing should turn grows to 100 L, at six angles to the cells.

    `kgd_tight.toml` without in-situ stress: L = 0.02, L/h = 4, 20 steps. The pressure is against
    the exact one from when the crack has doubled. The quick level has 15 degrees alone.
    """
    with bench.figure(
        "straight", *GROWTH_AXES, ("along the crack (m)", "off the line (L)")
    ) as panels:
        for angle in (0, 7.5, 15, 22.5, 30, 45) if bench.thorough else (15,):
            keys = {"mesh.refinement": 4, "mesh.angle": 0, "time.steps": 20}
            case = bench.case("benchmarks/kgd_tight", centred(160, 0.25, angle) | keys)
            label, results = f"{angle} degrees", bench.run(f"kgd-a{angle}", case)
            truth = exact.kgd_toughness(case, results.history["time"])
            errors, line = compare(panels, label, case, results, truth), along_crack(case, results)
            panels[3].plot(line["s"], line["off"] / 0.02, label=label)
            bench.note(f"{label}: length, in L", np.ptp(line["s"]) / 0.02)
            bench.at_most(
                f"{label}: distance from the line, in L", abs(line["off"]).max() / 0.02, 1
            )
            bench.within(f"{label}: pressure", errors["pressure"][truth.length >= 0.5], 0.02, 0.04)


def turning(bench: Bench) -> None:
    """An inclined crack turns to the largest compression, the same way on two meshes.

    `examples/turning.toml`, with L/h = 4. The quick level has the first mesh alone.
    """
    paths = []
    with bench.figure("turning", ("x (m)", "y (m)")) as (panel,):
        for angle in (0, 25) if bench.thorough else (0,):
            case = bench.case("examples/turning", QUIET | {"mesh.angle": angle})
            cracks = bench.run(f"turning-a{angle}", case).cracks
            paths.append(np.c_[cracks["x"], cracks["y"]])
            panel.plot(*paths[-1].T, ".", markersize=3, label=f"cells at {angle}°")
            tip = np.abs(cracks["x"] - 20).argmax()
            end = paths[-1][np.abs(cracks["x"] - cracks["x"][tip]) < 0.4]
            heading = np.degrees(np.arctan(np.polyfit(end[:, 0], end[:, 1], 1)[0]))
            bench.at_most(f"cells at {angle} degrees: last heading, in degrees", abs(heading), 10)
        panel.plot(*np.transpose(case.cracks[0].points), "k", label="initial crack")
        panel.set_aspect("equal", "datalim")
    if not bench.thorough:
        return
    low, high = max(path[:, 0].min() for path in paths), min(path[:, 0].max() for path in paths)
    shared = paths[0][(paths[0][:, 0] > low) & (paths[0][:, 0] < high)]
    apart = KDTree(paths[1]).query(shared)[0].max() / 0.05
    bench.at_most("both: distance between the paths, in L", apart, 2)

"""Cracks in rock that varies, and free paths."""

from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification import exact, paths
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench, along_crack, centred, heading
from phasefield_hf.verification.paths import PLAN

#: By angle, He and Hutchinson's ratio: a crack deflects into an interface that is weaker than this.
DEFLECTING = {30: 0.87085, 60: 0.56625, 90: 0.25945}
#: The measured path in Rethore's plate, in millimetres.
RETHORE = [(64.6, 18.9), (60.25, 22.72), (55.2, 25.81), (50.05, 27.98), (45.01, 29.42)]
RETHORE += [(39.89, 30.37), (29.27, 31.24), (12.85, 31.19)]
FREE = {"phase_field.paths": "free"}


def points_of(results: Results) -> NDArray:
    return np.c_[results.cracks["x"], results.cracks["y"]]


def pieces(points: NDArray, gap: float) -> int:
    """How many lines they make, if those are `gap` apart."""
    tree = KDTree(points)
    return int(connected_components(tree.sparse_distance_matrix(tree, gap))[0])


def apart(first: NDArray, second: NDArray) -> float:
    """The furthest that two cracks along x are from each other, as far as both reach."""
    shared = first[first[:, 0] < second[:, 0].max()]
    return float(KDTree(second).query(shared)[0].max())


def met_layer(bench: Bench, angle: int, share: float, keys: dict[str, Any]) -> Case:
    """`examples/weak_layer.toml` with a layer from x = 1.5 on, at a `share` of the ratio."""
    normal = heading(angle - 90)
    layer = {"normal": normal, "between": normal @ (1.5, 20) + np.array([0, 0.2])}
    layer["fracture_energy"] = 100 * share * DEFLECTING[angle]  # type: ignore[assignment]
    return bench.case("examples/weak_layer", QUIET | {"region": layer} | keys)


def weak_layer(bench: Bench) -> None:
    """A crack meets a layer at 0.7 and 1.4 of He and Hutchinson's ratio: a check of consistency.

    `examples/weak_layer.toml`: L = 0.1, L/h = 3, and a layer 2 L thick. The tracker applies their
    criterion, so the verdict shows that it does so rightly. The energies are the phase field's own.
    Entering weaker rock is unstable, and releases more than the new faces take.
    """
    with bench.figure("weak-layer", *[PLAN] * 3) as panels:
        for panel, angle in zip(panels, DEFLECTING, strict=True):
            for share in (0.7, 1.4):
                case, label = met_layer(bench, angle, share, {}), f"{angle} degrees, {share}"
                results = bench.run(f"layer-{angle}-{share}", case)
                points, history = points_of(results) - (0, 20), results.history
                tip = points[np.linalg.norm(points, axis=1).argmax()]
                past = ((tip - (1.5, 0)) @ heading(angle - 90) - 0.2) / 0.1
                judge = bench.at_most if share < 1 else bench.at_least
                judge(f"{label}: tip beyond the layer, in L", past, 1 if share < 1 else 2)
                bench.at_most(f"{label}: pieces", pieces(points, 0.1), 1)
                error = history["released_energy"][-1] / history["surface_energy"][-1] - 1
                bench.within(f"{label}: released over surface energy", error, 0.1, 0.15)
                panel.plot(*points.T, ".", markersize=3, label=f"{share} of the ratio")
            for depth in (0, 0.2):
                ends = (1.5, 0) + depth * heading(angle - 90) + np.outer((-1, 1), heading(angle))
                panel.plot(*ends.T, **REFERENCE)
            panel.set(title=f"{angle} degrees")
            panel.set_aspect("equal", "datalim")


def free_straight(bench: Bench) -> None:
    """A free crack that nothing should turn grows to 60 L, at a slant to the box.

    `kgd_tight.toml` without in-situ stress: L = 0.025, 10 steps. The time is against that of the
    tracked crack on cells along x, with forms compiled and no results to resume from.
    """
    keys = {"mesh.angle": 0, "time.steps": 10, "time.end": 2.6, "phase_field.length": 0.025}
    with bench.figure("free-straight", ("along the crack (L)", "off the line (L)")) as (panel,):
        for angle, refinement in ((20, 4), (20, 2), (8, 2), (35, 2))[: 1 + 3 * bench.thorough]:
            label, seconds = f"{angle} degrees, L/h = {refinement}", []
            own = keys | centred(160, 0.25, angle) | {"mesh.refinement": refinement}
            for kind in ("tracked", "free")[angle != 20 :]:
                case = bench.case("benchmarks/kgd_tight", own | {"phase_field.paths": kind})
                start = process_time()
                results = bench.run(f"{kind}-{angle}-{refinement}", case)
                seconds.append(process_time() - start)
            line, history = along_crack(case, results), results.history
            panel.plot(line["s"] / 0.025, line["off"] / 0.025, label=label)
            bench.at_most(f"{label}: drift, in L", abs(line["off"]).max() / 0.025, 1.5, 2.0)
            truth = exact.kgd_toughness(case, history["time"]).length
            bench.within(f"{label}: length", history["crack_length"][-1] / 2 / truth[-1] - 1, 0.04)
            if len(seconds) == 2:
                bench.at_most(f"{label}: time over the tracked one's", seconds[1] / seconds[0], 5)


def _first_eighth(bench: Bench, name: str, panel: Any) -> None:
    case = paths.fed(bench, name, FREE | {"mesh.refinement": 2, "time.end": 0.125, "time.steps": 1})
    results, truth = bench.run(f"free-{name}", case), exact.table(f"paths/{name}")
    history, label = results.history, f"{name}, first eighth"
    added = np.interp(history["crack_volume"][-1], truth["volume_m2"], truth["grown_length_m"])
    bench.note(f"{label}: distance, in L", paths.off_path(name, case, results, panel) / 0.1)
    bench.within(f"{label}: length", history["crack_length"][-1] / (2 + 2 * added) - 1)
    bench.note(f"{label}: staggers", history["staggered_iterations"].sum())


def free_turning(bench: Bench) -> None:
    """Free cracks turn under a stress difference D, and towards a soft inclusion.

    The cases of `sharp-paths` at L = 0.1, where 1 MPa is 0.21 K_Ic / sqrt(L). The first is whole,
    with L/h = 4. The first eighths, with L/h = 2, show where free paths end. The inclusion, in
    `examples/weak_layer.toml`, has a twentieth of the modulus and lies 5 L beside the crack's way.
    """
    with bench.figure("free-turning", *[PLAN] * 4, rows=2) as axes:
        case = paths.fed(bench, "turning_D0.5", FREE | {"mesh.refinement": 4})
        off = paths.off_path("turning_D0.5", case, bench.run("free-whole", case), axes[0]) / 0.1
        bench.at_most("turning_D0.5: distance from the sharp path, in L", off, 2, 3.5)
        for name, panel in {
            "turning_D0.5": None,
            "turning_D2": axes[1],
            "turning_D8": axes[2],
        }.items():
            _first_eighth(bench, name, panel)
        soft = {"x": [2.0, 3.2], "y": [20.5, 21.7], "youngs_modulus": 1e9, "fracture_energy": 2e3}
        keys, found = QUIET | {"region": soft, "mesh.refinement": 2, "time.end": 18.0}, []
        for kind in ("tracked", "free"):
            case = bench.case("examples/weak_layer", keys | {"phase_field.paths": kind})
            found.append(points_of(bench.run(f"inclusion-{kind}", case)))
            axes[-1].plot(*found[-1].T, ".", markersize=3, label=kind)
        axes[-1].plot([2, 2, 3.2, 3.2], [21, 20.5, 20.5, 21], **REFERENCE)
        axes[-1].set_aspect("equal", "datalim")
    bench.at_most("inclusion: distance from the tracked path, in L", apart(*found) / 0.1, 2)


def plate_with_hole(bench: Bench) -> None:
    """A notch in Rethore's compressed PMMA plate curves to its axis, against the measured path.

    `rethore.toml`: L = 1 mm and L/h = 2. The path is from doi 10.5281/zenodo.1473126.
    """
    line = np.linspace(RETHORE[:-1], RETHORE[1:], 100).reshape(-1, 2)
    with bench.figure("plate-with-hole", ("x (mm)", "y (mm)")) as (panel,):
        for kind in ("tracked", "free"):
            case = bench.case("benchmarks/rethore", {"phase_field.paths": kind})
            points = 1e3 * points_of(bench.run(f"rethore-{kind}", case))
            grown = points[(points[:, 0] < RETHORE[0][0]) & (points[:, 0] > RETHORE[-1][0])]
            off = KDTree(line).query(grown)[0].max(initial=0.0)
            bench.at_most(f"{kind}: distance from the path, in mm", off, 2)
            bench.at_most(f"{kind}: x of the tip, in mm", points[:, 0].min(), 45)
            panel.plot(*points.T, ".", markersize=3, label=kind)
        panel.plot(*np.transpose(RETHORE), label="measured", **REFERENCE)
        panel.set_aspect("equal", "datalim")


def random_rock(bench: Bench, keys: dict[str, Any]) -> Case:
    field = {"mean": 100, "deviation": 50, "correlation_length": 0.5, "seed": 1}
    own = {"region": None, "rock.fracture_energy": field, "time.end": 30.0}
    return bench.case("examples/weak_layer", QUIET | own | keys)


def random_toughness(bench: Bench) -> None:
    """A crack wanders through a random Gc, the same way on two meshes.

    `examples/weak_layer.toml` with no layer. Gc has a deviation of half its mean, and a correlation
    length of 5 L.
    """
    found = []
    with bench.figure("random-toughness", PLAN) as (panel,):
        for refinement in (2, 4):
            case = random_rock(bench, {"mesh.refinement": refinement})
            found.append(points := points_of(bench.run(f"random-{refinement}", case)))
            bench.at_least(f"L/h = {refinement}: sideways, in L", np.ptp(points[:, 1]) / 0.1, 1)
            panel.plot(*points.T, ".", markersize=3, label=f"L/h = {refinement}")
        panel.set_aspect("equal", "datalim")
    bench.at_most("both: distance between the paths, in L", apart(*found) / 0.1, 2)

"""Cracks in three dimensions."""

from typing import Any

import numpy as np

from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import DEFAULT_MODEL, REFERENCE, Bench, heading
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge

#: Tilted about z by 30 degrees, which leaves one mirror plane.
TILTED = {
    "domain.size": [24, 24, 12],
    "domain.symmetry": ["front"],
    "crack.0.centre": [12, 12, 0],
    "crack.0.normal": [-0.5, 0.75**0.5, 0],
    "probe.0.point": [12, 12, 0],
}


def penny(bench: Bench) -> None:
    """A pressurised disc, aligned with the mesh and tilted by 30 degrees.

    `penny.toml`: a radius of 1 m, L/h = 2.
    """
    variants: dict[str, dict[str, Any]] = {"aligned, L = 0.1": {}, "tilted, L = 0.1": TILTED}
    if bench.thorough:
        variants["tilted, L = 0.07"] = TILTED | {"phase_field.length": 0.07}
        variants["aligned, L = 0.05"] = {"phase_field.length": 0.05}
    worst = []
    with bench.figure("penny", ("r (m)", "opening (mm)")) as (panel,):
        for k, (label, overrides) in enumerate(variants.items()):
            case = bench.case("benchmarks/penny", overrides)
            results = bench.run(f"penny-{k}", case)
            opening, volume = exact.penny(case.rock, 1e6, 1.0)
            ours = [results.history[name][-1] for name in ("centre.opening", "crack_volume")]
            errors = np.array(ours) / (opening, volume) - 1
            bench.within(f"{label}: centre opening", errors[0], 0.04)
            bench.within(f"{label}: volume", errors[1], 0.04)
            worst.append(np.abs(errors).max())
            points = np.column_stack([results.cracks[axis] for axis in "xyz"])
            radius = np.linalg.norm(points - case.cracks[0].centre, axis=1)
            panel.plot(radius, 1e3 * results.cracks["opening"], ".", markersize=2, label=label)
        r = np.linspace(0, 1, 200)
        panel.plot(r, 1e3 * opening * np.sqrt(1 - r**2), label="Sneddon", **REFERENCE)
    if bench.thorough:
        bench.at_most("aligned: largest error at L = 0.05 over that at 0.1", worst[3] / worst[0], 1)


def penny_growth(bench: Bench) -> None:
    """A toughness-dominated penny, grown to twice its radius.

    `penny_growth.toml`: L = 0.125, L/h = 2, 10 steps. Its half length is its radius.
    """
    case = bench.case("benchmarks/penny_growth")
    results = bench.run("penny-growth", case)
    truth = exact.penny_toughness(case, results.history["time"])
    axes = [("time (s)", "radius (m)"), *GROWTH_AXES[1:], ("x (m)", "z (m)")]
    with bench.figure("penny-growth", *axes) as panels:
        errors = compare(panels, "computed", case, results, truth)
        x, z = results.cracks["x"], results.cracks["z"]
        panels[3].scatter(x, z, c=results.cracks["opening"], s=14, cmap="plasma")
        panels[3].set_aspect("equal")
    judge(bench, "L = 0.125", errors, truth.length, 1.5, [0.06] * 3)
    sector = np.minimum((np.arctan2(z, x) / (np.pi / 12)).astype(int), 5)
    front = np.array([np.hypot(x, z)[sector == k].max() for k in range(6)])
    bench.within("at the end: front against its mean radius", front / front.mean() - 1, 0.05)


def penny_turning(bench: Bench) -> None:
    """A disc at 35 degrees to the largest stresses turns to lie normal to the least.

    Half of `penny_growth.toml`, coarse: L = 0.2, L/h = 1, 4 steps, under 12, 10 and 12 MPa. The
    tilt is that of the plane through the crack's points beyond 1.5 times its first radius. On
    these cells one half outgrows the other, though the case is symmetric. The short one has
    hardly a point beyond that radius, so that its tilt misses.
    """
    keys = TILTED | {"crack.0.normal": [*heading(125), 0], "injection.0.point": [12, 12, 0]}
    keys |= {"in_situ.sigma_xx": 12e6, "in_situ.sigma_yy": 10e6, "in_situ.sigma_zz": 12e6}
    keys |= {"phase_field.length": 0.2, "mesh.refinement": 1, "fluid.minimum_aperture": 1e-5}
    case = bench.case("benchmarks/penny_growth", keys | {"time.end": 28, "time.steps": 4})
    cracks = bench.run("penny-turning", case).cracks
    points = np.column_stack([cracks[axis] for axis in "xyz"]) - (12, 12, 0)
    outer = np.linalg.norm(points, axis=1) > 1.5
    for label, side in (("both halves", 0), ("left half", -1), ("right half", 1)):
        wing = points[outer & (side * points[:, 0] >= 0)]
        tilt = np.degrees(np.arccos(abs(np.linalg.svd(wing - wing.mean(axis=0))[2][-1, 1])))
        bench.at_most(f"{label}: tilt, in degrees", tilt, 15, known=45 * (side > 0))
    bench.note("halves: reach of the left over the right", -points[:, 0].min() / points[:, 0].max())
    with bench.figure("penny-turning", ("x (m)", "y (m)"), ("x (m)", "z (m)")) as panels:
        for panel, up, colour, name in zip(panels, (1, 2), (2, 1), "zy", strict=True):
            dots = panel.scatter(*points[:, [0, up]].T, c=points[:, colour], s=14, cmap="plasma")
            panel.figure.colorbar(dots, label=f"{name} (m)")
            panel.set_aspect("equal", "datalim")


def slab(bench: Bench) -> None:
    """A slab held in plane strain gives the 2D result.

    Sneddon's crack with L = 0.04 and L/h = 2.
    """
    flat = DEFAULT_MODEL | {
        "domain.size": [4, 4],
        "phase_field.length": 0.04,
        "mesh.refinement": 2,
        "crack.0.points": [[1.5, 2], [2.5, 2]],
        "probe.0.point": [2, 2],
    }
    thickness = 0.16
    solid = flat | {
        "domain.size": [4, 4, thickness],
        "crack.0.points": [[1.5, 2, 0], [2.5, 2, 0], [2.5, 2, thickness], [1.5, 2, thickness]],
        "probe.0.point": [2, 2, thickness / 2],
        "boundary.front.displacement": "roller",
        "boundary.back.displacement": "roller",
    }
    plane = bench.run("slab-2d", bench.case("benchmarks/sneddon", flat))
    space = bench.run("slab-3d", bench.case("benchmarks/sneddon", solid))
    for name, column, depth in (
        ("opening", "centre.opening", 1),
        ("volume", "crack_volume", thickness),
    ):
        error = space.history[column] / depth / plane.history[column] - 1
        bench.within(f"3D against 2D: {name}", error, 0.02)
    with bench.figure("slab", ("x (m)", "opening (mm)")) as (panel,):
        for results, label in ((space, "3D"), (plane, "2D")):
            panel.plot(results.cracks["x"], 1e3 * results.cracks["opening"], ".", label=label)


def layers(bench: Bench) -> None:
    """A crack between two layers of higher stress stays contained, and grows in length.

    `examples/layers_3d.toml`.
    """
    results = bench.run("layers", bench.case("examples/layers_3d", {"output.report": False}))
    x, y, opening = (results.cracks[name] for name in ("x", "y", "opening"))
    bench.at_most("at the end: height over that of the layer", y.max() / 1.0, 1.25)
    bench.at_least("at the end: length over height", x.max() / y.max(), 2)
    with bench.figure("layers", ("x (m)", "y (m)")) as (panel,):
        whole = [np.r_[x, -x, x, -x], np.r_[y, y, -y, -y], 1e3 * np.tile(opening, 4)]
        panel.figure.colorbar(panel.tricontourf(*whole, 20, cmap="plasma"), label="opening (mm)")
        panel.hlines(
            [-1, 1], -1.1 * x.max(), 1.1 * x.max(), label="edges of the layer", **REFERENCE
        )
        panel.set_aspect("equal", "datalim")

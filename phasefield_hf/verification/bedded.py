"""Cracks in transversely isotropic rock."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import (
    DEFAULT_MODEL,
    QUIET,
    REFERENCE,
    Bench,
    Keys,
    centred,
    heading,
)
from phasefield_hf.verification.growth import GROWTH_AXES, compare, judge
from phasefield_hf.verification.kgd_cases import START


def shale(tilt: float, **more: float) -> Keys:
    """Rock twice as stiff along its bedding, which is turned from x by `tilt` degrees."""
    bedding = {"youngs_modulus": 20e9, "shear_modulus": 10e9, "poissons_ratio": 0.2} | more
    keys: Keys = {"rock.youngs_modulus": 40e9, "rock.poissons_ratio": 0.2}
    keys["rock.bedding.normal"] = heading(90 + tilt).tolist()
    return keys | {f"rock.bedding.{key}": value for key, value in bedding.items()}


def crack_modulus(case: Case) -> float:
    """E* of a crack along x, from Lekhnitskii's roots (Sih, Paris and Irwin 1965)."""
    rock, bedding = case.rock, case.rock.bedding
    assert bedding is not None
    within, across = -rock.poissons_ratio / rock.youngs_modulus, 1 / bedding.youngs_modulus
    own, coupling = 1 / rock.youngs_modulus, -bedding.poissons_ratio * across
    plane = np.diag([own, across, 1 / bedding.shear_modulus])
    plane[0, 1] = plane[1, 0] = coupling
    plane -= np.outer([within, coupling, 0], [within, coupling, 0]) / own
    s, c = -bedding.normal[0], bedding.normal[1]
    turn = np.array(
        [[c * c, s * s, 2 * s * c], [s * s, c * c, -2 * s * c], [-s * c, s * c, c * c - s * s]]
    )
    b = turn.T @ plane @ turn
    roots = np.roots([b[0, 0], -2 * b[0, 2], 2 * b[0, 1] + b[2, 2], -2 * b[1, 2], b[1, 1]])
    return float(-2 / (b[1, 1] * (1 / roots[roots.imag > 0]).sum().imag))


def pressurised(length: float, keys: Keys) -> Keys:
    """Overrides of `sneddon.toml`: a half length of 1 m, under its 1 MPa, in infinite rock."""
    place = centred(24, 1.0) | {"domain.infinite": True}
    del place["injection.0.point"]
    return DEFAULT_MODEL | place | {"phase_field.length": length, "mesh.refinement": 4} | keys


def bedded_crack(bench: Bench) -> None:
    """A pressurised crack along the bedding, across it and at 30 degrees to it.

    `sneddon.toml` with the default model, a half length of 1 m and L/h = 4, in infinite rock. E is
    40 GPa along the bedding and 20 across it, and G is 10 GPa. Isotropic values of [rock.bedding]
    are compared with a case that has none.
    """
    with bench.figure("bedded-crack", ("x (m)", "opening (mm)")) as (panel,):
        for length in (0.08, 0.04, 0.02) if bench.thorough else (0.04,):
            for tilt in (0, 90, 30):
                case = bench.case("benchmarks/sneddon", pressurised(length, shale(tilt)))
                results = bench.run(f"bedded-{tilt}-L{length}", case)
                history, opening = results.history, 4e6 / crack_modulus(case)
                label, known = f"{tilt} degrees, L = {length}", 0.6 * length * (length > 0.02)
                bench.within(
                    f"{label}: opening", history["centre.opening"] / opening - 1, 0.015, known
                )
                bench.within(
                    f"{label}: volume", history["crack_volume"] / (np.pi / 2 * opening) - 1
                )
                if length == 0.04:
                    x = np.linspace(-1, 1, 201)
                    ours = results.cracks["x"] - 12, 1e3 * results.cracks["opening"]
                    panel.plot(*ours, ".", markersize=3, label=f"{tilt} degrees")
                    panel.plot(x, 1e3 * opening * np.sqrt(1 - x**2), **REFERENCE)
    plain, same = (
        bench.run(
            f"bedded-{name}", bench.case("benchmarks/sneddon", pressurised(0.08, keys))
        ).history
        for name, keys in (("none", {}), ("isotropic", {"rock.bedding.normal": [1, 2]}))
    )
    error = same["centre.opening"] / plain["centre.opening"] - 1
    bench.at_most("isotropic values: difference of the opening", abs(error[0]), 1e-6)


def equivalent(case: Case) -> Case:
    """Isotropic rock with the E* and the Gc of a crack along x that lies in the bedding."""
    assert case.rock.bedding is not None
    rock = replace(case.rock, youngs_modulus=crack_modulus(case), poissons_ratio=0.0, bedding=None)
    return replace(case, rock=replace(rock, fracture_energy=case.rock.bedding.fracture_energy))


def bedded_kgd(bench: Bench) -> None:
    """A toughness-dominated KGD crack in the bedding, against the solution with E*.

    Half of `kgd_tight.toml` in that rock, with 1.5 MPa m^0.5 in the bedding; L = 0.02 and 20 steps.
    """
    keys = centred(160, START, mirrored=True) | shale(0, fracture_toughness=1.5e6)
    with bench.figure("bedded-kgd", *GROWTH_AXES) as panels:
        for refinement in (2, 4) if bench.thorough else (2,):
            more = {"mesh.refinement": refinement, "time.end": 2.0, "time.steps": 20}
            case, label = bench.case("benchmarks/kgd_tight", keys | more), f"L/h = {refinement}"
            results = bench.run(f"bedded-kgd-{refinement}", case)
            truth = exact.kgd_toughness(equivalent(case), results.history["time"])
            errors = compare(panels, label, case, results, truth)
            judge(bench, label, errors, truth.length / START, 2, [0.02] * 3)


def course(cracks: dict[str, NDArray], middle: float) -> float:
    """In degrees from x, of the line from the right given tip to the furthest point."""
    tip = cracks["x"].argmax()
    return float(np.degrees(np.arctan2(cracks["y"][tip] - middle, cracks["x"][tip] - middle - 1)))


def weak_bedding(bench: Bench) -> None:
    """A crack turns into bedding at 30 degrees to the largest stress, as that is made weaker.

    `examples/shale.toml` with L = 0.2, pumped to about the same length. The ratio is that of the
    bedding's K_Ic to the rock's. One mesh has L/h = 2 along x, and the other L/h = 3 along the
    bedding. The course is the angle of the chord of a wing.
    """
    meshes = {"along x": (2, 0), "along the bedding": (3, 30)}
    courses = np.zeros((2, len(ratios := (1.0, 0.7, 0.4))))
    with bench.figure("weak-bedding", *[("x (m)", "y (m)")] * 2) as panels:
        for row, panel, (title, mesh) in zip(courses, panels, meshes.items(), strict=True):
            for k, ratio in enumerate(ratios):
                keys: Keys = dict(zip(("mesh.refinement", "mesh.angle"), mesh, strict=True))
                keys |= {
                    "rock.bedding.fracture_toughness": 1.5e6 * ratio,
                    "phase_field.length": 0.2,
                }
                case = bench.case("examples/shale", QUIET | keys | {"time.end": 40 + 70 * ratio})
                cracks = bench.run(f"weak-{mesh[0]}-{ratio}", case).cracks
                row[k] = course(cracks, 30)
                bench.note(f"cells {title}: degrees at a ratio of {ratio}", row[k])
                panel.plot(cracks["x"] - 30, cracks["y"] - 30, ".", ms=3, label=f"ratio {ratio}")
            bench.at_least(f"cells {title}: least turn from one to the next", np.diff(row).min(), 2)
            panel.plot([1, 3], [0, 2 / 3**0.5], label="bedding", **REFERENCE)
            panel.set(title=f"Cells {title}")
            panel.set_aspect("equal", "datalim")
    bench.at_most("both meshes: largest difference, in degrees", np.ptp(courses, axis=0).max(), 3)

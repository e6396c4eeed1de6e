"""Shut cracks that stick and slip."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case, load_case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import REFERENCE, Bench, heading

SLIP_AXES = ("along the crack (m)", "slip (mm)")


def inclined(angle: float, from_boundary: bool, more: dict[str, Any] | None = None) -> Case:
    """A crack of half length 1 m = 25 L, at an angle to a compression of 100 MPa along x."""
    along, across = heading(angle), heading(angle + 90)
    probes = {"centre": 0 * across, "above": 0.02 * across, "below": -0.02 * across}
    walls = {side: {"displacement": "roller"} for side in ("left", "bottom")}
    loaded = {"right": {"displacement": "free", "traction": [-1e8, 0]}}
    case: dict[str, Any] = {
        "domain": {"size": [80, 80]},
        "rock": {"youngs_modulus": 25e9, "poissons_ratio": 0.25, "friction_coefficient": 3**-0.5},
        "phase_field": {"length": 0.04, "propagate": False},
        "crack": [{"points": [40 - along, 40 + along]}],
        "probe": [{"name": name, "point": 40 + arm} for name, arm in probes.items()],
        "output": {"report": False},
    }
    if from_boundary:
        return load_case(
            case | {"boundary": walls | loaded | {"top": {"displacement": "free"}}}, more
        )
    return load_case(case | {"in_situ": {"sigma_xx": 1e8}}, more)


def displacement_error(case: Case, angle: float, last: Mapping[str, NDArray]) -> NDArray:
    """Of the motion along the crack between the probes to either side, over the exact slip."""
    (cos, sin), ratio, offset = heading(angle), case.rock.poissons_ratio, 0.02
    excess = 1e8 * sin * (cos - case.rock.friction_coefficient * sin)
    peak, span = exact.sneddon_opening(case.rock, excess, 1), np.hypot(1, offset)
    # Westergaard's field of the sliding crack, and the uniform strain of a load on the boundary.
    truth = peak * (span - offset + offset * (offset / span - 1) / (2 - 2 * ratio))
    if case.boundaries:
        truth += 2e8 * offset * sin * cos / (exact.plane_modulus(case.rock) * (1 - ratio))
    jump = [last[f"above.displacement_{k}"] - last[f"below.displacement_{k}"] for k in "xy"]
    return (abs(cos * jump[0] + sin * jump[1]) - truth) / peak


def friction(bench: Bench) -> None:
    """A shut crack at an angle to a compression, which it slips under or holds.

    In 2D the half length is 20 L, and f = tan 30 degrees. Errors are over the largest exact slip.
    The displacements are those L / 2 to either side, against the exact ones there. The cells lie
    along the load.
    """
    runs = [(20, 4, False), (20, 4, True), (45, 2, False), (45, 2, True)]
    with bench.figure("friction", SLIP_AXES) as (panel,):
        for angle, refinement, boundary in runs:
            case = inclined(
                angle, boundary, {"mesh.refinement": refinement, "phase_field.length": 0.05}
            )
            label = f"{angle} degrees, L/h = {refinement}, {'boundary' if boundary else 'in situ'}"
            results = bench.run(f"friction-a{angle}-{'boundary' if boundary else 'in-situ'}", case)
            (cos, sin), cracks, last = heading(angle), results.cracks, results.history
            x = (np.c_[cracks["x"], cracks["y"]] - 40) @ (cos, sin)
            excess = 1e8 * sin * (cos - case.rock.friction_coefficient * sin)
            peak, truth = (exact.sneddon_opening(case.rock, excess, 1, at) for at in (0, x))
            error = (cracks["slip"] - truth) / peak
            coarse, inner = refinement < 4, abs(x) < 0.95
            bench.within(
                f"{label}: centre slip", last["centre.slip"] / peak - 1, 0.01, 0.02 * coarse
            )
            bench.within(f"{label}: displacements", displacement_error(case, angle, last), 0.04)
            own = cracks["slip"][inner] / truth[inner] - 1
            bench.within(f"{label}: slip out to 0.95 a, over its own", own, 0.05, 0.1 * coarse)
            bench.within(f"{label}: slip out to the tips", error, 0.04, 0.11)
            panel.plot(x, 1e3 * cracks["slip"], ".", markersize=3, label=label)
            panel.plot(np.sort(x), 1e3 * truth[np.argsort(x)], **REFERENCE)
    case = inclined(70, True, {"phase_field.propagate": True, "rock.fracture_energy": 100})
    fields = bench.run("friction-stuck", case).fields()
    ratio, modulus = case.rock.poissons_ratio, exact.plane_modulus(case.rock)
    whole = 1e8 / modulus * fields.points * (-1, ratio / (1 - ratio), 0)
    error = (fields["displacement"] - whole) / np.abs(whole).max()
    bench.within("70 degrees, stuck, free to grow: displacements against whole rock", error, 0.005)
    if bench.thorough:
        keys = {f"in_situ.sigma_{axis}": 1e7 for axis in ("xx", "yy", "zz")} | {
            "crack.0.pressure": 0
        }
        disc = {
            "crack.0.centre": [12, 12, 0],
            "probe.0.point": [12, 12, 0],
            "in_situ.sigma_xy": 9e6,
        }
        box = {"domain.size": [24, 24, 12], "domain.symmetry": ["front"]}
        slip = bench.run("friction-disc", bench.case("benchmarks/penny", keys | disc | box)).history
        error = slip["centre.slip"] / exact.penny_slip(1e10, 0.25, 3e6, 1) - 1
        bench.within("a disc of radius 10 L, L/h = 2, f = 0.6: centre slip", error, 0.04)


def induced_slip(bench: Bench) -> None:
    """A pressurised crack makes a dry fracture beside it slip, against sharp cracks.

    L is the fracture's half length over 25. Errors are over the largest exact slip.
    """
    truth, centre = exact.table("paths/induced_slip"), np.array([2.5, -0.7])
    with bench.figure("induced-slip", SLIP_AXES) as (panel,):
        for number, pressure, refinement in ((1, 13e6, 4), (1, 13e6, 8), (2, 16e6, 4)):
            keys = {
                "crack.0.pressure": pressure,
                "crack.1.pressure": 0,
                "mesh.refinement": refinement,
            }
            keys |= {"phase_field.length": 0.06, "phase_field.propagate": False}
            case = bench.sharp_case("induced_slip", keys)
            cracks = bench.run(f"induced-slip-{number}-r{refinement}", case).cracks
            dry, sharp = cracks["crack"] == 1, np.abs(truth[f"slip_{number}_m"])
            x = (np.c_[cracks["x"], cracks["y"]][dry] - 100 - centre) @ heading(30)
            slip, label = cracks["slip"][dry], f"{pressure / 1e6:g} MPa, L/h = {refinement}"
            error = (slip - np.interp(x, truth["distance_m"], sharp)) / sharp.max()
            bench.within(f"{label}: largest slip", slip.max() / sharp.max() - 1, 0.02, 0.04)
            bench.within(f"{label}: slip all along", error, 0.02, 0.04)
            panel.plot(x, 1e3 * slip, ".", markersize=3, label=label)
            panel.plot(truth["distance_m"], 1e3 * sharp, **REFERENCE)


def fault(
    stress: float, angle: float, resolution: int, steps: int, end: float = 1e4
) -> tuple[Case, float, float]:
    """Viesca's fault at his T = `stress`, with the exact slipping half length and centre slip."""
    normal, excess, aperture, diffusivity, storage = 20e6, 10e6, 1e-4, 0.01, 0.54e-9
    diffused = np.sqrt(4 * diffusivity * end)
    reach, slip = exact.viesca(stress)
    half, along, across = max(1.3 * reach, 2.2) * diffused, heading(angle), heading(angle + 90)
    shear = 0.6 * (normal - stress * excess) * (np.outer(along, across) + np.outer(across, along))
    (xx, xy), (_, yy) = normal * np.eye(2) + shear
    # A rate that falls as 1 / sqrt(t) keeps the well's pressure constant.
    times, middle = np.linspace(0, end, steps + 1), np.full(2, 30 * half)
    volumes = 2 * aperture * storage * excess * diffused * np.sqrt(times / end / np.pi)
    case = load_case(
        {
            "domain": {"size": 2 * middle},
            "mesh": {"refinement": 2},
            "rock": {"youngs_modulus": 25e9, "poissons_ratio": 0.25},
            "fluid": {"viscosity": aperture**2 / (12 * storage * diffusivity), "bulk_modulus": 2e9},
            "in_situ": {"sigma_xx": xx, "sigma_yy": yy, "sigma_xy": xy},
            "phase_field": {"length": min(reach, 1) * diffused / resolution, "propagate": False},
            "crack": {
                "points": middle + np.outer((-half, half), along),
                "hydraulic_aperture": aperture,
            },
            "injection": {
                "point": middle,
                "schedule": np.c_[times[:-1], np.diff(volumes) * steps / end],
            },
            "time": {"end": end, "steps": steps},
            "probe": {"name": "well", "point": middle},
            "output": {"report": False, "frames": 2},
        }
    )
    half_length = reach * diffused
    return case, half_length, 4 * slip * 0.6 * excess * half_length / exact.plane_modulus(case.rock)


def aseismic_slip(bench: Bench) -> None:
    """Pressure diffuses along a shut fault and makes it slip, against Viesca's solution.

    T is his stress parameter. L is the shorter of the slipping and the diffusion length over 40,
    with L/h = 2 and 20 steps. The fault counts as slipping above 0.1 % of the centre's slip. The
    comparison is at the end alone: before it, L is larger against the slipping length.
    """
    with bench.figure("aseismic-slip", ("along the fault, over the exact tip", "slip (mm)")) as (
        panel,
    ):
        for stress, angle in ((0.2, 20), (0.5, 0), (0.7, 35)):
            case, half, peak = fault(stress, angle, 40, 20)
            results, label = bench.run(f"aseismic-{stress}", case), f"T = {stress}, {angle} degrees"
            cracks, centre = results.cracks, results.history["well.slip"][-1]
            x = (np.c_[cracks["x"], cracks["y"]] - case.probes[0].point) @ heading(angle) / half
            slipping = np.ptp(x[cracks["slip"] > 1e-3 * centre]) / 2
            bench.within(f"{label}: slipping length", slipping - 1, 0.02, 0.05)
            bench.within(f"{label}: centre slip", centre / peak - 1, 0.02, 0.05)
            panel.plot(x[abs(x) < 1.3], 1e3 * cracks["slip"][abs(x) < 1.3], ".", ms=3, label=label)
            panel.plot(0, 1e3 * peak, "k+", label="exact" if stress == 0.7 else None)

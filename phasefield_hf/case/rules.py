"""Rules that tie one table to another."""

from collections.abc import Callable, Iterable

from phasefield_hf.case.features import box_words
from phasefield_hf.case.layers import LAWS, has_sharp_wakes, suits_layers
from phasefield_hf.case.schema import BOX_FACES, Boundary, Case, InSitu, Point
from phasefield_hf.case.table import Log
from phasefield_hf.errors import CaseError


def check(case: Case, log: Log, *, cracked: bool, prescribed: bool) -> None:
    """`case` may hold stand-ins for faulty values, and lacks its faulty cracks."""
    _check_flow(case, log, cracked, prescribed)
    _check_support(case, log)
    _check_regions(case, log)
    _check_wells(case, log)
    _check_heat(case, log)
    _check_resolution(case, log)
    _check_window(case, log)
    _check_default_model_only(case, log)
    _check_faces(case, log)
    grows = cracked and case.phase_field is not None and case.phase_field.propagate
    grows = grows or case.starts_cracks
    if case.starts_cracks and not case.mesh.adaptive:
        log.error("rock.tensile_strength", "needs mesh.adaptive = true, to refine at a new crack.")
    if grows and case.rock.fracture_energy is None:
        log.error(
            "rock.fracture_energy",
            "is missing. Give it in J/m2, or give fracture_toughness, "
            "or set phase_field.propagate = false.",
        )
    states = [case.in_situ, *(region.in_situ for region in case.regions)]
    if case.model.coupling == "one_pressure" and any(state != InSitu() for state in states):
        log.error(
            "in_situ",
            "must be zero with the paper's coupling (one_pressure). Remove it, or set "
            'model.coupling = "two_pressure".',
        )
    if case.model.permeability == "printed" and case.model.coupling != "one_pressure":
        log.error(
            "model.permeability",
            '"printed" carries no pressure across a crack, which this coupling needs. Use "band", '
            'or set model.coupling = "one_pressure".',
        )
    for index, crack in enumerate(case.cracks if case.model.coupling == "one_pressure" else ()):
        if crack.friction_coefficient is not None or crack.dilation_angle or crack.cohesion:
            log.error(
                f"crack.{index}",
                "has friction or dilation, but the paper's coupling (one_pressure) has no contact. "
                'Remove them, or set model.coupling = "two_pressure".',
            )
            break
    if case.domain.dimension == 2 and any(s.sigma_xz or s.sigma_yz for s in states):
        log.error("in_situ", "sigma_xz and sigma_yz are for 3D cases only. Remove them.")
    densities = [rock.density for rock in case.rocks] + [case.fluid.density if case.fluid else 0.0]
    if any(case.domain.gravity or ()) and not any(densities):
        log.error("domain.gravity", "has nothing to pull on. Give rock.density or fluid.density.")


def _check_faces(case: Case, log: Log) -> None:
    if (law := layer_law(case)) and not suits_layers(case):
        log.error(
            law,
            "needs the cracks as thin layers: the default [model] and mesh.adaptive, no crack in a "
            "plane of symmetry, no proppant or leak_off_coefficient, "
            "and in 3D a box and phase_field.propagate = false. Remove it, or "
            "change those.",
        )
    for index, crack in enumerate(case.cracks):
        own, weakening = crack.friction_coefficient, crack.slip_weakening
        peak = min(rock.friction_coefficient for rock in case.rocks) if own is None else own
        if weakening and (weakening.residual or 0) > peak:
            log.error(
                f"crack.{index}.slip_weakening.residual",
                f"is above the friction that it falls from, {peak:g}. Lower it.",
            )
            break


def layer_law(case: Case) -> str | None:
    """The key of the first law that only thin layers have."""
    given = ((k, law) for k, crack in enumerate(case.cracks) for law in LAWS if getattr(crack, law))
    return next((f"crack.{k}.{law}" for k, law in given), None)


def _check_flow(case: Case, log: Log, cracked: bool, prescribed: bool) -> None:
    if case.fluid is None:
        keys = [f"injection.{index}" for index in range(len(case.injections))]
        keys += [f"region.{i}.source" for i, region in enumerate(case.regions) if region.source]
        keys += [
            f"boundary.{name}.{key}"
            for name, boundary in case.boundaries.items()
            for key in ("pressure", "influx")
            if getattr(boundary, key) is not None
        ]
        cure = (
            "but none is solved when cracks have a prescribed pressure. Remove one or the other."
            if prescribed
            else "so add a [fluid] table with its viscosity."
        )
        for key in keys:
            log.error(key, f"needs flow, {cure}")
        return
    rocks = {"rock": case.rock} | {f"region.{i}": part.rock for i, part in enumerate(case.regions)}
    cracked = cracked or bool(case.holes)  # either holds fluid
    if not cracked or case.model.coupling == "one_pressure":
        reason = "with the paper's coupling (one_pressure)" if cracked else "without cracks"
        for name, rock in rocks.items():
            if rock.most_permeability == 0 and (name == "rock" or case.rock.permeability != 0):
                log.error(f"{name}.permeability", f"must be above 0 for flow {reason}.")
    drained = any(boundary.pressure is not None for boundary in case.boundaries.values())
    stores = any(r.biot_coefficient or r.porosity / case.fluid.bulk_modulus for r in rocks.values())
    stores = stores or any(well.pressure or well.storage for well in case.injections)
    if not (cracked or drained or stores):
        log.error(
            "fluid",
            "has no room to be stored and no way out, so its pressure is undetermined. Give a "
            "boundary a pressure, or give rock.porosity and fluid.bulk_modulus.",
        )
    if case.fluid.cavitation_pressure > case.in_situ.pore_pressure >= 0:
        log.error("fluid.cavitation_pressure", "must not be above in_situ.pore_pressure.")


def _check_heat(case: Case, log: Log) -> None:
    given = {f"injection.{k}": well.temperature for k, well in enumerate(case.injections)}
    given |= {f"boundary.{name}": side.temperature for name, side in case.boundaries.items()}
    given |= {f"region.{k}": part.in_situ.temperature for k, part in enumerate(case.regions)}
    if not case.solves_heat:
        keys = [key for key, value in given.items() if value is not None]
        for key in keys + ["in_situ.gradient"] * ("temperature" in (case.in_situ.gradient or {})):
            log.error(f"{key}.temperature", "needs in_situ.temperature, with which heat is solved.")
        return
    needed = {
        "rock.thermal_conductivity": (case.rock.thermal_conductivity, "W/(m K)"),
        "rock.heat_capacity": (case.rock.heat_capacity, "J/(m3 K), for the saturated rock"),
        "fluid.heat_capacity": (case.fluid.heat_capacity if case.fluid else 0, "J/(m3 K)"),
    }
    for key, (value, unit) in needed.items():
        if value is None:
            log.error(key, f"is missing, and in_situ.temperature needs it. Give it in {unit}.")
    for k, well in enumerate(case.injections):
        if well.temperature is not None and given.get(f"boundary.{well.boundary}") is not None:
            log.error(f"injection.{k}.temperature", "is given for its wall too. Keep one.")


def _check_resolution(case: Case, log: Log) -> None:
    if case.phase_field is None or case.phase_field.resolution is None:
        return
    model, cracks, at_tips = case.model, case.cracks, has_sharp_wakes(case)
    needs = {
        "a crack that flow drives": (case.propagates or case.starts_cracks) and case.solves_flow,
        "mesh.adaptive = true": case.mesh.adaptive,
        "one crack, or the default model in 2D": at_tips or len(cracks) <= 1,
        "no in_situ.temperature, or the default model in 2D": at_tips or not case.solves_heat,
        "no tensile_strength, or the default model in 2D": at_tips or not case.starts_cracks,
        "a box, or the default model in 2D": at_tips or case.domain.size,
        "the default model in an axisymmetric case": at_tips or not case.domain.axisymmetric,
        "a crack with no friction, aperture or dilation of its own": not any(
            c.friction_coefficient is not None
            or c.hydraulic_aperture
            or c.dilation_angle
            or c.cohesion
            for c in cracks
        ),
        "the default model's coupling, normal and initial_crack": (
            (model.coupling, model.normal, model.initial_crack)
            == ("two_pressure", "phase_field", "cut_cells")
        ),
    }
    if lacking := [need for need, met in needs.items() if not met]:
        log.error("phase_field.resolution", f"needs {lacking[0]}. Remove it, and L stays as it is.")


def _check_window(case: Case, log: Log) -> None:
    if not case.mesh.window:
        return
    domain, lines = case.domain, [crack.points for crack in case.cracks]
    plane = domain.size is not None and domain.body_dimension == 2
    along = len(lines) == 1 and len(lines[0]) == 2 and not any(p[1] for p in lines[0])
    paper = (case.model.coupling, case.model.initial_crack) == ("one_pressure", "driving_force")
    needs = {
        'model.preset = "paper"': paper and not case.mesh.adaptive,
        'a plane box with domain.symmetry = ["left", "bottom"]': (
            plane and {"left", "bottom"} <= set(domain.symmetry) and not case.mesh.angle
        ),
        "one straight crack along the bottom, through its left end": (
            along and min(p[0] for p in lines[0]) <= 0
        ),
        "rock that is the same everywhere": not (case.regions or case.uneven),
    }
    if lacking := [need for need, met in needs.items() if not met]:
        log.error("mesh.window", f"needs {lacking[0]}. Remove it, and all the path is fine.")


def _check_wells(case: Case, log: Log) -> None:
    for index, well in enumerate(case.injections):
        key = f"injection.{index}"
        if any(part.perforations for part in well.clusters):
            if case.fluid is not None and not case.fluid.density:
                log.error("fluid.density", f"is missing. The perforations of {key} need it.")
            if case.domain.body_dimension == 2 and case.domain.height is None:
                log.error("domain.height", f"is missing. In 2D the perforations of {key} need it.")
        if well.pipe and case.fluid is not None and not case.fluid.density:
            log.error("fluid.density", f"is missing. The pipe of {key} needs it.")
        if well.pipe and case.domain.body_dimension == 2 and case.domain.height is None:
            log.error("domain.height", f"is missing. In 2D the pipe of {key} needs it.")
        if well.proppant and case.proppant is None:
            log.error(f"{key}.proppant", "needs a table [proppant], with its diameter and density.")
        elif case.proppant and any(c >= case.proppant.packing for _, c in well.proppant):
            log.error(
                f"{key}.proppant", "must stay below proppant.packing. It is a part of the volume."
            )
        if well.boundary is None:
            continue
        if case.holes.count(well.boundary) > 1:
            log.error(f"{key}.boundary", f"{well.boundary!r} has more than one well. Keep one.")
        for clash in wall_clashes(case.boundaries.get(well.boundary, Boundary("free"))):
            log.error(
                f"{key}.boundary",
                f"cannot go with boundary.{well.boundary}.{clash}: the well's pressure acts on "
                "that wall. Keep one.",
            )


def refuse_dry_wells(case: Case, distances: Callable[[Point], Iterable[float]]) -> None:
    """Those in tight rock that are beyond the band of any crack, given their `distances`."""
    reach = case.phase_field.length * (2 + 2 / case.mesh.refinement) if case.phase_field else 0.0
    problems = [
        f"{case.source}: injection.{k}{f'.cluster.{i}' * (not well.point)}.point: {list(point)} is "
        "on no crack, and the rock takes no fluid. Move it onto a crack, or give rock.permeability."
        for k, well in enumerate(case.injections)
        for i, point in enumerate(well.points)
        if case.is_tight and min(distances(point), default=reach) >= reach
    ]
    if problems:
        raise CaseError(*problems)


def refuse_added_physics(case: Case) -> None:
    """Where the case's model could not solve a user's physics whole."""
    if case.model.coupling == "one_pressure":
        cure = 'Set model.coupling = "two_pressure".'
        raise CaseError(
            f"{case.source}: model.coupling: the paper's takes no added physics. {cure}"
        )
    if case.phase_field and case.phase_field.resolution and not has_sharp_wakes(case):
        cure = "Remove it, and L stays as it is."
        raise CaseError(
            f"{case.source}: phase_field.resolution: cannot go with added physics, but for the "
            f"default model in 2D. {cure}"
        )


def takes_holes(case: Case) -> bool:
    """Whether the case's model can have an open hole for a well."""
    return case.model.coupling == "two_pressure"


def wall_clashes(side: Boundary) -> list[str]:
    """The keys of a boundary that the wall of an open hole cannot have. It may be sealed."""
    keys = [k for k in ("traction", "normal_load", "pressure") if getattr(side, k) is not None]
    return keys + ["displacement"] * (side.displacement != "free") + ["influx"] * bool(side.influx)


def _check_default_model_only(case: Case, log: Log) -> None:
    keys = [
        f"injection.{k}"
        for k, well in enumerate(case.injections)
        if well.boundary or well.clusters or well.pressure or well.storage or well.max_pressure
    ]
    keys += ["proppant"] * bool(case.proppant) + [
        "rock.leak_off_coefficient"
    ] * case.leaks_by_carter
    keys += ["fluid.consistency"] * bool(case.fluid and case.fluid.consistency)
    keys += ["rock.tensile_strength"] * case.starts_cracks + ["rock.bedding"] * case.is_bedded
    for key in keys if case.model.coupling == "one_pressure" else ():
        log.error(
            key,
            "does not work with the paper's coupling (one_pressure), which has only given cracks, "
            "isotropic rock, a Newtonian fluid and a rate at a point. "
            'Set model.coupling = "two_pressure".',
        )
    if case.proppant and not (case.solves_flow and case.has_band):
        log.error("proppant", "needs a crack, and flow in it. Give those, or remove it.")
    if case.starts_cracks and case.model.initial_crack != "cut_cells":
        log.error("rock.tensile_strength", 'needs model.initial_crack = "cut_cells".')


def _check_support(case: Case, log: Log) -> None:
    if case.domain.size is None:
        return
    supports = [
        (axis, case.boundaries.get(name, Boundary()).displacement)
        for name, (axis, _) in BOX_FACES.items()
        if axis < case.domain.dimension
    ]
    moved = [kind for _, kind in supports if isinstance(kind, tuple)]
    moved += [support.displacement for support in case.supports]
    loose = [
        "xyz"[axis]
        for axis in range(case.domain.dimension)
        if (axis, "roller") not in supports and all(kind[axis] is None for kind in moved)
    ]
    if loose and all(kind not in ("fixed", "infinite") for _, kind in supports):
        log.error(
            "boundary",
            f"nothing stops the box from sliding along {' and '.join(loose)}. "
            'Make one face "fixed", or one face across each axis a "roller".',
        )


def _check_regions(case: Case, log: Log) -> None:
    size = case.domain.size
    if size is None:
        return
    for index, region in enumerate(case.regions):
        if region.name is not None:
            log.error(
                f"region.{index}.name", "is a physical group of domain.mesh. In a box, give ranges."
            )
        for axis, side in zip("xyz", size, strict=False):
            span = getattr(region, axis)
            if span and (span[1] <= 0 or span[0] >= side):
                log.error(f"region.{index}.{axis}", f"lies outside {box_words(size)}.")

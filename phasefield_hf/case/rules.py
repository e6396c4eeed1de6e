"""Rules that tie one table to another, and advice on a case that is valid but doubtful."""

from phasefield_hf.case import geometry
from phasefield_hf.case.features import box_words
from phasefield_hf.case.schema import BOX_FACES, Boundary, Case, InSitu
from phasefield_hf.case.table import Log

#: A case with flow and more cracks than this is warned that it will be slow.
MANY_CRACKS = 30


def check(case: Case, log: Log, *, cracked: bool, prescribed: bool) -> None:
    """`case` may hold stand-ins for faulty values, and lacks its faulty cracks."""
    _check_flow(case, log, cracked, prescribed)
    _check_support(case, log)
    _check_regions(case, log)
    grows = cracked and case.phase_field is not None and case.phase_field.propagate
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
    for index, crack in enumerate(case.cracks if case.model.coupling == "one_pressure" else ()):
        if crack.friction_coefficient is not None or crack.dilation_angle:
            log.error(
                f"crack.{index}",
                "has friction or dilation, but the paper's coupling (one_pressure) has no contact. "
                'Remove them, or set model.coupling = "two_pressure".',
            )
            break
    if case.domain.dimension == 2 and any(s.sigma_xz or s.sigma_yz for s in states):
        log.error("in_situ", "sigma_xz and sigma_yz are for 3D cases only. Remove them.")
    rocks = [case.rock, *(region.rock for region in case.regions)]
    densities = [rock.density for rock in rocks] + [case.fluid.density if case.fluid else 0.0]
    if any(case.domain.gravity or ()) and not any(densities):
        log.error("domain.gravity", "has nothing to pull on. Give rock.density or fluid.density.")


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
    if not cracked or case.model.coupling == "one_pressure":
        reason = "with the paper's coupling (one_pressure)" if cracked else "without cracks"
        for name, rock in rocks.items():
            if rock.permeability == 0 and (name == "rock" or case.rock.permeability != 0):
                log.error(f"{name}.permeability", f"must be above 0 for flow {reason}.")
    drained = any(boundary.pressure is not None for boundary in case.boundaries.values())
    stores = any(r.biot_coefficient or r.porosity / case.fluid.bulk_modulus for r in rocks.values())
    if not (cracked or drained or stores):
        log.error(
            "fluid",
            "has no room to be stored and no way out, so its pressure is undetermined. Give a "
            "boundary a pressure, or give rock.porosity and fluid.bulk_modulus.",
        )
    if case.fluid.cavitation_pressure > case.in_situ.pore_pressure >= 0:
        log.error("fluid.cavitation_pressure", "must not be above in_situ.pore_pressure.")


def _check_support(case: Case, log: Log) -> None:
    if case.domain.size is None:
        return
    supports = [
        (axis, case.boundaries.get(name, Boundary()).displacement)
        for name, (axis, _) in BOX_FACES.items()
        if axis < case.domain.dimension
    ]
    loose = [
        "xyz"[axis] for axis in range(case.domain.dimension) if (axis, "roller") not in supports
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


def advise(case: Case, log: Log) -> None:
    """Warnings about a case without mistakes."""
    _advise_on_symmetry(case, log)
    for index, well in enumerate(case.injections):
        if not any(rate and start < case.time.end for start, rate in well.schedule):
            log.warn(f"injection.{index}", "pumps nothing before time.end.")
    if not case.cracks or case.phase_field is None:
        return
    length = case.phase_field.length
    halves = [geometry.half_length(crack, case.domain) for crack in case.cracks]
    short = [half for half in halves if 0 < half < 5 * length * (1 - 1e-6)]
    if short:
        which = "the crack" if len(halves) == 1 else f"{len(short)} of {len(halves)} cracks"
        log.warn(
            "phase_field.length",
            f"{length:g} m is over a fifth of the half length of {which}, which is then poorly "
            f"resolved. {min(short) / 5:.3g} m would do.",
        )
    if case.solves_flow and len(case.cracks) > MANY_CRACKS:
        log.warn(
            "network",
            f"{len(case.cracks)} cracks all get fine cells, and flow in so many can take hours a "
            "step. Keep only those that the fluid can reach.",
        )
    if case.mesh.refinement < 2:
        log.warn("mesh.refinement", "is below 2: the cells are too large to resolve a crack well.")
    for index, well in enumerate(case.injections):
        gap = min(geometry.distance(well.point, crack) for crack in case.cracks)
        if gap > length:
            log.warn(
                f"injection.{index}.point",
                f"is {gap:.3g} m from the nearest crack, so it pumps into the rock's pores.",
            )


def _advise_on_symmetry(case: Case, log: Log) -> None:
    if case.domain.size is None:
        return
    for name in case.domain.symmetry:
        axis = BOX_FACES[name][0]
        loads = [
            f"in_situ.sigma_{pair}"
            for pair in ("xy", "xz", "yz")
            if "xyz"[axis] in pair and getattr(case.in_situ, f"sigma_{pair}")
        ]
        if case.domain.gravity and case.domain.gravity[axis]:
            loads.append("domain.gravity")
        for load in loads:
            log.warn(load, f"is not symmetric about {name!r}: beyond that plane it is mirrored.")

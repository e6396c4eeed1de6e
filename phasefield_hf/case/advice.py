"""Warnings about a case that is valid but doubtful."""

from itertools import compress

import numpy as np

from phasefield_hf.case import box_cells, geometry, paths
from phasefield_hf.case.in_situ import stress_gradient
from phasefield_hf.case.layers import layer_sizes, layered, may_grow
from phasefield_hf.case.materials import is_stressed
from phasefield_hf.case.regime import outgrowing
from phasefield_hf.case.regions import OF_CRACKS
from phasefield_hf.case.schema import BOX_FACES, Case, RandomField
from phasefield_hf.case.table import Log

#: A case with flow and more cracks than this is warned that it will be slow.
MANY_CRACKS = 30
#: Gradients balance a weight if they are within this part of it.
BALANCE = 0.02


def advise(case: Case, log: Log) -> None:
    """Warnings about a case without mistakes."""
    _advise_on_symmetry(case, log)
    _advise_on_weight(case, log)
    _advise_on_loads(case, log)
    _advise_on_model(case, log)
    _advise_on_wells(case, log)
    _advise_on_cells(case, log)
    paths.advise(case, log)
    if not case.cracks or case.phase_field is None:
        return
    length = case.phase_field.length
    halves = [geometry.half_length(crack, case.domain) for crack in case.cracks]
    thin = layered(case)
    if any(thin):
        _advise_on_layers(case, log, list(compress(halves, thin)))
    if all(thin) and not may_grow(case):
        return
    halves = [half for half, layer in zip(halves, thin, strict=True) if not layer]
    short = [half for half in halves if 0 < half < 5 * length * (1 - 1e-6)]
    if short:
        which = "the crack" if len(halves) == 1 else f"{len(short)} of {len(halves)} cracks"
        log.warn(
            "phase_field.length",
            f"{length:g} m is over a fifth of the half length of {which}, which is then poorly "
            f"resolved. {min(short) / 5:.3g} m would do.",
        )
    if case.solves_flow and len(halves) > MANY_CRACKS:
        log.warn(
            "network",
            f"{len(case.cracks)} cracks all get fine cells, and flow in so many can take hours a "
            "step. Keep only those that the fluid can reach, or see the manual's page on networks.",
        )
    if case.mesh.refinement < 2:
        log.warn("mesh.refinement", "is below 2: the cells are too large to resolve a crack well.")


def _advise_on_cells(case: Case, log: Log) -> None:
    if (size := case.domain.size) is None:
        return
    mirrored = {BOX_FACES[name][0] for name in case.domain.planes}
    log.warnings += outgrowing(case, max(x / (2 - (k in mirrored)) for k, x in enumerate(size)))
    largest = box_cells.largest_cell(case)
    for key, how in case.variations:
        rough = isinstance(how, RandomField) and largest > how.correlation_length
        if rough and key not in OF_CRACKS:
            log.warn(
                "mesh.max_size",
                f"leaves cells of {largest:.3g} m, beyond the correlation length of {key}. Each "
                "has the value at its centre, so the answer depends on them. Lower it.",
            )
    if case.has_band or not case.mesh.max_size:
        return
    flow, heat = (box_cells.diffusion_length(case, of_heat) for of_heat in (False, True))
    sides = case.boundaries.values()
    lengths = [flow for side in sides if side.pressure is not None or side.influx]
    lengths += [heat for side in sides if side.temperature is not None]
    if largest > (depth := min(lengths, default=np.inf) * case.time.steps**0.5):
        log.warn(
            "mesh.max_size",
            f"is more than the {depth:.3g} m that diffusion goes from a boundary by time.end. "
            f"Remove it, and the cells are graded; or lower it to {depth / 4:.2g} m.",
        )


def _advise_on_layers(case: Case, log: Log, halves: list[float]) -> None:
    size, _, _, grading = layer_sizes(case)
    # Linear tetrahedra are stiff. The error of a lone disc goes like this: see `disc-slip`.
    error = 1.6 * size / (np.median(halves) or np.inf) + 0.55 * grading**2
    if case.domain.dimension == 3 and error > 0.1:
        log.warn(
            "mesh.refinement",
            "leaves thin layers in 3D stiff: expect their moment and volume to be too small "
            f"by about {min(error, 0.5):.0%}. Raise it, or lower phase_field.length.",
        )
    if short := [half for half in halves if 0 < half < 4 * size]:
        log.warn(
            "phase_field.length",
            f"gives cells of {size:.3g} m at tips, too large for {len(short)} crack(s), down to a "
            f"half length of {min(short):.3g} m. Lower it, or raise mesh.refinement.",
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


def _advise_on_weight(case: Case, log: Log) -> None:
    state, gravity = case.in_situ, np.array(case.domain.gravity or ())
    if not gravity.any():
        return
    if state.gradient is None:
        if is_stressed(state) or state.pore_pressure:
            log.warn(
                "domain.gravity",
                "is a load on top of a uniform [in_situ], so the rock will settle under it. For a "
                "state that already bears its weight, add a table [in_situ.gradient].",
            )
        return
    borne = {"rock": (np.einsum("ijj->i", stress_gradient(state, len(gravity))), case.rock.density)}
    if case.fluid is not None:
        borne["fluid"] = np.array(state.gradient.get("pore_pressure", 0.0)), case.fluid.density
    effects = {"rock": "It is taken to be at rest all the same", "fluid": "The fluid will flow"}
    for name, (gradient, density) in borne.items():
        weight, off = (np.linalg.norm(v) for v in (density * gravity, gradient - density * gravity))
        if off > BALANCE * weight:
            log.warn(
                "in_situ.gradient",
                f"is {off:.4g} Pa/m from bearing the weight that {name}.density gives, "
                f"{weight:.4g} Pa/m. {effects[name]}. Check the signs: values rise with depth.",
            )


def _advise_on_wells(case: Case, log: Log) -> None:
    length = case.phase_field.length if case.phase_field else 0.0
    for index, well in enumerate(case.injections):
        starts = [t for t, rate in well.schedule if rate] + [t for t, _ in well.pressure]
        if not any(start < case.time.end for start in starts):
            log.warn(f"injection.{index}", "pumps nothing before time.end.")
        for k, point in enumerate(well.points):
            key = f"injection.{index}" + f".cluster.{k}" * (not well.point) + ".point"
            gap = min((geometry.distance(point, crack) for crack in case.cracks), default=0.0)
            if gap > length and case.domain.size:
                log.warn(
                    key,
                    f"is {gap:.3g} m from the nearest crack, so it pumps into the rock's pores.",
                )


def _advise_on_loads(case: Case, log: Log) -> None:
    for name, side in case.boundaries.items():
        unloaded = side.displacement == "free" and side.traction is side.normal_load is None
        if unloaded and side.pressure not in (None, case.in_situ.pore_pressure):
            log.warn(
                f"boundary.{name}.pressure",
                "sets the pressure in the pores there, and does not press on the boundary. If a "
                "fluid stands against it, add normal_load; if none does, normal_load = 0.",
            )
    if case.leaks_by_carter and any(r.leak_off_coefficient and r.permeability for r in case.rocks):
        log.warn(
            "rock.leak_off_coefficient",
            "comes on top of the leak-off that rock.permeability gives. Keep one.",
        )
    fluid, leaks = case.fluid, any(rock.permeability for rock in case.rocks)
    if fluid and leaks and fluid.flow_index != 1 and fluid.viscosity == fluid.consistency:
        log.warn(
            "fluid.pore_viscosity",
            f"is not given, so the fluid leaks off with its viscosity at 1/s, {fluid.viscosity:g} "
            "Pa s. Give that of its filtrate.",
        )


def _advise_on_model(case: Case, log: Log) -> None:
    if case.model.permeability == "printed" and case.propagates and case.solves_flow:
        log.warn(
            "model.permeability",
            '"printed" traps the fluid in the flanks of a crack, which then grows in jumps. With '
            '"band" they drain.',
        )

"""`check`: what a case resolves to, and what to expect of its run."""

import math
import sys
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from phasefield_hf.case import geometry, paths
from phasefield_hf.case.bedding import crack_moduli
from phasefield_hf.case.estimate import check_limits, estimate, machine_memory
from phasefield_hf.case.export import unit_of
from phasefield_hf.case.layers import has_sharp_wakes, layer_sizes, layered, may_grow
from phasefield_hf.case.regime import expected_reach, regime
from phasefield_hf.case.rules import refuse_dry_wells
from phasefield_hf.case.schema import Case

#: Of long lists, such as a network's traces, only so many entries are shown.
SHOWN = 6
#: These are not shown where they are 0.
OPTIONAL = ("storage", "thermal_expansion", "cohesion", "axisymmetric", "leak_off_coefficient")


def check_case(case: Case) -> None:
    """Print the case. Raises CaseError if its mesh does not suit it, or it is past its limits."""
    mesh_cells = 0
    try:
        if case.domain.mesh is not None:
            from phasefield_hf.mesh.places import checked

            case, mesh_cells = checked(case)
    finally:
        for warning in case.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    refuse_dry_wells(case, lambda point: [geometry.distance(point, c) for c in case.cracks])
    print(f"{case.title or case.source}, in SI units")
    for key, text in _values(case):
        print(f"  {key:32} {text}")
    print()
    for label, text in _outlook(case, mesh_cells):
        print(f"{label + ':':12} {text}")
    sys.stdout.flush()
    check_limits(case, 1, math.inf, mesh_cells)  # The run may be on other machines.
    count = len(case.warnings)
    print(f"\n{case.source} is valid" + (f", with {count} warning(s), above." if count else "."))


def _values(case: Case) -> Iterator[tuple[str, str]]:
    for name in (
        "domain",
        "mesh",
        "rock",
        "fluid",
        "proppant",
        "phase_field",
        "model",
        "in_situ",
        "time",
    ):
        yield from _section(case, name, getattr(case, name))
    for name, boundary in case.boundaries.items():
        yield from _section(case, f"boundary.{name}", boundary)
    for index, region in enumerate(case.regions):
        yield from _section(case, f"region.{index}", region)
        yield from _section(case, f"region.{index}", region.rock, case.rock)
        yield from _section(case, f"region.{index}", region.in_situ, case.in_situ)
    for name in ("crack", "injection", "probe", "support"):
        entries = getattr(case, name + "s")
        for index, entry in enumerate(entries[:SHOWN]):
            yield from _section(case, f"{name}.{index}", entry)
        if entries[SHOWN:]:
            yield name, f"... and {len(entries) - SHOWN} more"


def _section(case: Case, name: str, section: Any, base: Any = None) -> Iterator[tuple[str, str]]:
    """The values that are set, or those that differ from `base`."""
    for key in (field.name for field in fields(section)) if section is not None else ():
        value = getattr(section, key)
        absent = value in (None, ()) or (value == 0 and (name == "in_situ" or key in OPTIONAL))
        absent = absent or (key, value) in (("scale", 1), ("measured_at", "bottom"))
        if absent or key in ("rock", "in_situ") or (base and value == getattr(base, key)):
            continue
        if key in ("bedding", "barton_bandis", "slip_weakening", "pipe"):
            yield from _section(case, f"{name}.{key}", value)
            continue
        if key == "varying":
            for part, how in value.items():
                yield from _section(case, f"{name}.varying.{part}", how)
            continue
        if key == "clusters":
            for index, cluster in enumerate(value):
                yield from _section(case, f"{name}.cluster.{index}", cluster)
            continue
        parts = {f"{key}.{k}": v for k, v in value.items()} if key == "gradient" else {key: value}
        for part, item in parts.items():
            unit = unit_of(f"{name}.{part}", item, case.domain.body_dimension)
            yield f"{name}.{part}", f"{_text(item)} {unit}".rstrip()


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        more = [f"... {len(value)} in all"] if value[SHOWN:] else []
        return f"[{', '.join([*map(_text, value[:SHOWN]), *more])}]"
    if value is None:
        return "free"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _outlook(case: Case, mesh_cells: int) -> Iterator[tuple[str, str]]:
    fields = "deformation and flow" if case.solves_flow else "deformation, without flow"
    growth = ", with crack growth" * (case.propagates or case.starts_cracks)
    yield "Solves", fields + growth + " and new cracks" * case.starts_cracks
    if case.domain.axisymmetric:
        yield (
            "Geometry",
            "axisymmetric: x is the radius and y the axis; totals are the whole body's",
        )
    if (rock := case.rock).thermal_conductivity and rock.heat_capacity and case.solves_heat:
        depth = 2 * math.sqrt(rock.thermal_conductivity / rock.heat_capacity * case.time.end)
        stress = rock.youngs_modulus * rock.thermal_expansion / (1 - rock.poissons_ratio)
        yield "Heat", f"is conducted about {depth:.3g} m; a layer gains {stress:.3g} Pa a kelvin"
    if rock.bedding:
        upright, lying = crack_moduli(rock, case.domain.dimension)
        yield "Bedding", f"E* is {lying:.4g} Pa for a crack in it, {upright:.4g} Pa if upright"
    for note in case.notes:
        yield "Read", note
    for name, well in case.wells.items():
        entry = f"the open hole {well.boundary!r}" if well.boundary else f"{_text(well.point)}"
        entry = f"{len(well.clusters)} cluster(s)" if well.clusters else entry
        yield "Well", f"{name}, at a given {'pressure' if well.pressure else 'rate'}, into {entry}"
    if any(well.schedule for well in case.injections):
        volume = sum(well.volume(case.time.end) for well in case.injections)
        yield "Pumped", f"{volume:.4g} m{case.domain.body_dimension} by {case.time.end:g} s"
    if grains := case.proppant:
        text = f"bridges below {3 * grains.diameter:.3g} m; a pack has {grains.permeability:.3g} m2"
        yield (
            "Proppant",
            text + "; it does not settle without domain.gravity" * (not case.domain.gravity),
        )
    if found := regime(case):
        yield "Regime", found.description
    if any(thin := layered(case)):
        sizes = layer_sizes(case)
        text = f"cells of {sizes.at_tips:.3g} m at tips and junctions, {sizes.along:.3g} m between"
        which = "all cracks" if all(thin) else f"{sum(thin)} of {len(thin)} cracks"
        yield "Thin layers", f"{which}, unless one lies in a boundary; {text}"
    if case.cracks and case.phase_field and (may_grow(case) or not any(thin)):
        length = case.phase_field.length
        text = f"L = {length:g} m, in cells of {length / case.mesh.refinement:.3g} m"
        halves = [geometry.half_length(crack, case.domain) for crack in case.cracks]
        if any(halves):
            half = min(filter(None, halves))
            which = "shortest " * (len(halves) > 1) + "crack"
            size = "half length" if case.domain.body_dimension == 2 else "radius"
            text += f"; the {which}'s {size} is {half:.3g} m = {half / length:.3g} L"
        if resolution := case.phase_field.resolution:
            text += f"; L doubles at {2 * resolution:g} L"
        yield "Resolution", text
    if may_grow(case):
        yield "Paths", paths.described(case)
    if has_sharp_wakes(case) and not any(thin):
        yield "Wake", "a growing crack becomes sharp, on coarse cells, a few L behind its tips"
    if case.propagates and (case.domain.size or case.injections):
        yield "Growth", f"allowing for {expected_reach(case):.3g} m beyond each tip"
    expected = estimate(case, mesh_cells=mesh_cells)
    cells, unknowns = (int(float(f"{count:.2g}")) for count in (expected.cells, expected.unknowns))
    yield "Size", f"about {cells:,} cells, {unknowns:,} unknowns and {expected.memory / 1e9:.1f} GB"
    if any(thin) and case.solver.linear == "krylov":
        yield "Solver", 'thin layers are factorised in spite of "krylov", and may need more memory'
    if not case.limits.memory and expected.memory > (here := machine_memory()):
        yield "Memory", f"this machine has {here / 1e9:.1f} GB, and would refuse the run"

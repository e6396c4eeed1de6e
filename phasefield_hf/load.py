"""From a TOML file or a mapping to a resolved, checked Case."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from phasefield_hf.case import advice, features, materials, rules, settings
from phasefield_hf.case.axial import around_axis
from phasefield_hf.case.document import override, plain, read_document, refuse_deep
from phasefield_hf.case.domain import read_boundaries, read_domain
from phasefield_hf.case.networks import read_network
from phasefield_hf.case.paths import with_paths
from phasefield_hf.case.schema import Case, Domain, InSitu
from phasefield_hf.case.supports import read_supports
from phasefield_hf.case.table import Log, Table
from phasefield_hf.case.variations import Site
from phasefield_hf.case.wells import read_injections
from phasefield_hf.errors import CaseError

FORMAT = 1


def load_case(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
) -> Case:
    """Read a case from a TOML file, or from a mapping of the same shape.

    `overrides` sets dotted keys first, as in {"rock.porosity": 0.1, "injection.0.rate": 2e-4};
    None removes a key. Files are named relative to the case file, or for a mapping to the
    working folder. Raises one CaseError that lists all the mistakes.
    """
    return loaded(source, overrides)[0]


def loaded(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> tuple[Case, dict[str, Any], dict[str, float]]:
    """The case; its document, as overridden; and by key, the numbers that it gives, in SI."""
    if isinstance(source, Mapping):
        refuse_deep("case", source)
        log, document = Log("case", Path()), plain(source)
    else:
        path = Path(source)
        log, document = Log(str(path), path.parent), read_document(path)
        log.files.append(path.absolute())
    for key, value in (overrides or {}).items():
        refuse_deep(log.source, {key: value})
        try:
            override(document, key, value)
        except LookupError as error:
            log.error(key, str(error))
    case = _read_case(Table(log, "", document))
    log.close()
    if not any(table.name == "mesh" and "angle" in table for table in log.tables):
        case = replace(case, mesh=replace(case.mesh, angle=settings.natural_angle(case)))
    advice.advise(case, log)
    warnings = tuple(dict.fromkeys(log.warnings))
    case = replace(case, warnings=warnings, notes=tuple(log.notes), files=tuple(log.files))
    return case, document, log.numbers


def _mesh_dimension(path: Path) -> int:
    from phasefield_hf.mesh.readers.gmsh_file import mesh_dimension  # Few cases need its libraries.

    return mesh_dimension(path)


def _site(domain: Domain) -> Site:
    if domain.mesh is None:
        return Site(domain, lambda: np.outer((0, 1), domain.size or ()), lambda _: np.zeros(1))
    from phasefield_hf.mesh.readers.arrays import MeshFile

    file = MeshFile(domain)
    return Site(domain, file.corners, file.array)


def _read_case(top: Table) -> Case:
    log = top.log
    if top.integer("format", FORMAT) > FORMAT:
        raise CaseError(
            f"{log.source}: format: this version reads format {FORMAT}. Upgrade phasefield-hf."
        )
    title = top.text("title", "")
    domain = read_domain(top, _mesh_dimension)
    box = not any(table.name == "domain" and "mesh" in table for table in log.tables)
    model = materials.read_model(top.table("model"))
    site = _site(domain)
    given = materials.read_rock(top.table("rock"), site)
    rock = given.rock
    in_situ = materials.read_in_situ(top.table("in_situ"), InSitu(), site)
    regions = materials.read_regions(top.tables("region"), given, in_situ, site)

    crack_tables, network_tables = top.tables("crack"), top.tables("network")
    cracks = [crack for table in crack_tables if (crack := features.read_crack(table, domain, box))]
    for table in network_tables:
        cracks += read_network(table, domain, cracks)
    cracked = crack_tables + network_tables
    prescribed = any(["pressure" in table for table in cracked])
    for table in cracked:
        if prescribed and "pressure" not in table:
            table.error("pressure", "is missing. Give all cracks a pressure, or none.")

    states = [in_situ, *(part.in_situ for part in regions)]
    flows = "fluid" in top and not prescribed
    fluid = materials.read_fluid(
        top.table("fluid"), any(map(materials.is_stressed, states)), flows, in_situ.temperature
    )
    if any(state.gradient is not None for state in states):
        in_situ, *states = (
            materials.weighed(replace(s, gradient=s.gradient or {}), domain.gravity, rock, fluid)
            for s in states
        )
        regions = tuple(replace(r, in_situ=s) for r, s in zip(regions, states, strict=True))
    breaks = any(r.tensile_strength is not None for r in (rock, *(part.rock for part in regions)))
    probes = features.read_probes(top.tables("probe"), domain)
    injections = read_injections(top.tables("injection"), domain, box, probes)
    boundaries = read_boundaries(top, domain, box, injections)
    case = Case(
        domain=domain,
        rock=rock,
        phase_field=settings.read_phase_field(top.table("phase_field"), bool(cracked) or breaks),
        fluid=fluid,
        mesh=settings.read_mesh_settings(
            top.table("mesh"), model, box and domain.dimension == 2, box
        ),
        model=model,
        in_situ=in_situ,
        regions=regions,
        cracks=tuple(cracks),
        injections=injections,
        boundaries=boundaries,
        proppant=materials.read_proppant(top),
        supports=read_supports(top.tables("support"), domain, boundaries),
        time=settings.read_time(top.table("time"), flows or in_situ.temperature is not None),
        probes=probes,
        solver=settings.read_solver(top.table("solver")),
        output=settings.read_output(top.table("output")),
        limits=settings.read_limits(top.table("limits")),
        title=title,
        source=log.source,
    )
    case = with_paths(around_axis(case, log), log)
    rules.check(case, log, cracked=bool(cracked), prescribed=prescribed)
    return case

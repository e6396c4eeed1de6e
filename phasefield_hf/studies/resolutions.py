"""The runs of a convergence study: the case as given, and at other L, cell sizes and steps."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from phasefield_hf.case import geometry
from phasefield_hf.case.schema import Case
from phasefield_hf.studies.series import Member, folder_name

#: By dimension: the factors by which L and the cells are made smaller. They keep the whole study
#: below about ten times the cost of the case.
SHORTER, FINER = {2: 2.0, 3: 1.4}, {2: 1.5, 3: 1.25}
#: The factor of the one longer L, which is tried if it is at most this part of any half length.
LONGER, LONGEST = 1.6, 1 / 3
#: A pumped crack takes about so many steps of its own accord, however few the case asks for.
LEAST_STEPS = 4


def plan(case: Case, directory: Path) -> dict[str, Member]:
    """The runs by their role, the cheapest first. That with the shorter L also has the shorter
    step, since the step's error depends on how many L a tip advances in one."""
    dimension, cases = case.domain.dimension, {"given": case}
    light = replace(case, output=replace(case.output, frames=1, report=False))
    halves = [geometry.half_length(crack, case.domain) for crack in case.cracks]
    length = case.phase_field.length if case.phase_field and case.has_band else 0.0
    if length and LONGER * length <= LONGEST * min(filter(None, halves), default=float("inf")):
        cases["longer L"] = _with_length(light, LONGER * length)
    stepped = light
    if case.solves_flow:
        steps = 2 * max(case.time.steps, LEAST_STEPS * case.propagates)
        cases["shorter steps"] = stepped = replace(light, time=replace(case.time, steps=steps))
    if case.domain.size or (length and case.mesh.adaptive):
        mesh = replace(case.mesh, refinement=case.mesh.refinement * FINER[dimension])
        if case.domain.size:
            largest = case.mesh.max_size or max(case.domain.size) / 10
            mesh = replace(mesh, max_size=largest / FINER[dimension])
        cases["finer cells"] = replace(light, mesh=mesh)
    if length:
        cases["shorter L"] = _with_length(stepped, length / SHORTER[dimension])
    return {role: _member(each, directory) for role, each in cases.items()}


def unvaried(case: Case) -> Iterator[str]:
    """What the runs cannot show."""
    if case.domain.mesh:
        near = " away from the cracks" * bool(case.has_band and case.mesh.adaptive)
        yield (
            f"The cells of domain.mesh{near} are the same in all runs, so their error is left out. "
            "To see it, run again on a finer mesh."
        )


def _with_length(case: Case, length: float) -> Case:
    assert case.phase_field is not None
    field, length = case.phase_field, float(f"{length:.6g}")
    resolution = field.resolution and field.resolution * field.length / length
    return replace(case, phase_field=replace(field, length=length, resolution=resolution))


def _member(case: Case, directory: Path) -> Member:
    values: dict[str, float] = {"time.steps": case.time.steps}
    if case.phase_field and case.has_band:
        values["phase_field.length"] = case.phase_field.length
        values["mesh.refinement"] = float(f"{case.mesh.refinement:.6g}")
    elif case.mesh.max_size:
        values["mesh.max_size"] = float(f"{case.mesh.max_size:.6g}")
    return Member(values, case, directory / folder_name(values))

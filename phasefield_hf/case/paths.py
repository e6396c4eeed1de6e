"""Whether a case's cracks follow tracked paths or free ones, and whether that suits it."""

from dataclasses import replace

from phasefield_hf.case.layers import may_grow
from phasefield_hf.case.schema import Case
from phasefield_hf.case.table import Log


def with_paths(case: Case, log: Log) -> Case:
    """The case, with the `model.normal` that its `phase_field.paths` stands for."""
    asked, model = case.phase_field.paths if case.phase_field else "auto", case.model
    if asked == "tracked" and (model.normal, model.coupling) != ("phase_field", "two_pressure"):
        log.error(
            "phase_field.paths",
            'cannot be "tracked" with this model.normal or model.coupling. Remove those, or it.',
        )
    return replace(case, model=replace(model, normal="averaged")) if asked == "free" else case


def is_free(case: Case) -> bool:
    return case.model.normal == "averaged" and may_grow(case)

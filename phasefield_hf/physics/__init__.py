"""Physics that case keys switch on. It is written against the public model interface alone."""

from functools import cache

from phasefield_hf.case.schema import Case
from phasefield_hf.models.extension.public import NONE, Parts
from phasefield_hf.physics.bedding import Bedding
from phasefield_hf.physics.heat import Heat


def of_case(case: Case) -> Parts:
    return _parts(
        case.is_bedded, case.solves_heat, len(case.fluid.viscosities) if case.fluid else 0
    )


@cache
def _parts(bedding: bool, heat: bool, viscosities: int) -> Parts:
    """The same object for the same physics, so that its forms are made once."""
    return Parts(*[Bedding()] * bedding, *[Heat(viscosities)] * heat) if bedding or heat else NONE

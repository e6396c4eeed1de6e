"""Whether a case's cracks follow tracked paths or free ones, and whether that suits it."""

from dataclasses import replace

import numpy as np

from phasefield_hf.case.bedding import crack_moduli
from phasefield_hf.case.in_situ import ground_at, stress_at
from phasefield_hf.case.layers import may_grow
from phasefield_hf.case.regions import thickness
from phasefield_hf.case.schema import Case
from phasefield_hf.case.table import Log

#: Free paths hold while the stress difference is below so many K_Ic / sqrt(L): `free-turning`.
FREE_CONTRAST = 0.5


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


def contrast(case: Case) -> float:
    """The largest difference of the in-situ stresses, over K_Ic / sqrt(L)."""
    assert case.phase_field
    n, found = case.domain.dimension, [0.0]
    places = [(crack.points or (crack.centre,))[0] or (0.0,) * n for crack in case.cracks]
    for place in places[:100] or [tuple(np.divide(case.domain.size or (0.0,) * n, 2))]:
        rock, state = ground_at(case, place)
        difference = np.ptp(np.linalg.eigvalsh(stress_at(state, place)[:n, :n]))
        square = (rock.fracture_energy or np.inf) * crack_moduli(rock, n)[0]
        found.append(difference * np.sqrt(case.phase_field.length / square))
    return max(found)


def described(case: Case) -> str:
    """Which paths it has, and why."""
    assert case.phase_field
    if case.model.normal == "geometry":
        return "free, with the normal of the nearest given crack, as in the paper"
    if case.model.coupling == "one_pressure":
        return "free: the paper's coupling has no others"
    measure = f"the stress difference is {contrast(case):.2g} K_Ic / sqrt(L)"
    if is_free(case):
        return f"free, as the case asks; {measure}, and they hold up to {FREE_CONTRAST:g}"
    if case.phase_field.paths == "tracked":
        return "tracked, as the case asks"
    if contrast(case) > FREE_CONTRAST:
        return f"tracked: {measure}, too much for free paths"
    return 'tracked, which is faster and does not drift; for a tip that forks, set paths = "free"'


def advise(case: Case, log: Log) -> None:
    if (field := case.phase_field) is None:
        return
    if field.propagate and not case.has_band and case.rock.fracture_energy:
        log.warn(
            "phase_field",
            "has nothing that can break: the case has no [[crack]] and no rock.tensile_strength. "
            "A notch in the mesh does not grow. Mesh the rock whole, and give it as a [[crack]].",
        )
    if is_free(case) and (found := contrast(case)) > FREE_CONTRAST:
        log.warn(
            "phase_field.length",
            f"makes the stress difference {found:.2g} K_Ic / sqrt(L), and free paths go wrong "
            f"above {FREE_CONTRAST:g}. {field.length * (FREE_CONTRAST / found) ** 2:.2g} m would "
            'do, or phase_field.paths = "tracked".',
        )
    # A free band takes the mean of the rock across it.
    least = 2 * field.length if is_free(case) else field.length / case.mesh.refinement
    for k, region in enumerate(case.regions if may_grow(case) else ()):
        width = thickness(region, case.domain.dimension)
        if region.rock.fracture_energy != case.rock.fracture_energy and width < 0.999 * least:
            log.warn(
                f"region.{k}",
                f"is {width:.3g} m thin, and a crack may not feel its toughness. Lower "
                f"phase_field.length to {field.length * width / least:.2g} m.",
            )

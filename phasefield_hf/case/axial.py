"""What an axisymmetric case needs: all that it gives must be the same all round the axis, x = 0."""

from dataclasses import replace

from phasefield_hf.case.schema import Case, InSitu
from phasefield_hf.case.table import Log

_CURE = "Remove that, or solve the case in 3D."


def around_axis(case: Case, log: Log) -> Case:
    """The case, with the hoop stress that goes with its radial one."""
    if not case.domain.axisymmetric:
        return case
    if (case.domain.gravity or (0.0,))[0]:
        log.error("domain.gravity", "must be along y, the axis of domain.axisymmetric.")
    keys = ["", *(f"region.{k}." for k in range(len(case.regions)))]
    for key, rock in zip(keys, case.rocks, strict=True):
        if rock.bedding and any(rock.bedding.normal[::2]):
            log.error(f"{key or 'rock.'}bedding.normal", "must be along y, the axis of the case.")
    for k, crack in enumerate(case.cracks):
        if crack.points and max(x for x, _ in crack.points) <= 0:
            log.error(f"crack.{k}.points", "has none off the axis. x is the radius, from 0.")
    states = case.in_situ, *(region.in_situ for region in case.regions)
    own, *others = (_hooped(*pair, log) for pair in zip(keys, states, strict=True))
    regions = (replace(r, in_situ=state) for r, state in zip(case.regions, others, strict=True))
    return replace(case, in_situ=own, regions=tuple(regions))


def _hooped(table: str, state: InSitu, log: Log) -> InSitu:
    slopes, table = dict(state.gradient or {}), table or "in_situ."
    radial = slopes.get("sigma_xx", (0.0, 0.0))
    if state.sigma_zz not in (0, state.sigma_xx) or slopes.get("sigma_zz", radial) != radial:
        log.error(f"{table}sigma_zz", f"is the hoop stress, and differs from sigma_xx. {_CURE}")
    if state.sigma_xy or any(slopes.get("sigma_xy", ())):
        log.error(f"{table}sigma_xy", f"is not the same all round the axis. {_CURE}")
    for key in (key for key, slope in slopes.items() if slope[0]):
        log.error(f"{table}gradient.{key}", f"has a part along x, the radius. {_CURE}")
    slopes |= {"sigma_zz": radial} if any(radial) else {}
    gradient = None if state.gradient is None else slopes
    varying = {key: how for key, how in state.varying.items() if key != "sigma_zz"}
    varying |= {"sigma_zz": varying["sigma_xx"]} if "sigma_xx" in varying else {}
    return replace(state, sigma_zz=state.sigma_xx, gradient=gradient, varying=varying)

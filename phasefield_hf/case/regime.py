"""What the similarity solutions of one straight or penny-shaped crack say about a case.

They use E' = E/(1 - nu^2), mu' = 12 mu, K' = sqrt(32 Gc E'/pi) and C' = 2 C_L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from phasefield_hf.case import geometry
from phasefield_hf.case.bedding import crack_moduli
from phasefield_hf.case.in_situ import ground_at, least_stress, pressure_at
from phasefield_hf.case.schema import Case, Crack, Fluid, Injection, Point, Rock, stages

#: By dimension: the Km below which viscosity governs, and that above which toughness does.
KM_BOUNDS = {2: (0.7, 4.8), 3: (1.0, 3.5)}
REACH_MARGIN = 1.15
#: In units of L.
LEAST_REACH = 10


@dataclass(frozen=True)
class Regime:
    #: "viscosity", "transition" or "toughness"; ", leak-off" is added where leak_off > 1.
    name: str
    #: The dimensionless toughness Km, when pumping ends.
    km: float
    #: What a crack that had lost no fluid would leak by Carter's law, over the volume pumped.
    leak_off: float
    #: Carter's C_L, in m/s^0.5.
    carter_coefficient: float
    description: str


def regime(case: Case) -> Regime | None:
    """The regime at the well that pumps most. None unless pumping drives a crack."""
    if not ((case.propagates or case.starts_cracks) and case.fluid and case.injections):
        return None
    well = max(range(len(case.injections)), key=lambda index: _pumping(case, index))
    volume, time = _pumping(case, well)
    if volume == 0:
        return None
    dimension, rate = case.domain.body_dimension, volume / time
    point = _place(case, case.injections[well])
    rock, state = ground_at(case, point)
    modulus, toughness = _modulus(rock), _toughness(rock)
    viscosity = _slot_viscosity(rock, case.fluid, time)
    length = _storage_length(dimension, rock, case.fluid, volume, time)
    # Without confinement, it is the net pressure that drives fluid into the rock.
    drive = max(
        least_stress(state, point) - float(pressure_at(state, point)),
        _griffith_pressure(dimension, rock, length),
        0.545 * (viscosity * modulus**2 / time) ** (1 / 3),
    )
    carter = rock.leak_off_coefficient + drive * math.sqrt(
        rock.permeability * _storage(rock, case.fluid) / (math.pi * case.fluid.viscosity)
    )
    loss = 2 * carter / (rate * math.sqrt(time))
    if dimension == 2:
        km = toughness / (viscosity * rate) ** 0.25 / modulus**0.75
        leak_off = math.pi * length * loss
    else:
        km = toughness * time ** (1 / 9) / viscosity ** (5 / 18) / rate ** (1 / 6)
        km /= modulus ** (13 / 18)
        leak_off = (math.pi * length) ** 2 / 2 * loss
    low, high = KM_BOUNDS[dimension]
    name = "viscosity" if km < low else "toughness" if km > high else "transition"
    words = (
        "Between viscosity and toughness" if name == "transition" else f"{name.title()}-dominated"
    )
    fate = "little" if leak_off < 0.1 else "some" if leak_off <= 1 else "most"
    return Regime(
        name + ", leak-off" * (leak_off > 1),
        km,
        leak_off,
        carter,
        f"{words} (Km = {km:.3g}); {fate} of the fluid leaks off (leak-off number {leak_off:.2g}).",
    )


def expected_reach(case: Case) -> float:
    """How far beyond its tips a crack may grow by time.end. Leak-off is not counted on."""
    if case.mesh.reach is not None:
        return case.mesh.reach
    if not case.propagates or case.phase_field is None:
        return 0.0
    least = LEAST_REACH * case.phase_field.length
    domain = case.domain
    across = max(domain.size) if domain.size else math.inf
    grounds = [(case.rock, case.in_situ), *((part.rock, part.in_situ) for part in case.regions)]
    if length := stored_length(case):
        fed = [
            min(case.cracks, key=lambda crack: geometry.distance(_place(case, well), crack))
            for well in case.injections
        ]
        start = min(geometry.half_length(crack, domain) for crack in fed)
        return max(least, min(REACH_MARGIN * length - start, across))
    unstable = any(
        crack.pressure - least_stress(state, _middle(case, crack))
        > _griffith_pressure(domain.body_dimension, rock, geometry.half_length(crack, domain))
        for crack in case.cracks
        if crack.pressure is not None
        for rock, state in grounds
    )
    return max(least, across) if unstable and domain.size else least


def stored_length(case: Case) -> float:
    """The half length or radius at which one crack would hold all that is pumped, or 0."""
    volume = sum(_pumping(case, index)[0] for index in range(len(case.injections)))
    if not ((case.propagates or case.starts_cracks) and case.fluid and volume > 0):
        return 0.0
    body, end = case.domain.body_dimension, case.time.end
    return max(_storage_length(body, rock, case.fluid, volume, end) for rock in case.rocks)


def _pumping(case: Case, index: int) -> tuple[float, float]:
    """The volume that a well pumps in before time.end, and for how long it pumps."""
    pumped = [
        part for part in stages(case.injections[index].schedule, case.time.end) if part[0] > 0
    ]
    return sum(rate * time for rate, time in pumped), sum(time for _, time in pumped)


def _place(case: Case, well: Injection) -> Point:
    """Only the mesh knows where a hole is, so a crack stands in for it."""
    return well.points[0] if well.points else _middle(case, (*case.cracks, Crack())[0])


def _middle(case: Case, crack: Crack) -> Point:
    corners = crack.points or (crack.centre or (0.0,) * case.domain.dimension,)
    return tuple(sum(along) / len(corners) for along in zip(*corners, strict=True))


def _slot_viscosity(rock: Rock, fluid: Fluid, time: float) -> float:
    """mu'. For a power-law fluid, that which gives a viscous crack the same strain at this time."""
    if fluid.consistency is None:
        return 12 * fluid.viscosity
    n, scale = fluid.flow_index, _modulus(rock)
    return (slot_consistency(fluid) / (scale * time**n)) ** (3 / (n + 2)) * scale * time


def slot_consistency(fluid: Fluid) -> float:
    """M', with which the pressure in a slot falls by M' v^n / w^(n + 1). It is 12 mu at n = 1."""
    n = fluid.flow_index
    return 2 * (2 * (2 * n + 1) / n) ** n * (fluid.consistency or fluid.viscosity)


def _modulus(rock: Rock) -> float:
    """In bedded rock, that of an upright crack."""
    return crack_moduli(rock, 2)[0]


def _toughness(rock: Rock) -> float:
    assert rock.fracture_energy is not None
    return math.sqrt(32 * rock.fracture_energy * _modulus(rock) / math.pi)


def _storage(rock: Rock, fluid: Fluid) -> float:
    """Under uniaxial strain, as beside a crack's face."""
    nu = rock.poissons_ratio
    constrained = rock.youngs_modulus * (1 - nu) / ((1 + nu) * (1 - 2 * nu))
    return rock.porosity / fluid.bulk_modulus + rock.biot_coefficient**2 / constrained


def _griffith_pressure(dimension: int, rock: Rock, half_length: float) -> float:
    if half_length == 0:
        return math.inf
    shape = 1 / math.pi if dimension == 2 else math.pi / 4
    return _toughness(rock) * math.sqrt(math.pi / 32 * shape / half_length)


def _storage_length(dimension: int, rock: Rock, fluid: Fluid, volume: float, time: float) -> float:
    """The shorter of the toughness and viscosity solutions, which both bound the true length."""
    by_toughness = _modulus(rock) * volume / _toughness(rock)
    by_viscosity = _modulus(rock) * volume**3 * time / _slot_viscosity(rock, fluid, time)
    if dimension == 2:
        return min(0.9324 * by_toughness ** (2 / 3), 0.6152 * by_viscosity ** (1 / 6))
    return min(0.8546 * by_toughness ** (2 / 5), 0.6976 * by_viscosity ** (1 / 9))


def toughened_by_cells(case: Case) -> bool:
    """Whether growth takes more than Gc, by an excess of first order in h / L."""
    return case.propagates and case.model.toughness == "nominal"


def outgrowing(case: Case, room: float) -> Iterator[str]:
    """A warning if what is pumped could drive a crack further than `room` from the well."""
    if not (found := regime(case)) or len(case.cracks) > 1:
        return
    if (reach := stored_length(case) / (1 + found.leak_off)) > room:
        key, cure = ("mesh", "Mesh more rock") if case.domain.mesh else ("size", "Enlarge it")
        yield (
            f"domain.{key}: reaches about {room:.3g} m from its middle, but what is pumped can "
            f"drive a crack about {reach:.2g} m to each side. {cure}, or lower time.end."
        )

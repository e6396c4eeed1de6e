"""Reference solutions. The solver never sees them.

Q is the total rate: of both wings, and for a metre of height in 2D.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import erfc

from phasefield_hf.case.schema import Case, Rock


def data(name: str) -> Path:
    """A file under benchmarks/ or examples/: the wheel's copy, or the checkout's."""
    packaged = Path(__file__).parent / "data" / name
    return packaged if packaged.exists() else Path(__file__).parents[2] / name


def table(name: str) -> NDArray:
    return np.genfromtxt(data(f"benchmarks/reference/{name}.csv"), delimiter=",", names=True)


def plane_modulus(rock: Rock) -> float:
    return rock.youngs_modulus / (1 - rock.poissons_ratio**2)


def sneddon_opening(
    rock: Rock, pressure: ArrayLike, half_length: ArrayLike, x: ArrayLike = 0.0
) -> NDArray:
    span = np.sqrt(np.maximum(np.square(half_length) - np.square(x), 0.0))
    return 4 * np.asarray(pressure) * span / plane_modulus(rock)


def sneddon_volume(rock: Rock, pressure: float, half_length: float) -> float:
    return 2 * np.pi * pressure * half_length**2 / plane_modulus(rock)


def penny(rock: Rock, pressure: float, radius: float) -> tuple[float, float]:
    """The centre opening and the volume of a pressurised disc."""
    strain = pressure / plane_modulus(rock)
    return 8 * strain * radius / np.pi, 16 * strain * radius**3 / 3


def penny_slip(modulus: float, ratio: float, shear: float, radius: float) -> float:
    """At the centre of a disc that is relieved of a uniform shear."""
    return 16 * (1 - ratio**2) * shear * radius / (np.pi * (2 - ratio) * modulus)


def griffith_pressure(rock: Rock, half_length: float) -> float:
    return float(np.sqrt((rock.fracture_energy or 0) * plane_modulus(rock) / (np.pi * half_length)))


@dataclass(frozen=True)
class Growth:
    """Half length or radius, centre opening and net centre pressure."""

    length: NDArray
    opening: NDArray
    pressure: NDArray


@dataclass(frozen=True)
class Scales:
    """E', K', mu' and Q."""

    modulus: float
    toughness: float
    viscosity: float
    rate: float

    @classmethod
    def of(cls, case: Case) -> Scales:
        assert case.fluid is not None and case.rock.fracture_energy is not None
        modulus = plane_modulus(case.rock)
        toughness = np.sqrt(32 * case.rock.fracture_energy * modulus / np.pi)
        return cls(modulus, toughness, 12 * case.fluid.viscosity, case.injections[0].schedule[0][1])

    def viscosity_for(self, km: float) -> float:
        """The fluid's viscosity at which the dimensionless toughness is `km`."""
        return (self.toughness / km) ** 4 / (12 * self.rate * self.modulus**3)


def kgd_toughness(case: Case, time: NDArray) -> Growth:
    k = Scales.of(case)
    length = 2 / np.pi ** (2 / 3) * (k.modulus * k.rate * time / k.toughness) ** (2 / 3)
    pressure = k.toughness / np.sqrt(32 * length)
    return Growth(length, sneddon_opening(case.rock, pressure, length), pressure)


def kgd_viscosity(case: Case, time: NDArray) -> Growth:
    """Adachi and Detournay (2002). It holds for Km < 0.7."""
    k = Scales.of(case)
    return Growth(
        0.6152 * (k.modulus * k.rate**3 * time**4 / k.viscosity) ** (1 / 6),
        1.126 * (k.viscosity * k.rate**3 * time**2 / k.modulus) ** (1 / 6),
        0.545 * (k.viscosity * k.modulus**2 / time) ** (1 / 3),
    )


def dontsov(km: float, tau: float) -> NDArray:
    """A row of Dontsov's (2017) approximate solution: gamma, Omega0 and efficiency."""
    rows = table("kgd_all_regimes")
    return rows[np.isclose(rows["Km"], km) & np.isclose(rows["tau"], tau, atol=0)][0]


@cache
def kgd_similarity(km: float, points: int = 1000) -> tuple[float, float, float]:
    """What takes the place of 0.6152, 1.126 and 0.545 at any Km: Spence and Sharp's problem.

    With x along the wing from 0 to 1, lubrication gives the pressure's slope from the opening, and
    elasticity the opening from that slope and the toughness. The two are iterated.
    """
    angle = (np.arange(points) + 0.5) * np.pi / (2 * points)
    x, root = np.sin(angle), np.cos(angle)
    dx = root * np.pi / (2 * points)
    apart = np.abs(angle[:, None] - angle) + np.eye(points)
    turned = np.log(np.sin(angle[:, None] + angle) / np.sin(apart))
    plain = np.log((root[:, None] + root) / (np.abs(root[:, None] - root) + np.eye(points)))
    # The opening from a unit pressure beyond each point, less the part that has a singular tip.
    kernel = 4 / np.pi * (x[:, None] * turned - x * plain)
    np.fill_diagonal(kernel, 4 / np.pi * x * np.log(x**2))
    opening = root.copy()
    for _ in range(300):
        beyond = np.cumsum((opening * dx)[::-1])[::-1]
        length, slope = (2 * beyond[0]) ** -0.5, -(beyond + opening * (2 * x / 3 - dx / 2))
        fall, tip = slope / opening**3 * dx, km / np.sqrt(2 * length)
        opening += 0.2 * (tip * root + kernel @ fall - opening)
    return length, length * opening[0], tip / 4 - fall @ (1 - 2 * angle / np.pi)


def kgd_transition(case: Case, time: NDArray, km: float) -> Growth:
    viscous, (length, opening, pressure) = kgd_viscosity(case, time), kgd_similarity(float(km))
    return Growth(
        viscous.length * length / 0.6152,
        viscous.opening * opening / 1.126,
        viscous.pressure * pressure / 0.545,
    )


def nolte(since: NDArray, exponent: float) -> NDArray:
    """Nolte's (1979) G, for the time since shut-in over that of pumping, and an area ~ t^m."""

    def g(s: float) -> float:
        return 2 * quad(lambda u: np.sqrt(1 + s - u ** (1 / exponent)), 0, 1)[0]

    return 4 / np.pi * (np.array([g(s) for s in since]) - g(0.0))


def penny_toughness(case: Case, time: NDArray) -> Growth:
    k = Scales.of(case)
    radius = (3 / (np.pi * np.sqrt(2)) * k.modulus * k.rate * time / k.toughness) ** (2 / 5)
    pressure = np.pi * k.toughness / (8 * np.sqrt(2 * radius))
    return Growth(radius, 8 * pressure * radius / (np.pi * k.modulus), pressure)


def penny_viscosity(case: Case, time: NDArray) -> Growth:
    """Savitski and Detournay (2002). The pressure at the centre is infinite."""
    k = Scales.of(case)
    radius = 0.6976 * (k.modulus * k.rate**3 * time**4 / k.viscosity) ** (1 / 9)
    opening = 1.1953 * (k.viscosity**2 * k.rate**3 * time / k.modulus**2) ** (1 / 9)
    return Growth(radius, opening, np.inf * radius)


def pkn(case: Case, height: float, time: NDArray) -> Growth:
    """Nordgren (1972), for a crack far longer than its height."""
    k = Scales.of(case)
    viscosity = k.viscosity / 12
    length = 0.3817 * (k.modulus * k.rate**3 * time**4 / (viscosity * height**4)) ** (1 / 5)
    opening = 2.214 * (viscosity * k.rate**2 * time / (k.modulus * height)) ** (1 / 5)
    return Growth(length, opening, k.modulus * opening / (2 * height))


def _constrained_modulus(rock: Rock) -> float:
    ratio = rock.poissons_ratio
    return rock.youngs_modulus * (1 - ratio) / ((1 + ratio) * (1 - 2 * ratio))


def _diffusivity(case: Case) -> tuple[float, float]:
    """The consolidation coefficient, and the storage in it."""
    assert case.fluid is not None
    rock = case.rock
    storage = rock.porosity / case.fluid.bulk_modulus
    storage += rock.biot_coefficient**2 / _constrained_modulus(rock)
    return rock.permeability / case.fluid.viscosity / storage, storage


def terzaghi(case: Case, load: float, height: float, time: NDArray) -> tuple[NDArray, NDArray]:
    """The pressure at the sealed base of a column, and the settlement of its top."""
    diffusivity, storage = _diffusivity(case)
    biot, modulus = case.rock.biot_coefficient, _constrained_modulus(case.rock)
    initial = biot * load / (modulus * storage)
    n = np.arange(200)[:, None]
    roots = (n + 0.5) * np.pi
    decay = np.exp(-(roots**2) * diffusivity * time / height**2)
    mean = initial * (2 / roots**2 * decay).sum(axis=0)
    base = initial * (2 * (-1.0) ** n / roots * decay).sum(axis=0)
    return base, (load - biot * mean) * height / modulus


def mandel(case: Case, load: float, half_width: float, time: NDArray) -> NDArray:
    """The pressure at the centre of Mandel's slab, for incompressible fluid and grains."""
    ratio = case.rock.poissons_ratio
    slope = (1 - ratio) / (0.5 - ratio)
    roots = np.array(
        [
            brentq(lambda a: np.sin(a) - slope * a * np.cos(a), n * np.pi + 1e-9, (n + 0.5) * np.pi)
            for n in range(200)
        ]
    )[:, None]
    weights = np.sin(roots) * (1 - np.cos(roots)) / (roots - np.sin(roots) * np.cos(roots))
    decay = np.exp(-(roots**2) * _diffusivity(case)[0] * time / half_width**2)
    return load * (weights * decay).sum(axis=0)


def viesca(stress: float) -> tuple[float, float]:
    """Aseismic slip at a constant overpressure dp (Viesca 2021), for his stress parameter T.

    Returns the slipping half length a over sqrt(4 D t), and the centre slip over 4 f dp a / E'.
    """

    def mean(reach: float) -> float:
        return 2 / np.pi * quad(lambda u: erfc(reach * np.sin(u)), 0, np.pi / 2)[0]

    reach = brentq(lambda reach: mean(reach) - stress, 1e-3, 1e2)
    slip = quad(lambda x: (erfc(reach * x) - stress) * np.arccosh(1 / x), 0, 1)[0]
    return reach, 2 / np.pi * slip


def power_law(case: Case, time: NDArray) -> Growth:
    """Adachi and Detournay's (2002) crack with no toughness, for a fluid with a consistency."""
    assert case.fluid is not None and case.fluid.consistency is not None
    n, k = case.fluid.flow_index, Scales.of(case)
    slot = 2 ** (n + 1) * ((2 * n + 1) / n) ** n * case.fluid.consistency
    small = (slot / (k.modulus * time**n)) ** (1 / (n + 2))
    size, rows = np.sqrt(k.rate * time / small), table("power_law")
    gamma, omega, pi = (CubicSpline(rows["n"], rows[k])(n) for k in ("gamma", "Omega0", "Pi0"))
    return Growth(gamma * size, omega * small * size, pi * small * k.modulus)


def equilibrium_height(rock: Rock, layer: float, contrast: float, pressure: float) -> float:
    """Of a crack that reaches out of a layer, at a net pressure (Simonson and others 1978)."""

    def excess(height: float) -> float:
        net = pressure - 2 / np.pi * contrast * np.arccos(layer / height)
        return net - griffith_pressure(rock, height / 2)

    return brentq(excess, layer, 1e3 * layer)

"""Reference solutions for wells. Compression is positive, and the largest stress is along x."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from phasefield_hf.case.schema import Case, Rock
from phasefield_hf.verification import exact


def kirsch(case: Case, pressure: float, distance: ArrayLike, angle: ArrayLike) -> NDArray:
    """The radial, hoop and shear stress around a hole, at a `distance` in radii."""
    u, twice, far = np.power(distance, -2.0), 2 * np.asarray(angle), case.in_situ
    mean, half = (far.sigma_xx + far.sigma_yy) / 2, (far.sigma_xx - far.sigma_yy) / 2
    return np.array(
        [
            mean * (1 - u) + half * (1 - 4 * u + 3 * u**2) * np.cos(twice) + pressure * u,
            mean * (1 + u) - half * (1 + 3 * u**2) * np.cos(twice) - pressure * u,
            -half * (1 + 2 * u - 3 * u**2) * np.sin(twice),
        ]
    )


def breakdown(rock: Rock, least: float, most: float, pores: float, permeable: bool) -> float:
    """Hubbert and Willis (1957) for a sealed wall, and otherwise Haimson and Fairhurst (1967)."""
    held = 3 * least - most + (rock.tensile_strength or 0.0)
    eta = rock.biot_coefficient * (1 - 2 * rock.poissons_ratio) / (2 - 2 * rock.poissons_ratio)
    return (held - 2 * eta * pores) / (2 - 2 * eta) if permeable else held - pores


def radial_cracks(rock: Rock, radius: float, length: float) -> tuple[float, float]:
    """The net pressure at which two wet cracks at a hole grow (Bowie 1956), and the volume that
    they and the hole gain for each pascal. With no hole, they are the wings of one crack."""
    rows = exact.table("radial_cracks")
    near = 1 / (1 + rows["length_over_radius"])
    shape = PchipInterpolator(np.r_[0, near[::-1]], np.r_[1, (rows["F0"] + rows["F2"])[::-1]])

    def squared(x: float) -> float:
        return float(np.pi * x * shape(radius / (radius + x)) ** 2)

    modulus = exact.plane_modulus(rock)
    hole = 2 * np.pi * radius**2 * (1 + rock.poissons_ratio) / rock.youngs_modulus
    pressure = np.sqrt((rock.fracture_energy or 0.0) * modulus / squared(length))
    return float(pressure), hole + 4 / modulus * quad(squared, 0, length)[0]


def stored_length(rock: Rock, radius: float, storage: float, volume: float, start: float) -> float:
    """The stable length of those cracks that holds a volume, together with the well's storage."""

    def excess(length: float) -> float:
        pressure, compliance = radial_cracks(rock, radius, length)
        return pressure * (storage + compliance) - volume

    lengths = start * np.geomspace(1, 1e3, 40)
    return brentq(excess, min(lengths, key=excess), lengths[-1])


def limited_entry(rate: float, resistance: float, pressures: NDArray) -> tuple[float, NDArray]:
    """The well's pressure, and the shares of equal orifices into cracks at these pressures."""

    def flows(well: float) -> NDArray:
        return np.sqrt(np.maximum(well - pressures, 0) / resistance)

    most = pressures.max() + resistance * rate**2
    well = brentq(lambda well: flows(well).sum() - rate, pressures.min(), most)
    return well, flows(well) / rate

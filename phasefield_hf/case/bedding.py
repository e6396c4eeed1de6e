"""The table [rock.bedding], and the moduli that a crack meets in bedded rock."""

import math
from typing import Any

from phasefield_hf.case.schema import Bedding, Rock
from phasefield_hf.case.table import Quantity, Table


def read_given(
    table: Table, quantities: dict[str, Quantity], base: dict[str, Any], dimension: int
) -> dict[str, Any]:
    """The keys of a table of bedding, over those that its `base` was given."""
    given = {key: table.number(key, kind, None) for key, kind in quantities.items()}
    given["normal"] = normal = table.vector("normal", Quantity(), (2, 3)[dimension - 2 :], None)
    if "normal" not in table and not base:
        table.error("normal", f"is missing. Give {dimension} numbers, across the layers.")
    elif normal and not any(normal):
        table.error("normal", "must not be zero.")
    elif normal and dimension == 2 and any(normal[:2]) and any(normal[2:]):
        table.error("normal", "must lie in the plane of a 2D case, or along z. Or solve it in 3D.")
    if "fracture_toughness" in table and "fracture_energy" in table:
        table.error("fracture_toughness", "says the same as fracture_energy. Give only one.")
    if "fracture_toughness" in table or "fracture_energy" in table:
        base = {key: value for key, value in base.items() if not key.startswith("fracture_")}
    return base | {key: value for key, value in given.items() if value is not None}


def resolved(table: Table, rock: Rock, given: dict[str, Any]) -> Bedding:
    """What is not given is as within the bedding. The shear modulus is Saint-Venant's estimate."""
    normal = given["normal"] if any(given.get("normal", ())) else (0.0, 1.0)
    modulus = given.get("youngs_modulus", rock.youngs_modulus)
    ratio = given.get("poissons_ratio", rock.poissons_ratio)
    most = math.sqrt((1 - rock.poissons_ratio) * modulus / (2 * rock.youngs_modulus))
    if abs(ratio) >= most:
        table.error(
            "bedding.poissons_ratio",
            f"must be below {most:.3g} in size with these moduli, or the rock would be unstable. "
            "It is the contraction in the bedding over the extension along the normal.",
        )
        ratio = math.nan
    shear = given.get("shear_modulus", 1 / (1 / rock.youngs_modulus + (1 + 2 * ratio) / modulus))
    direction = tuple(x / math.hypot(*normal) for x in normal)
    return Bedding(direction, modulus, shear, ratio, given.get("permeability", rock.permeability))


def crack_moduli(rock: Rock, dimension: int) -> tuple[float, float]:
    """E*, for G = K^2 / E*: of an upright crack, and of one in the bedding (Sih, Paris and Irwin).

    In 3D the first is the harmonic mean of a front's that runs across the layers and along them.
    """
    modulus, ratio = rock.youngs_modulus, rock.poissons_ratio
    if (bedding := rock.bedding) is None:
        return modulus / (1 - ratio**2), modulus / (1 - ratio**2)
    coupling = -bedding.poissons_ratio / bedding.youngs_modulus
    within, normal = (1 - ratio**2) / modulus, 1 / bedding.youngs_modulus - coupling**2 * modulus
    core = math.sqrt(within * normal) + coupling * (1 + ratio) + 1 / (2 * bedding.shear_modulus)
    across, lying = (math.sqrt(compliance * core / 2) for compliance in (within, normal))
    along = 1 / modulus - coupling**2 * bedding.youngs_modulus
    if dimension == 3:
        return 2 / (across + along), 1 / lying
    return 1 / (across if any(bedding.normal[:2]) else along), 1 / lying

"""The tables that say what things are made of: rock, fluid, in-situ state, regions and laws."""

import math
import re
from dataclasses import MISSING, fields, replace
from typing import Any, NamedTuple, get_args, get_type_hints

from phasefield_hf.case import bedding
from phasefield_hf.case.regions import read_shape
from phasefield_hf.case.schema import (
    PAPER_MODEL,
    Fluid,
    InSitu,
    Model,
    Point,
    Proppant,
    RandomField,
    Region,
    Rock,
    Schedule,
)
from phasefield_hf.case.table import REQUIRED, Quantity, Table
from phasefield_hf.case.variations import Site, read_number

STRESS = Quantity("Pa", usual=(1e3, 1e9))
TOUGHNESS = Quantity("Pa m^0.5", above=0, usual=(1e3, 1e8))
TEMPERATURE = Quantity("K", above=0, usual=(200, 1500))
HEAT_CAPACITY = Quantity("J/(m3 K)", above=0, usual=(1e5, 1e7))
ROCK = {
    "youngs_modulus": Quantity("Pa", above=0, usual=(1e4, 1.2e12)),
    "poissons_ratio": Quantity(above=-1, below=0.5),
    "fracture_energy": Quantity("J/m2", above=0, usual=(1e-2, 1e5)),
    "biot_coefficient": Quantity(least=0, most=1),
    "porosity": Quantity(least=0, below=1),
    "permeability": Quantity("m2", least=0, usual=(1e-26, 1e-7)),
    "density": Quantity("kg/m3", least=0, usual=(300, 1e4)),
    "friction_coefficient": Quantity(least=0, most=10),
    "tensile_strength": Quantity("Pa", above=0, usual=(1e3, 1e10)),
    "thermal_expansion": Quantity("1/K", least=0, usual=(1e-7, 3e-4)),
    "thermal_conductivity": Quantity("W/(m K)", above=0, usual=(0.05, 500)),
    "heat_capacity": HEAT_CAPACITY,
    "leak_off_coefficient": Quantity("m/s^0.5", least=0, usual=(1e-9, 1e-2)),
}
BEDDING = {key: ROCK[key] for key in ("youngs_modulus", "permeability", "fracture_energy")}
BEDDING |= {"shear_modulus": ROCK["youngs_modulus"], "fracture_toughness": TOUGHNESS}
BEDDING["poissons_ratio"] = Quantity(above=-0.5)
FLUID = {
    "viscosity": Quantity("Pa s", above=0, usual=(1e-9, 1e4)),
    "bulk_modulus": Quantity("Pa", above=0, usual=(1e5, 1e12), infinity=math.inf),
    "density": Quantity("kg/m3", least=0, usual=(20, 1e4)),
    "cavitation_pressure": Quantity("Pa", infinity=-math.inf),
    "minimum_aperture": Quantity("m", above=0, usual=(1e-12, 1e-3)),
    "heat_capacity": HEAT_CAPACITY,
    "thermal_expansion": Quantity("1/K", usual=(1e-6, 0.1)),
}
STRESSES = [item.name for item in fields(InSitu) if item.name.startswith("sigma")]
IN_SITU = dict.fromkeys([*STRESSES, "pore_pressure"], STRESS) | {"temperature": TEMPERATURE}


def _numbers(
    table: Table, quantities: dict[str, Quantity], defaults: dict[str, Any]
) -> dict[str, Any]:
    return {key: table.number(key, kind, defaults[key]) for key, kind in quantities.items()}


def _varying(
    table: Table, quantities: dict[str, Quantity], defaults: dict[str, Any], site: Site
) -> dict[str, Any]:
    """The same where each may vary, with an entry "varying" that says how."""
    read = {k: read_number(table, k, kind, defaults[k], site) for k, kind in quantities.items()}
    varying = {key: how for key, how in defaults.get("varying", {}).items() if key not in table}
    varying |= {key: how for key, (_, how) in read.items() if how}
    return {key: value for key, (value, _) in read.items()} | {"varying": varying}


def _defaults(section: type) -> dict[str, Any]:
    plain = [f for f in fields(section) if f.default_factory is MISSING]
    return {f.name: REQUIRED if f.default is MISSING else f.default for f in plain}


class Given(NamedTuple):
    """A rock, with its K_Ic if that is what it was given, and the given keys of its bedding."""

    rock: Rock
    toughness: float | None
    bedding: dict[str, Any]


def read_rock(table: Table, site: Site, base: Given | None = None) -> Given:
    """The rock of `table`, over `base`.

    A region with its own modulus thus keeps whichever of Gc and K_Ic the user wrote.
    """
    defaults = _defaults(Rock) if base is None else vars(base.rock)
    defaults = defaults | {"fracture_toughness": base and base.toughness}
    values = _varying(table, ROCK | {"fracture_toughness": TOUGHNESS}, defaults, site)
    toughness, varying = values.pop("fracture_toughness"), values["varying"]
    dimension = site.domain.dimension
    if "fracture_toughness" in table and "fracture_energy" in table:
        table.error("fracture_toughness", "says the same as fracture_energy. Give only one.")
    toughness = None if "fracture_energy" in table else toughness
    varying.pop("fracture_toughness" if toughness is None else "fracture_energy", None)
    if toughness is not None and varying.keys() & {"youngs_modulus", "poissons_ratio"}:
        varying.setdefault("fracture_toughness", None)
    elif varying.get("fracture_toughness", True) is None:
        del varying["fracture_toughness"]
    rock, layers = Rock(**values), base.bedding if base else {}
    if "bedding" in table:
        layers = bedding.read_given(table.table("bedding"), BEDDING, layers, dimension)
    if layers:
        rock = replace(rock, bedding=bedding.resolved(table, rock, layers))
        for key in varying.keys() & {"youngs_modulus", "poissons_ratio", "permeability"}:
            table.error(key, "cannot vary within bedded rock. Give each layer a [[region]].")
    upright, lying = bedding.crack_moduli(rock, dimension)
    if toughness is not None:
        rock = replace(rock, fracture_energy=toughness**2 / upright)
    if rock.bedding and rock.fracture_energy is not None:
        own = layers.get("fracture_toughness", toughness)
        energy = layers.get("fracture_energy", own**2 / lying if own else rock.fracture_energy)
        rock = replace(rock, bedding=replace(rock.bedding, fracture_energy=energy))
    return Given(rock, toughness, layers)


def read_in_situ(table: Table, base: InSitu, site: Site) -> InSitu:
    values, dimension = _varying(table, IN_SITU, vars(base), site), site.domain.dimension
    for key in ("sigma_xx", "sigma_yy", "sigma_zz"):
        if key in table and values[key] < -1e6:
            table.warn(key, f"{values[key]:g} Pa is a tension: compression is positive here.")
    if "gradient" not in table:
        return InSitu(**values, gradient=base.gradient)
    slopes = table.table("gradient")
    given = {
        key: slopes.vector(key, Quantity(f"{kind.unit}/m"), (dimension,), None)
        for key, kind in IN_SITU.items()
    }
    return InSitu(**values, gradient=(base.gradient or {}) | {k: v for k, v in given.items() if v})


def weighed(state: InSitu, gravity: Point | None, rock: Rock, fluid: Fluid | None) -> InSitu:
    """With the gradients that a table of gradients leaves to the weight of rock and fluid."""
    if state.gradient is None or not gravity:
        return state
    weights = {
        f"sigma_{axis * 2}": tuple(rock.density * g * (i == k) for i in range(len(gravity)))
        for k, (axis, g) in enumerate(zip("xyz", gravity, strict=False))
    }
    weights["pore_pressure"] = tuple((fluid.density if fluid else 0.0) * g for g in gravity)
    weights = {key: tuple(x + 0.0 for x in slope) for key, slope in weights.items() if any(slope)}
    for key, how in state.varying.items():  # A log has the weight in it already.
        if not isinstance(how, RandomField):
            weights.pop(key, None)
    return replace(state, gradient=weights | state.gradient)


def is_stressed(state: InSitu) -> bool:
    slopes = state.gradient or {}
    return any(getattr(state, key) or any(slopes.get(key, ())) for key in STRESSES)


def read_fluid(
    table: Table, stressed: bool, needed: bool, temperature: float | None
) -> Fluid | None:
    defaults = _defaults(Fluid) | {"cavitation_pressure": 0.0 if stressed else -math.inf}
    if not needed or "consistency" in table:
        defaults["viscosity"] = None
    rows: Schedule = ()
    if "viscosity" in table and isinstance(table.values["viscosity"], list):
        rows = _read_viscosities(table, temperature)
    plain = {key: kind for key, kind in FLUID.items() if not (rows and key == "viscosity")}
    values = {"viscosity": math.nan} | _numbers(table, plain, defaults) | _read_power_law(table)
    fluid = Fluid(**values, viscosities=rows)
    return replace(fluid, viscosity=fluid.viscosity_at(temperature)) if needed else None


def _read_viscosities(table: Table, temperature: float | None) -> Schedule:
    if temperature is None:
        table.error("viscosity", "follows the temperature, which needs in_situ.temperature.")
    rows = table.schedule(
        "viscosity",
        "a number, or [[temperature, viscosity], ...]",
        lambda given: table.convert("viscosity", given, FLUID["viscosity"]),
        TEMPERATURE,
    )
    return rows or ((1.0, math.nan),)


def read_proppant(top: Table) -> Proppant | None:
    if "proppant" not in top:
        return None
    table = top.table("proppant")
    return Proppant(
        table.number("diameter", Quantity("m", above=0, usual=(1e-5, 5e-3))),
        table.number("density", Quantity("kg/m3", above=0, usual=(500, 8e3))),
        table.number("packing", Quantity(least=0.3, below=0.8), Proppant.packing),
    )


def _read_power_law(table: Table) -> dict[str, Any]:
    if "consistency" not in table:
        for key in ("flow_index", "pore_viscosity"):
            if key in table:
                table.error(key, f"needs {table.path('consistency')}, in place of the viscosity.")
        return {}
    if "viscosity" in table:
        table.error("consistency", f"cannot go with {table.path('viscosity')}. Keep one.")
    index = table.number("flow_index", Quantity(least=0.1, most=1.5))
    # Its unit is Pa s^n. Only the pascals can differ, so the seconds are passed over.
    if isinstance(given := table.values["consistency"], str):
        given = re.sub(r"[ .*·]s(?:\^(?:n|[\d.]+))?(?![a-z])", "", given)
        given = re.sub(r"(?i)\bcp\b", "mPa", given)
    consistency = table.convert("consistency", given, Quantity("Pa", above=0, usual=(1e-9, 1e4)))
    viscosity = table.number("pore_viscosity", FLUID["viscosity"], consistency)
    return {"consistency": consistency, "flow_index": index, "viscosity": viscosity}


def read_regions(
    tables: list[Table], rock: Given, in_situ: InSitu, site: Site
) -> tuple[Region, ...]:
    return tuple(
        Region(
            **read_shape(table, site.domain.dimension),
            rock=read_rock(table, site, rock).rock,
            in_situ=read_in_situ(table, in_situ, site),
            source=table.number("source", Quantity("1/s"), 0.0),
        )
        for table in tables
    )


def read_model(table: Table) -> Model:
    laws = {key: get_args(hint) for key, hint in get_type_hints(Model).items()}
    base = PAPER_MODEL if table.choice("preset", laws["preset"], "default") == "paper" else Model()
    return Model(**{key: table.choice(key, laws[key], getattr(base, key)) for key in laws})

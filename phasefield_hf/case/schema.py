"""A resolved case: SI numbers, angles in degrees, every default filled in.

Sections and fields carry the names of the case file's tables and keys. Nothing here imports
DOLFINx, so a case can be read and checked in a moment.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

Point = tuple[float, ...]
Interval = tuple[float, float]
#: (time, value) in rising time.
Schedule = tuple[tuple[float, float], ...]
Support = Literal["fixed", "roller", "free", "plate", "infinite"]

#: The face of a box that an axisymmetric case turns around.
AXIS = "left"
#: The faces of a box: name -> (axis, 0 at the origin or 1 at the far end).
BOX_FACES = {
    "left": (0, 0),
    "right": (0, 1),
    "bottom": (1, 0),
    "top": (1, 1),
    "front": (2, 0),
    "back": (2, 1),
}


@dataclass(frozen=True)
class Domain:
    dimension: int = 2
    size: Point | None = None
    mesh: Path | None = None
    #: Boundaries that are mirror planes. Rates and totals are those of the whole, mirrored body.
    symmetry: tuple[str, ...] = ()
    gravity: Point | None = None
    #: Fracture height of a 2D case. It only turns rates given in m3/s into m2/s.
    height: float | None = None
    #: The faces of a box are "infinite" by default, and not "fixed".
    infinite: bool = False
    #: Metres for each unit of the mesh file.
    scale: float = 1.0
    #: In 2D: x is the radius and y the axis. Rates and totals are those of the whole body.
    axisymmetric: bool = False

    @property
    def planes(self) -> tuple[str, ...]:
        """The faces of a box beyond which a section through the body is its own mirror image."""
        return self.symmetry + (AXIS,) * self.axisymmetric

    @property
    def body_dimension(self) -> int:
        """That of its volumes and rates."""
        return 3 if self.axisymmetric else self.dimension


@dataclass(frozen=True)
class Mesh:
    refinement: float = 4.0
    angle: float = 0.0
    #: Simplices that follow the cracks. Otherwise the mesh is fixed, and a 2D box has quads.
    adaptive: bool = True
    #: How far beyond each tip a fixed mesh is fine. None: estimated from the injected volume.
    reach: float | None = None
    #: The largest cell. None: a tenth of the box's longest side.
    max_size: float | None = None
    #: Rectangles that are fine only around the tip of a crack in the bottom mirror plane.
    window: bool = False


@dataclass(frozen=True)
class CellArray:
    """An array on the cells of the user's mesh."""

    field: str
    mean: float


@dataclass(frozen=True)
class Profile:
    """Values at rising positions along one axis, linear between them and level beyond."""

    axis: int
    positions: tuple[float, ...]
    values: tuple[float, ...]
    mean: float


@dataclass(frozen=True)
class RandomField:
    """Log-normal, with a Gaussian covariance of its logarithm."""

    mean: float
    deviation: float
    correlation_length: float
    seed: int


Variation = CellArray | Profile | RandomField


@dataclass(frozen=True)
class Bedding:
    """Transverse isotropy. The rock's own values are those within the bedding plane."""

    normal: Point
    #: Along the normal, and in planes that hold it.
    youngs_modulus: float
    shear_modulus: float
    #: Contraction in the bedding over extension along the normal.
    poissons_ratio: float
    permeability: float
    #: Of a crack that lies in the bedding.
    fracture_energy: float | None = None


@dataclass(frozen=True)
class Rock:
    youngs_modulus: float
    poissons_ratio: float
    #: None only where nothing propagates.
    fracture_energy: float | None = None
    biot_coefficient: float = 0.0
    porosity: float = 0.0
    permeability: float = 0.0
    #: Bulk density, pore fluid included.
    density: float = 0.0
    friction_coefficient: float = 0.6
    #: None: no crack starts in whole rock.
    tensile_strength: float | None = None
    #: Linear. The others are those of the saturated rock, and None only where no heat is solved.
    thermal_expansion: float = 0.0
    thermal_conductivity: float | None = None
    heat_capacity: float | None = None
    bedding: Bedding | None = None
    #: By key; the values above are then means. With a `fracture_toughness`, Gc follows from that
    #: and the moduli at each place, and None stands for one that is uniform.
    varying: dict[str, Variation | None] = field(default_factory=dict, hash=False)
    #: Carter's, for each face.
    leak_off_coefficient: float = 0.0

    @property
    def most_permeability(self) -> float:
        return max(self.permeability, self.bedding.permeability if self.bedding else 0.0)


@dataclass(frozen=True)
class Fluid:
    #: Of a power-law fluid, that in the pores.
    viscosity: float
    bulk_modulus: float = math.inf
    density: float = 0.0
    #: The floor of the crack pressure. A case with in-situ stress defaults to 0.
    cavitation_pressure: float = -math.inf
    #: The hydraulic aperture of a shut crack.
    minimum_aperture: float = 1e-7
    #: In cracks, stress = consistency x rate ^ flow_index. None: the fluid is Newtonian.
    consistency: float | None = None
    flow_index: float = 1.0
    #: Both for a unit volume.
    heat_capacity: float | None = None
    thermal_expansion: float = 0.0
    #: (temperature, viscosity), with its logarithm linear between. The `viscosity` above is then
    #: that at the in-situ temperature.
    viscosities: Schedule = ()

    def viscosity_at(self, temperature: float | None) -> float:
        if not (self.viscosities and temperature):
            return self.viscosity
        temperatures, viscosities = np.transpose(self.viscosities)
        return float(np.exp(np.interp(temperature, temperatures, np.log(viscosities))))


@dataclass(frozen=True)
class Proppant:
    diameter: float
    density: float
    #: The part of a pack's volume that is grains.
    packing: float = 0.6

    @property
    def permeability(self) -> float:
        """Of a pack, after Kozeny and Carman."""
        return self.diameter**2 * (1 - self.packing) ** 3 / (180 * self.packing**2)


@dataclass(frozen=True)
class PhaseField:
    length: float
    propagate: bool = True
    #: If given, L doubles whenever the crack's least half width would still be so many L.
    resolution: float | None = None
    #: As the case has it. `model.normal` says which it came to.
    paths: Literal["auto", "tracked", "free"] = "auto"


@dataclass(frozen=True)
class Model:
    """One named law for each point on which the default model and the paper's differ."""

    preset: Literal["default", "paper"] = "default"
    crack_density: Literal["AT1", "AT2"] = "AT1"
    split: Literal["spectral", "volumetric", "none"] = "spectral"
    coupling: Literal["two_pressure", "one_pressure"] = "two_pressure"
    opening: Literal["integral", "pointwise"] = "integral"
    normal: Literal["phase_field", "averaged", "geometry"] = "phase_field"
    permeability: Literal["cubic", "band", "printed"] = "cubic"
    toughness: Literal["corrected", "nominal"] = "corrected"
    initial_crack: Literal["cut_cells", "driving_force"] = "cut_cells"


PAPER_MODEL = Model(
    preset="paper",
    crack_density="AT2",
    coupling="one_pressure",
    opening="pointwise",
    normal="geometry",
    permeability="band",
    toughness="nominal",
    initial_crack="driving_force",
)


@dataclass(frozen=True)
class InSitu:
    """Total stress, compression positive, and pore pressure before anything is pumped."""

    sigma_xx: float = 0.0
    sigma_yy: float = 0.0
    sigma_zz: float = 0.0
    sigma_xy: float = 0.0
    sigma_xz: float = 0.0
    sigma_yz: float = 0.0
    pore_pressure: float = 0.0
    #: By key; the values above then hold at the origin. None: gravity is a load on top of them.
    gradient: dict[str, Point] | None = None
    #: None: no heat is solved.
    temperature: float | None = None
    #: By key; the values above are then means. A gradient comes on top.
    varying: dict[str, Variation | None] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Region:
    """Cells in a mesh's physical group `name` and within all the shapes. The last one wins."""

    rock: Rock
    in_situ: InSitu
    name: str | None = None
    x: Interval | None = None
    y: Interval | None = None
    z: Interval | None = None
    #: Fluid volume added per unit volume of rock and per second.
    source: float = 0.0
    #: A polygon; a disc or ball; and a layer, whose positions along a unit normal are `between`.
    points: tuple[Point, ...] = ()
    centre: Point | None = None
    radius: float | None = None
    normal: Point | None = None
    between: Interval | None = None


@dataclass(frozen=True)
class BartonBandis:
    """Faces that touch are apart by closure / (1 + effective normal stress / stress)."""

    closure: float
    stress: float


@dataclass(frozen=True)
class SlipWeakening:
    """Friction falls linearly to the residual, over this distance of slip."""

    residual: float
    distance: float


@dataclass(frozen=True)
class Crack:
    """A polyline (2D) or planar polygon (3D), a disc, or a physical group of the user's mesh."""

    points: tuple[Point, ...] = ()
    centre: Point | None = None
    radius: float | None = None
    normal: Point | None = None
    name: str | None = None
    pressure: float | None = None
    #: None: the rock's, and the fluid's minimum aperture.
    friction_coefficient: float | None = None
    hydraulic_aperture: float | None = None
    dilation_angle: float = 0.0
    #: False: this crack's own tips stay.
    propagate: bool = True
    #: Of shut faces, until they have slid or opened.
    cohesion: float = 0.0
    barton_bandis: BartonBandis | None = None
    slip_weakening: SlipWeakening | None = None


@dataclass(frozen=True)
class Cluster:
    point: Point
    #: None: it has no friction.
    perforations: int | None = None
    diameter: float | None = None
    discharge_coefficient: float = 0.8


@dataclass(frozen=True)
class Pipe:
    length: float
    #: Vertical.
    depth: float
    diameter: float
    roughness: float


@dataclass(frozen=True)
class Injection:
    #: Empty for an open hole, and for clusters.
    point: Point
    #: (start time, rate) in rising time. Each rate holds until the next; it is 0 before the first.
    schedule: Schedule
    name: str | None = None
    #: The wall of an open hole.
    boundary: str | None = None
    clusters: tuple[Cluster, ...] = ()
    #: Instead of rates: (start time, pressure). The well is shut before the first.
    pressure: Schedule = ()
    storage: float = 0.0
    #: (time, pressure), for the report and for `fit`.
    measured_pressure: Schedule = ()
    #: None: that of the rock around it at time 0.
    temperature: float | None = None
    #: Where its rate would take it past this, it holds this.
    max_pressure: float | None = None
    pipe: Pipe | None = None
    measured_at: Literal["bottom", "wellhead"] = "bottom"
    #: (start time, the part of the slurry's volume that is grains), as a schedule is.
    proppant: Schedule = ()

    def volume(self, time: float) -> float:
        """The volume that the schedule of rates pumps from time 0 to `time`."""
        return sum(rate * span for rate, span in stages(self.schedule, time))

    def pressure_at(self, time: float) -> float | None:
        """None unless the well holds a pressure then."""
        return next((value for start, value in reversed(self.pressure) if start <= time), None)

    @property
    def points(self) -> tuple[Point, ...]:
        """Where the fluid enters, unless that is the wall of a hole."""
        return (self.point,) if self.point else tuple(part.point for part in self.clusters)

    @property
    def is_source(self) -> bool:
        """Whether the rock gets the rate as it is given, at one point."""
        return bool(self.point) and not (self.pressure or self.storage or self.max_pressure)


def stages(schedule: Schedule, time: float) -> list[tuple[float, float]]:
    """Each value of a schedule, and for how long it holds from time 0 to `time`."""
    return [
        (value, max(0.0, min(end, time) - max(start, 0.0)))
        for (start, value), (end, _) in pairwise([*schedule, (math.inf, 0.0)])
    ]


@dataclass(frozen=True)
class Boundary:
    #: A "plate" is rigid and frictionless: it stays flat, and moves under its traction. Beyond an
    #: "infinite" face of a box, the rock goes on. Or components, of which None is free.
    displacement: Support | tuple[float | None, ...] = "fixed"
    #: On top of the in-situ traction.
    traction: Point | None = None
    pressure: float | None = None
    influx: float | None = None
    #: Presses on the boundary, on top of the in-situ traction too.
    normal_load: float | None = None
    #: (time, factor), linear between. It scales all that the boundary adds to the in-situ state.
    ramp: Schedule = ()
    #: None: insulated.
    temperature: float | None = None


@dataclass(frozen=True)
class PointSupport:
    name: str
    point: Point
    #: Components, of which None is free.
    displacement: tuple[float | None, ...]
    force: Point
    #: As a boundary's.
    ramp: Schedule = ()


@dataclass(frozen=True)
class Time:
    end: float = 1.0
    steps: int = 1


@dataclass(frozen=True)
class Probe:
    name: str
    point: Point


@dataclass(frozen=True)
class Solver:
    #: Staggering ends when the phase field changes by less than this at every node.
    tolerance: float = 1e-3
    max_staggers: int = 300
    linear: Literal["auto", "direct", "krylov"] = "auto"
    #: False: plain staggering, with a fresh factorisation for every solve.
    accelerate: bool = True
    #: PETSc options without the dash, prefixed `hm_` or `damage_`.
    petsc: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    #: At most this many field snapshots, evenly spread; the last step always has one.
    frames: int = 20
    #: Seconds of wall time between checkpoints.
    checkpoint_interval: float = 60.0
    report: bool = True


@dataclass(frozen=True)
class Limits:
    cells: int = 5_000_000
    #: Bytes over all ranks. None: the memory of the machines that the run is on.
    memory: float | None = None


@dataclass(frozen=True)
class Case:
    domain: Domain
    rock: Rock
    #: None only in a case without cracks.
    phase_field: PhaseField | None = None
    #: None where no flow is solved.
    fluid: Fluid | None = None
    mesh: Mesh = Mesh()
    model: Model = Model()
    in_situ: InSitu = InSitu()
    regions: tuple[Region, ...] = ()
    #: Those of [[crack]], then the traces of each [[network]].
    cracks: tuple[Crack, ...] = ()
    injections: tuple[Injection, ...] = ()
    #: Only those that the case names; the others are fixed and sealed.
    boundaries: dict[str, Boundary] = field(default_factory=dict)
    time: Time = Time()
    probes: tuple[Probe, ...] = ()
    solver: Solver = Solver()
    output: Output = Output()
    limits: Limits = Limits()
    title: str = ""
    #: The file that it came from, for messages.
    source: str = "case"
    warnings: tuple[str, ...] = ()
    #: What was taken from each file.
    notes: tuple[str, ...] = ()
    supports: tuple[PointSupport, ...] = ()
    proppant: Proppant | None = None
    #: All that it was read from, which nothing may write over.
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)

    @property
    def solves_flow(self) -> bool:
        return self.fluid is not None and all(crack.pressure is None for crack in self.cracks)

    @property
    def solves_heat(self) -> bool:
        return self.in_situ.temperature is not None

    @property
    def is_bedded(self) -> bool:
        return any(rock.bedding for rock in self.rocks)

    @property
    def propagates(self) -> bool:
        return bool(self.cracks) and self.phase_field is not None and self.phase_field.propagate

    @property
    def rocks(self) -> list[Rock]:
        return [self.rock, *(region.rock for region in self.regions)]

    @property
    def variations(self) -> list[tuple[str, Variation]]:
        """All that the case and its regions have, each with its key."""
        each = [rock.varying for rock in self.rocks] + [self.in_situ.varying]
        each += [region.in_situ.varying for region in self.regions]
        return [(key, how) for varying in each for key, how in varying.items() if how]

    @property
    def uneven(self) -> list[str]:
        """The numbers of [rock] and [in_situ] that differ from place to place."""
        keys = []
        for own, *others in (self.rocks, [self.in_situ, *(r.in_situ for r in self.regions)]):
            for part in (own, *others):
                keys += [key.replace("toughness", "energy") for key in part.varying]
                numbers = (key for key, value in vars(part).items() if isinstance(value, float))
                keys += [key for key in numbers if getattr(part, key) != getattr(own, key)]
        return list(dict.fromkeys(keys))

    @property
    def leaks_by_carter(self) -> bool:
        return self.solves_flow and any(rock.leak_off_coefficient for rock in self.rocks)

    @property
    def is_tight(self) -> bool:
        return not any(rock.most_permeability for rock in self.rocks)

    @property
    def starts_cracks(self) -> bool:
        """Whether a crack may start where there was none."""
        grows = self.phase_field is not None and self.phase_field.propagate
        return grows and any(rock.tensile_strength is not None for rock in self.rocks)

    @property
    def has_band(self) -> bool:
        """Whether it has cracks, or may come to have some."""
        return bool(self.cracks) or self.starts_cracks

    @property
    def wells(self) -> dict[str, Injection]:
        """By the name that heads their columns."""
        return {well.name or f"injection.{k}": well for k, well in enumerate(self.injections)}

    @property
    def holes(self) -> list[str]:
        return [well.boundary for well in self.injections if well.boundary]

    @property
    def infinite_faces(self) -> list[str]:
        return [name for name, side in self.boundaries.items() if side.displacement == "infinite"]

    @property
    def mirror_copies(self) -> int:
        """How many copies of the domain make up the whole body."""
        return 2 ** len(self.domain.symmetry)

"""The symbols of a model, in a group for each part that gives them their values.

A group's `history` lists those that outlive a step, by the names that checkpoints know them by.
Displacements and pressures are counted from the in-situ state.
"""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History, Symbols
from phasefield_hf.laws.elasticity import Moduli


def _kept(group: object, names: str) -> dict[str, History]:
    return {name: History(getattr(group, name)) for name in names.split()}


class Scales:
    def __init__(self, new: Symbols) -> None:
        self.time_step, self.length = new.constant(), new.constant()
        #: A typical Young's modulus, for terms that only need the right order of magnitude.
        self.modulus = new.constant()


class RockSymbols:
    def __init__(self, new: Symbols) -> None:
        n = new.dimension
        self.displacement, self.old_displacement = new.nodal(n), new.nodal(n)
        self.pore_pressure, self.old_pore_pressure = new.nodal(), new.nodal()
        self.moduli = Moduli(new.cellwise(), new.cellwise(), n)
        self.biot, self.porosity = new.cellwise(), new.cellwise()
        self.permeability, self.density = new.cellwise(), new.cellwise()
        self.gravity = new.constant(n)
        #: A volume rate in a unit volume.
        self.source = new.cellwise()
        #: In-situ total stress plus in-situ pore pressure.
        self.prestress = new.cellwise(n, n)
        self.history = {
            "displacement": History(
                self.displacement, self.old_displacement, belongs="displacement"
            ),
            "pore_pressure": History(self.pore_pressure, self.old_pore_pressure, belongs="content"),
        }


class FluidSymbols:
    def __init__(self, new: Symbols) -> None:
        self.viscosity, self.compressibility = new.constant(), new.constant()
        self.weight = new.constant(new.dimension)
        #: The in-situ pore pressure, less that of [in_situ]; and what drives flow beside -grad p.
        self.resting = new.nodal()
        self.driving_weight = self.weight - ufl.grad(self.resting)


class BoundarySymbols:
    """Of `count` boundaries that bear a load. The infinite ones come after those."""

    def __init__(self, new: Symbols, count: int) -> None:
        n = new.dimension
        self.tractions = [new.constant(n) for _ in range(count)]
        self.normal_loads = [new.constant() for _ in range(count)]
        self.influxes = [new.constant() for _ in range(count)]
        self.plates = [new.constant() for _ in range(count)]
        #: The point from which the rock beyond the infinite boundaries is seen.
        self.centre = new.constant(n)
        #: 1 where a displacement is held, and where that is on a plane of symmetry.
        self.held, self.mirrored = new.nodal(n), new.nodal(n)
        #: The number, from 1, of the boundary that prescribes a node's pressure.
        self.drained = new.nodal()


class WellSymbols:
    def __init__(self, new: Symbols) -> None:
        #: Volume rates in a unit volume, into the pores and into the cracks.
        self.pore_source, self.crack_source = new.nodal(), new.nodal()


class PhaseFieldSymbols:
    def __init__(self, new: Symbols) -> None:
        self.value, self.before = new.nodal(), new.nodal()
        #: The rock's Gc, and that which a tip meets in this step.
        self.fracture_energy, self.tip_energy = new.cellwise(), new.cellwise()
        #: That of the rock which a band's middle is in, and so of its faces.
        self.face_energy = new.cellwise()
        #: What a crack on this mesh dissipates, over what the continuous one does.
        self.mesh_toughening = new.constant()
        #: How much of a wide band's thickness a cell lacks: 0, and next to 1 in a sharp wake.
        self.sharpness = new.cellwise()
        #: The largest driving force so far. It alone acts while `initialising` is 1.
        self.energy_history, self.initialising = new.pointwise(), new.constant()
        self.history = {"phase_field": History(self.value, self.before, belongs="damage")}


class PathSymbols:
    def __init__(self, new: Symbols) -> None:
        #: n, and a measure from 0 where the band has one direction to 1 where it has several.
        self.normal, self.junction = new.cellwise(new.dimension), new.cellwise()
        #: The number, from 1, of the given crack that a broken cell belongs to or grew from.
        self.origin = new.cellwise()
        # The rest is 0 unless the paths are tracked.
        #: 1 where the bands of two cracks meet, whose openings are their own.
        self.seam = new.cellwise()
        #: 1 in the flanks of the cracks, and falling to 0 near their fronts.
        self.wake = new.cellwise()
        #: The most damage that the paths allow, and the least: 1 where one has leapt.
        self.upper_bound, self.lower_bound = new.nodal(), new.nodal()
        #: The part of the step that had passed when the tip came by, and the number of points
        #: that the paths had at its start.
        self.unopened, self.old_points = new.cellwise(), new.constant()
        self.history = _kept(self, "normal junction origin")


class BandSymbols:
    """What follows from the unknowns, and is updated between their solves."""

    def __init__(self, new: Symbols) -> None:
        n = new.dimension
        self.opening, self.smooth_opening, self.slip = new.pointwise(), new.nodal(), new.nodal()
        #: d where it rises, and a little above it where an iteration has lowered it.
        self.lagging_damage = new.nodal()
        #: c, which rises from 0 beside the crack to 1 in it, and a, the crack's area in a unit
        #: volume. The integral of a across a crack is 1.
        self.indicator, self.area, self.old_area = new.nodal(), new.nodal(), new.nodal()
        #: 1 in the cells around a node that no rock holds.
        self.adrift = new.cellwise()
        #: The total stress that the band carries where the rock does not.
        self.stress, self.old_stress = new.cellwise(n, n), new.cellwise(n, n)
        #: Any field, or tensor, while it is being averaged.
        self.filtered, self.tensor = new.nodal(), new.nodal(n, n)
        self.history = _kept(self, "opening indicator") | {
            "slip": History(self.slip, belongs="crack"),
            "smooth_opening": History(self.smooth_opening, extended=True),
            "area_density": History(self.area, self.old_area),
            "band_stress": History(self.stress, self.old_stress),
        }


class CrackFluidSymbols:
    def __init__(self, new: Symbols) -> None:
        self.pressure, self.old_pressure = new.nodal(), new.nodal()
        #: The hydraulic aperture of a shut crack.
        self.minimum_aperture = new.cellwise()
        self.history = {"crack_pressure": History(self.pressure, self.old_pressure, extended=True)}


class PackSymbols:
    def __init__(self, new: Symbols) -> None:
        #: That which a crack's proppant would have as a pack. The gap is the rest of the opening.
        self.width = new.nodal()
        self.packing, self.permeability = new.constant(), new.constant()


class FaceSymbols:
    """`expands` says whether the rock can expand by itself, as with heat."""

    def __init__(self, new: Symbols, expands: bool, gap: Expr, proppant: bool) -> None:
        n = new.dimension
        #: The opening where positive; where negative, the contact pressure over its scale.
        self.gap, self.old_gap = gap, new.nodal()
        #: The gap as a given value: at this Newton iterate, and at the last.
        self.iterate_gap, self.former_gap = new.nodal(), new.nodal()
        #: f, and the tangent of the angle of dilation.
        self.friction, self.dilatancy = new.cellwise(), new.cellwise()
        #: Of faces that have never slid or parted, and 1 where they have parted in an earlier step.
        self.cohesion, self.parted = new.cellwise(), new.cellwise()
        #: 1 where friction holds the faces; 1 where they have not parted during the step; and
        #: m n + n m, for the direction m in which they slide.
        self.stuck, self.shut, self.sliding = new.cellwise(), new.cellwise(), new.cellwise(n, n)
        #: 1 where the faces have slid in an earlier step.
        self.slid = new.cellwise()
        #: At the start of the step: the load on the faces, the stress that the band has taken up
        #: since they stuck, their pull along the crack, and the crack's volume in a unit volume.
        self.held_load, self.held_stress = new.cellwise(n, n), new.cellwise(n, n)
        self.held_pull, self.held_volume = new.cellwise(n, n), new.cellwise()
        #: The volume that their slip had opened by then, and its width.
        self.dilated, self.dilation = new.cellwise(), new.nodal()
        #: t n + n t for the mean over the band of the shear t that stuck faces would carry.
        self.trial = new.cellwise(n, n)
        #: The given cracks' initial damage, and the weight of the cells that it did not break.
        self.initial_damage, self.flank = new.nodal(), new.cellwise()
        #: The stiffness that Newton's method gives to loose blocks. The residual has none.
        self.tether = new.constant()
        kept = "stuck shut sliding slid parted dilated"
        kept += " held_load held_stress held_volume"
        self.history = _kept(self, kept + " held_pull" * expands)
        self.history["dilation"] = History(self.dilation, belongs="crack")
        self.history["flank"] = History(self.flank, belongs="band")
        self.history["laid"] = History(self.initial_damage, belongs="band")
        self.history["gap"] = History(self.gap, self.old_gap, extended=True)
        self.pack = PackSymbols(new) if proppant else None
        #: The pack's width, or 0.
        self.packed = self.pack.width if self.pack else 0
        if self.pack:
            self.history["pack"] = History(self.pack.width, extended=True)


class CrackFlowSymbols:
    def __init__(self, new: Symbols) -> None:
        #: M' v^n, or 12 mu v, for the fluid's speed v along the crack.
        self.viscous_speed, self.pressure_floor = new.nodal(), new.nodal()
        #: The viscosity in the pores over that in the crack, and the flow index n there.
        self.thinning, self.flow_index = new.cellwise(), new.constant()
        #: The mean distance across the band between two parts of its area; in a sharp wake, the
        #: depth of rock that a face's node stands for. And for how long the faces have been there.
        self.band_width, self.age = new.nodal(), new.nodal()
        #: 1 in a sharp wake.
        self.sharp = new.nodal()
        #: 1 in the bands of given cracks with a hydraulic aperture of their own.
        self.conducts = new.cellwise()
        self.history = {
            "viscous_speed": History(self.viscous_speed, extended=True),
            "thinning": History(self.thinning),
        }
        for name in ("age", "band_width", "sharp"):
            self.history[name] = History(getattr(self, name), belongs="crack")


class CrackSymbols:
    """The groups that every model with cracks has."""

    def __init__(self, new: Symbols) -> None:
        self.phase_field, self.paths = PhaseFieldSymbols(new), PathSymbols(new)
        self.band, self.fluid = BandSymbols(new), CrackFluidSymbols(new)
        groups = self.phase_field.history, self.paths.history, self.band.history, self.fluid.history
        self.history = {name: kept for group in groups for name, kept in group.items()}

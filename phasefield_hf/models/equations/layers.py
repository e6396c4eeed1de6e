"""Cracks as layers of thin cells: contact, friction and the cubic law.

A cell of a layer holds one pair of nodes that face each other. The jump between them is the
gradient times their distance. That is the paper's opening with a crack density of one over the
thickness, and here it is exact. So each cell is a spring at its pair, for its share of the area.
"""

from dataclasses import dataclass, replace
from functools import partial

import ufl
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History, Symbols, Unknown, test_function
from phasefield_hf.laws import flow, joint
from phasefield_hf.laws.algebra import magnitude, normal_part, positive, tangential
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations.exchange import CrackSide, Exchange
from phasefield_hf.models.equations.medium import Balances, CrackVolumes, Flow, Medium
from phasefield_hf.models.equations.symbols import CrackFluidSymbols, RockSymbols


class LayerSymbols:
    """In the rock the areas are 0, and the others need only keep the forms finite.

    `thin` is 1 in the cells that are no rock. Layers share their `fluid` with any bands.
    """

    def __init__(self, new: Symbols, thin: Expr, fluid: CrackFluidSymbols) -> None:
        n, self.thin, self.fluid = new.dimension, thin, fluid
        #: The area in a unit volume: of a cell's pair, and of all that it covers, with a tip.
        self.paired, self.area = new.cellwise(), new.cellwise()
        #: The normal; the way from one node of the pair to the other, along it; the way from the
        #: cell's centre to the pair; and the span over the length that makes their pressures one.
        self.normal, self.span, self.arm, self.tie = (new.cellwise(n) for _ in range(4))
        #: The laws: friction at first and at last, and the slip between; cohesion; the tangent of
        #: the angle of dilation; and Barton and Bandis's closure and stress.
        self.peak, self.residual, self.distance = (new.cellwise() for _ in range(3))
        self.cohesion, self.dilatancy = new.cellwise(), new.cellwise()
        self.closure, self.stiffening = new.cellwise(), new.cellwise()
        #: The penalty on overlap and creep, and the fluid's pressure as it was last solved for.
        self.stiffness, self.lagging = new.cellwise(), new.nodal()
        #: 0 where the faces stick, and otherwise the way that they slide; how far that turns for a
        #: unit of trial shear across it; and their friction.
        self.sliding, self.turning, self.friction = new.cellwise(n), new.cellwise(), new.cellwise()
        #: At the start of the step: the slip; all that shut faces have slid, any way; the
        #: aperture that this has opened; and the fluid's width beyond the hydraulic aperture.
        self.slip = new.cellwise(n)
        self.slid, self.dilated, self.filled = (new.cellwise() for _ in range(3))
        #: Then too: 1 where the faces were apart, and where they had ever slid or been apart.
        self.apart, self.loosened = new.cellwise(), new.cellwise()
        #: The width that the cubic law has. It follows that of the faces from solve to solve.
        self.conducting = new.cellwise()
        #: The viscosity in the pores over that in the crack, and the least pressure there.
        self.thinning, self.pressure_floor = new.cellwise(), new.nodal()
        jumps = ["slip", "slid", "dilated"]
        kept = "sliding friction filled apart loosened thinning conducting"
        self.history = fluid.history | {
            f"layer.{name}": History(getattr(self, name), jump=name in jumps)
            for name in jumps + kept.split()
        }
        self.history["layer.lagging"] = History(self.lagging, extended=True)

    def at_pair(self, field: Expr) -> Expr:
        """A linear field's value there, from that at the cell's centre."""
        return field + ufl.dot(ufl.grad(field), self.arm)

    def jump(self, displacement: Expr) -> Expr:
        return ufl.dot(ufl.grad(displacement), self.span)


class Contact:
    """The state of the faces. Stresses are effective, and `pressure` is positive in compression."""

    def __init__(self, s: LayerSymbols, rock: RockSymbols) -> None:
        self.symbols, n, way = s, s.normal, s.sliding
        stiffness, jump, slides = s.stiffness, s.jump(rock.displacement), ufl.dot(way, way)
        onward = ufl.dot(jump - s.jump(rock.old_displacement), way)
        self.slid = s.slid + (1 - s.apart) * onward
        self.dilation = s.dilated + (1 - s.apart) * s.dilatancy * onward
        resting = positive(-normal_part(rock.prestress, n))
        first_aperture = joint.barton_bandis(resting, s.closure, s.stiffening)
        separation = ufl.dot(jump, n) - self.dilation + first_aperture - resting / stiffness
        self.pressure, aperture, self.opening = joint.closed(
            separation, s.closure, s.stiffening, stiffness
        )
        #: The fluid's width beyond the hydraulic aperture; with it; and its gain since time 0.
        self.filled = self.opening + self.dilation + aperture
        self.width = s.fluid.minimum_aperture + self.filled
        self.parting = self.filled - first_aperture

        #: The shear that the faces would carry if they stuck, and that which they do.
        self.trial = trial = tangential(n) * (rock.prestress * n + stiffness * (jump - s.slip))
        if n.ufl_shape == (3,):  # The way follows the trial shear, which Newton's method must know.
            way = way + s.turning * (trial - ufl.dot(trial, way) * way)
        self.shear = (1 - slides) * trial + s.friction * self.pressure * way
        self.slip = s.slip + (trial - self.shear) / stiffness
        self.friction = joint.weakened(s.peak, s.residual, self.slid, s.distance)
        pressure = self.pressure + s.at_pair(s.fluid.pressure)
        #: Less the in-situ one.
        self.traction = self.shear - pressure * n - rock.prestress * n


#: All that is read of a cell, beside how intact its rock is.
SCALARS = ("pressure", "opening", "width", "filled", "dilation", "parting", "slid", "friction")
VECTORS = ("trial", "shear", "slip")


@dataclass(frozen=True, eq=False)
class LayerFluid:
    """The layers' part of the cracks' mass balance, without what wells supply."""

    unknown: Unknown
    flow: Flow
    leak: Exchange
    side: CrackSide
    #: The fall of pressure along the crack that drives the flow.
    gradient: Expr


@dataclass(frozen=True, eq=False)
class LayerEquations:
    contact: Contact
    #: The faces' part of R_u.
    faces: ufl.Form
    #: How intact the rock is, and then the `SCALARS` and the `VECTORS`.
    readings: Expr
    volumes: CrackVolumes
    history: dict[str, History]
    #: None where no flow is solved.
    fluid: LayerFluid | None = None


def layers(medium: Medium, contact: Contact, intact: Expr) -> LayerEquations:
    """Where a band has broken the rock, the faces are as weak as that: `intact` is its g."""
    s, centre, u = contact.symbols, medium.geometry.dx_centre, medium.rock.displacement
    faces = intact * s.paired * ufl.dot(contact.traction, s.jump(test_function(u))) * centre
    readings = [intact, *(getattr(contact, name) for name in SCALARS)]
    readings += [part for name in VECTORS for part in getattr(contact, name)]
    volume = s.paired * contact.parting
    solid = LayerEquations(
        contact, faces, ufl.as_vector(readings), CrackVolumes(volume * centre), s.history
    )
    return _with_flow(medium, solid, volume) if medium.has_flow else solid


def alone(medium: Medium, equations: LayerEquations) -> Balances:
    """Those of whole rock with layers in it."""
    geometry, u = medium.geometry, medium.rock.displacement
    momentum = (
        terms.momentum(medium, medium.stress, 0 * u) + equations.faces + terms.hoop_work(medium, 1)
    )
    solid = Balances({"displacement": Unknown(u, momentum, stiff=True)})
    if (fluid := equations.fluid) is None:
        return solid
    p = fluid.unknown.symbol
    supply = medium.scales.time_step * medium.wells.crack_source * test_function(p)
    unknown = replace(fluid.unknown, residual=fluid.unknown.residual - supply * geometry.dx_nodes)
    cracks = Balances({"crack_pressure": unknown}, ("crack_pressure",), {p: fluid.flow})
    return solid + cracks + terms.pores(medium, geometry.dilation(u), fluid.leak.loss)


def _with_flow(medium: Medium, solid: LayerEquations, volume: Expr) -> LayerEquations:
    """(change of the volume, less its void) + compression + dt div q + leak."""
    contact, geometry, rock, scales = solid.contact, medium.geometry, medium.rock, medium.scales
    s, p, centre = contact.symbols, contact.symbols.fluid.pressure, geometry.dx_centre
    test, rise, yielding = test_function(p), p - s.fluid.old_pressure, medium.fluid.compressibility
    compliance = medium.laws.constants.void_compliance * scales.length / scales.modulus
    void = s.area * flow.cavitation_void(p, s.pressure_floor, compliance)
    # A shut crack has no room for fluid. This gives it some, which is gone once `lagging` settles.
    lent = s.area * (p - s.lagging) / s.stiffness
    content = volume * s.at_pair(test) * centre + (lent - void) * test * geometry.dx_nodes
    held = s.paired * s.filled + s.area * s.fluid.minimum_aperture
    compressed = (held * yielding + s.area * s.fluid.minimum_aperture / scales.modulus) * rise
    compressed -= held * medium.effects.crack_fluid_expansion
    gain = compressed * test * geometry.dx_nodes

    side = CrackSide(p, held, partial(Exchange.of_layer, medium, s.area), "layer_")
    mobility = medium.permeability_along(s.normal) / medium.fluid.viscosity
    storage = medium.storage + rock.biot**2 / medium.moduli.confined(s.normal)
    leak = side.exchange((p, rock.pore_pressure), mobility, storage)

    permeability = _permeability(medium, s)
    lost = leak.loss * test * geometry.dx_nodes + terms.darcy(medium, p, permeability, centre)
    unknown = Unknown(p, content + gain + lost, content=content)
    carrying = Flow(terms.flux(medium, p, permeability), content, gain, leak.loss)
    slope = magnitude(tangential(s.normal) * (ufl.grad(p) - medium.fluid.driving_weight))
    return replace(
        solid,
        volumes=CrackVolumes(
            solid.volumes.crack + lent * geometry.dx_nodes,
            void * geometry.dx_nodes,
            compressed * geometry.dx_nodes,
        ),
        history=s.history | {"layer.leak_memory": History(leak.memory)},
        fluid=LayerFluid(unknown, carrying, leak, side, slope),
    )


def _permeability(medium: Medium, s: LayerSymbols) -> Expr:
    """a k(w) w along the crack, and enough across it to give a pair one pressure."""
    law, width = medium.laws.permeability, s.conducting
    ease = s.area * s.thinning * medium.effects.transmissivity * law(width) * width
    return ease * (tangential(s.normal) + ufl.outer(s.tie, s.tie))

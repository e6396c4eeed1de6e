"""Cracks as layers of thin cells, in 2D: contact, friction and the cubic law.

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
from phasefield_hf.laws.algebra import normal_part, positive
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations.exchange import CrackSide, Exchange
from phasefield_hf.models.equations.medium import Balances, CrackVolumes, Flow, Medium
from phasefield_hf.models.equations.symbols import CrackFluidSymbols, RockSymbols


class LayerSymbols:
    """In the rock the areas are 0, and the others need only keep the forms finite."""

    def __init__(self, new: Symbols) -> None:
        self.fluid = CrackFluidSymbols(new)
        #: 1 in the cells that are no rock.
        self.thin = new.cellwise()
        #: The area in a unit volume: of a cell's pair, and of all that it covers, with a tip.
        self.paired, self.area = new.cellwise(), new.cellwise()
        #: The normal; the way from one node of the pair to the other, along it; the way from the
        #: cell's centre to the pair; and the span over the length that makes their pressures one.
        self.normal, self.span, self.arm, self.tie = (new.cellwise(2) for _ in range(4))
        #: The laws: friction at first and at last, and the slip between; cohesion; the tangent of
        #: the angle of dilation; and Barton and Bandis's closure and stress.
        self.peak, self.residual, self.distance = (new.cellwise() for _ in range(3))
        self.cohesion, self.dilatancy = new.cellwise(), new.cellwise()
        self.closure, self.stiffening = new.cellwise(), new.cellwise()
        #: The penalty on overlap and creep, and the normal stress at which there is no overlap.
        self.stiffness, self.bearing = new.cellwise(), new.cellwise()
        #: 0 where the faces stick, and otherwise the way that they slide; and their friction.
        self.sliding, self.friction = new.cellwise(), new.cellwise()
        #: At the start of the step: the slip; all that shut faces have slid, either way; the
        #: aperture that this has opened; and the fluid's width beyond the hydraulic aperture.
        self.slip, self.slid, self.dilated, self.filled = (new.cellwise() for _ in range(4))
        #: Then too: 1 where the faces were apart, and where they had ever slid or been apart.
        self.apart, self.loosened = new.cellwise(), new.cellwise()
        #: The width that the cubic law has. It follows that of the faces from solve to solve.
        self.conducting = new.cellwise()
        #: The viscosity in the pores over that in the crack, and the least pressure there.
        self.thinning, self.pressure_floor = new.cellwise(), new.nodal()
        kept = (
            "sliding friction slip slid dilated filled apart loosened thinning conducting bearing"
        )
        self.history = {f"layer.{name}": History(getattr(self, name)) for name in kept.split()}
        self.history["crack_pressure"] = History(self.fluid.pressure, self.fluid.old_pressure)

    def at_pair(self, field: Expr) -> Expr:
        """A linear field's value there, from that at the cell's centre."""
        return field + ufl.dot(ufl.grad(field), self.arm)

    def jump(self, displacement: Expr) -> Expr:
        return ufl.dot(ufl.grad(displacement), self.span)


class Contact:
    """The state of the faces. Stresses are effective, and `pressure` is positive in compression."""

    def __init__(self, s: LayerSymbols, rock: RockSymbols) -> None:
        self.symbols, n, t = s, s.normal, ufl.perp(s.normal)
        stiffness, jump = s.stiffness, s.jump(rock.displacement)
        onward = s.sliding * ufl.dot(jump - s.jump(rock.old_displacement), t)
        self.slid = s.slid + (1 - s.apart) * onward
        self.dilation = s.dilated + (1 - s.apart) * s.dilatancy * onward
        resting = positive(-normal_part(rock.prestress, n))
        first_aperture = joint.barton_bandis(resting, s.closure, s.stiffening)
        separation = ufl.dot(jump, n) - self.dilation + first_aperture - s.bearing / stiffness
        self.pressure, aperture, self.opening = joint.closed(
            separation, s.closure, s.stiffening, stiffness
        )
        #: How far the faces have moved apart since time 0. The fluid takes up all of that.
        self.parting = ufl.dot(jump, n)
        #: The fluid's width beyond the hydraulic aperture, and with it.
        self.filled = self.opening + self.dilation + aperture
        self.width = s.fluid.minimum_aperture + self.filled

        #: The shear that the faces would carry if they stuck, and that which they do.
        self.trial = ufl.dot(t, rock.prestress * n) + stiffness * (ufl.dot(jump, t) - s.slip)
        self.shear = (1 - s.sliding**2) * self.trial + s.sliding * s.friction * self.pressure
        self.slip = s.slip + (self.trial - self.shear) / stiffness
        self.friction = joint.weakened(s.peak, s.residual, self.slid, s.distance)
        pressure = self.pressure + s.at_pair(s.fluid.pressure)
        #: Less the in-situ one.
        self.traction = self.shear * t - pressure * n - rock.prestress * n
        #: All that is read of a cell.
        self.readings = ufl.as_vector([getattr(self, name) for name in READINGS])


READINGS = (
    *("pressure", "opening", "width", "filled", "dilation", "parting"),
    *("trial", "shear", "slip", "slid", "friction"),
)


@dataclass(frozen=True, eq=False)
class LayerEquations:
    contact: Contact
    balances: Balances
    volumes: CrackVolumes
    history: dict[str, History]
    #: The rest is None where no flow is solved.
    leak: Exchange | None = None
    side: CrackSide | None = None
    #: The fall of pressure along the crack that drives the flow.
    gradient: Expr | None = None


def layers(medium: Medium, contact: Contact) -> LayerEquations:
    s, geometry, u = contact.symbols, medium.geometry, medium.rock.displacement
    faces = s.paired * ufl.dot(contact.traction, s.jump(test_function(u))) * geometry.dx_centre
    momentum = terms.momentum(medium, (1 - s.thin) * medium.stress, 0 * u) + faces
    volume = s.paired * contact.parting
    solid = LayerEquations(
        contact,
        Balances({"displacement": Unknown(u, momentum, stiff=True)}),
        CrackVolumes(volume * geometry.dx_centre),
        s.history,
    )
    return _with_flow(medium, solid, volume) if medium.has_flow else solid


def _with_flow(medium: Medium, solid: LayerEquations, volume: Expr) -> LayerEquations:
    """(change of the volume, less its void) + compression + dt div q + leak = supply."""
    contact, geometry, rock, scales = solid.contact, medium.geometry, medium.rock, medium.scales
    s, p, centre = contact.symbols, contact.symbols.fluid.pressure, geometry.dx_centre
    test, rise, yielding = test_function(p), p - s.fluid.old_pressure, medium.fluid.compressibility
    compliance = medium.laws.constants.void_compliance * scales.length / scales.modulus
    void = s.area * flow.cavitation_void(p, s.pressure_floor, compliance)
    content = volume * s.at_pair(test) * centre - void * test * geometry.dx_nodes
    held = s.paired * s.filled + s.area * s.fluid.minimum_aperture
    compressed = (held * yielding + s.area * s.fluid.minimum_aperture / scales.modulus) * rise
    compressed -= held * medium.effects.crack_fluid_expansion
    gain = compressed * test * geometry.dx_nodes

    side = CrackSide(p, held, partial(Exchange.of_layer, medium, s.area))
    mobility = medium.permeability_along(s.normal) / medium.fluid.viscosity
    storage = medium.storage + rock.biot**2 / medium.moduli.confined(s.normal)
    leak = side.exchange((p, rock.pore_pressure), mobility, storage)
    lost = (leak.loss - scales.time_step * medium.wells.crack_source) * test * geometry.dx_nodes

    permeability = _permeability(medium, s)
    residual = content + gain + lost + terms.darcy(medium, p, permeability, centre)
    unknown = Unknown(p, residual, content=content)
    carrying = Flow(terms.flux(medium, p, permeability), content, gain, leak.loss)
    balances = solid.balances + Balances(
        {"crack_pressure": unknown}, ("crack_pressure",), {p: carrying}
    )
    dilation = (1 - s.thin) * geometry.dilation(rock.displacement)
    slope = ufl.dot(ufl.perp(s.normal), ufl.grad(p) - medium.fluid.driving_weight)
    return LayerEquations(
        contact,
        balances + terms.pores(medium, dilation, leak.loss),
        replace(
            solid.volumes, void=void * geometry.dx_nodes, compressed=compressed * geometry.dx_nodes
        ),
        s.history | {"leak_memory": History(leak.memory)},
        leak,
        side,
        abs(slope),
    )


def _permeability(medium: Medium, s: LayerSymbols) -> Expr:
    """a k(w) w along the crack, and enough across it to give a pair one pressure."""
    along, law, width = ufl.perp(s.normal), medium.laws.permeability, s.conducting
    ease = s.area * s.thinning * medium.effects.transmissivity * law(width) * width
    return ease * (ufl.outer(along, along) + ufl.outer(s.tie, s.tie))

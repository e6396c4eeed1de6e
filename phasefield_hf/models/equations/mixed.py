"""Layers and bands in one body.

They need no terms to join them. They share the displacement and the fluid's pressure, and each
holds the fluid of its own opening. So where they overlap, the two openings add up to the crack's.
"""

from dataclasses import replace
from operator import add

from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.equations import medium as terms
from phasefield_hf.models.equations.layers import LayerEquations
from phasefield_hf.models.equations.medium import Balances, CrackVolumes, Flow
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations


def balances(bands: TwoPressureEquations, layers: LayerEquations) -> Balances:
    medium, own = bands.faces.band.medium, bands.balances
    solid = own.unknowns["displacement"]
    solid = replace(_plus(solid, Unknown(solid.symbol, layers.faces)), stiff=True)
    if not (layers.fluid and bands.lubrication):
        return own + Balances({"displacement": solid})
    fluid = _plus(own.unknowns["crack_pressure"], layers.fluid.unknown)
    flow = Flow(*map(add, own.flows[fluid.symbol], layers.fluid.flow))
    both = Balances({"displacement": solid, "crack_pressure": fluid}, flows={fluid.symbol: flow})
    dilation = medium.geometry.dilation(solid.symbol) - bands.faces.volume
    return own + both + terms.pores(medium, dilation, flow.leak)


def _plus(band: Unknown, layer: Unknown) -> Unknown:
    return replace(
        band,
        residual=band.residual + layer.residual,
        tangent=band.tangent + layer.residual,
        content=band.content and band.content + layer.content,
    )


def volumes(bands: CrackVolumes, layers: CrackVolumes) -> CrackVolumes:
    return CrackVolumes(
        **{k: form and form + getattr(layers, k) for k, form in vars(bands).items()}
    )

"""Chooses the parts of a case's cracks, and hands each what it reads."""

from typing import NamedTuple

from numpy.typing import NDArray

from phasefield_hf.case.layers import has_sharp_wakes
from phasefield_hf.models.cracks import Cracks
from phasefield_hf.models.doubling import Doubling
from phasefield_hf.models.equations.one_pressure import OnePressureEquations
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations
from phasefield_hf.models.formulation import Formulation
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.flow import CrackFlow
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fracture.interface import Filling
from phasefield_hf.models.fracture.one_pressure import OnePressure
from phasefield_hf.models.fracture.phase_field import PhaseField
from phasefield_hf.models.fracture.two_pressure import TwoPressure
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.interface import LinearSolvers
from phasefield_hf.models.layers.cells import LayerCells
from phasefield_hf.models.layers.faces import LayerFaces
from phasefield_hf.models.layers.flow import LayerFlow
from phasefield_hf.models.layers.layers import Layers
from phasefield_hf.models.leak_memory import LeakMemory
from phasefield_hf.models.mixed import Mixed
from phasefield_hf.models.patches import LayerTips
from phasefield_hf.models.paths.free import FreePaths
from phasefield_hf.models.paths.interface import Obstacles, Paths
from phasefield_hf.models.paths.origins import Origins
from phasefield_hf.models.paths.tracked import TrackedPaths
from phasefield_hf.models.proppant.proppant import Proppant
from phasefield_hf.models.relaying import Relaying
from phasefield_hf.models.totals import Totals


class Parts(NamedTuple):
    """All the cracks; those that are bands, if any are; and the tips of layers that may grow."""

    cracks: Fractures | None = None
    bands: Cracks | None = None
    tips: LayerTips | None = None


def compose(
    given: Given,
    thin: NDArray,
    forms: Formulation,
    linear: LinearSolvers,
    totals: Totals,
    solves_pores: bool,
) -> Parts:
    """`thin` masks the cracks that are layers."""
    if not forms.layers:
        bands = _bands(given, forms, linear, totals, solves_pores, None)
        return Parts(bands, bands)
    rock, shapes = given.rock, given.shapes
    if forms.band:  # The layers come later, and give their own cells their own apertures.
        ahead = Obstacles(shapes.only(thin), lambda points: layers.holding(points))
        some = given._replace(shapes=shapes.only(~thin))
        bands = _bands(some, forms, linear, totals, solves_pores, ahead)
    s, flow = forms.layers.contact.symbols, None
    cells = LayerCells(rock.space, s, shapes, rock.rings(rock.space.grid.centres))
    if fluid := forms.layers.fluid:
        exchanges = [fluid.leak] * solves_pores + forms.added.exchanges[fluid.side.prefix]
        flow = LayerFlow(
            rock, s, fluid, cells, exchanges, LeakMemory(totals.time_scale), totals.fluid
        )
    faces = LayerFaces(rock, forms.layers, cells.crack)
    layers = Layers(rock, s, cells, faces, flow, given.zone.listed_spacing)
    free = thin & [crack.propagate and rock.case.propagates for crack in rock.case.cracks]
    tips = LayerTips(given, cells, faces, free) if free.any() else None
    if forms.band:
        return Parts(Mixed(bands, layers, given.parents), bands, tips)
    return Parts(layers, None, tips)


def _bands(
    given: Given,
    forms: Formulation,
    linear: LinearSolvers,
    totals: Totals,
    solves_pores: bool,
    layers: Obstacles | None,
) -> Cracks:
    terms, coupling, rock = forms.band, forms.coupling, given.rock
    assert terms and coupling
    papers = isinstance(coupling, OnePressureEquations)
    phase_field = PhaseField(given, terms, coupling.cracks.damage, papers, totals.energy)
    band = Band(rock, terms, coupling.cracks, linear, phase_field.cells, solves_opening=not papers)
    origins = Origins(rock.space, terms.cracks, given.shapes, given.zone, rock.constants.tip_margin)
    filling: Filling
    if isinstance(coupling, OnePressureEquations):
        filling = OnePressure(rock, terms.cracks, coupling)
    else:
        flow = _flow(given, forms, coupling, band, totals, solves_pores)
        filling = TwoPressure(given, coupling, band, flow)

    paths: Paths
    normal = rock.case.model.normal
    if normal == "geometry":
        paths = FreePaths(rock, origins, None, phase_field.cells)
    elif normal == "averaged" or isinstance(coupling, OnePressureEquations):
        paths = FreePaths(rock, origins, band.orientation, None)
    elif rock.case.propagates:
        paths = TrackedPaths(
            rock, origins, coupling.near_tip, band.orientation, layers, totals.pace
        )
    else:
        paths = FreePaths(rock, origins, band.orientation, phase_field.cells)
    return Cracks(given, terms.cracks, phase_field, band, filling, paths)


def _flow(
    given: Given,
    forms: Formulation,
    coupling: TwoPressureEquations,
    band: Band,
    totals: Totals,
    solves_pores: bool,
) -> CrackFlow | None:
    if (terms := coupling.lubrication) is None:
        return None
    wells = given.rock.case.injections
    begun = min(((well.schedule + well.pressure)[0][0] for well in wells), default=0.0)
    begun = max([begun, *(new.time for new in totals.new_cracks)])
    exchanges, memory = (
        [terms.leak] * solves_pores + forms.added.exchanges[terms.side.prefix],
        totals.time_scale,
    )
    cracks = coupling.faces.band.cracks
    return CrackFlow(given, cracks, terms, band, exchanges, LeakMemory(memory), begun)


def compose_relaying(cracks: Cracks, forms: Formulation, solves_pores: bool) -> Relaying | None:
    """None unless the cracks' wakes can be sharp."""
    case, grid = cracks.given.rock.case, cracks.given.rock.space.grid
    plane = grid.cell_type == "triangle" and not grid.has_layers
    if not (plane and has_sharp_wakes(case) and isinstance(cracks.paths, TrackedPaths)):
        return None
    assert isinstance(forms.coupling, TwoPressureEquations)
    return Relaying(cracks, cracks.paths, forms.coupling, solves_pores)


def compose_doubling(cracks: Cracks, forms: Formulation, solves_pores: bool) -> Doubling | None:
    """None unless the case lets L double."""
    field, coupling = cracks.given.rock.case.phase_field, forms.coupling
    if not (field and field.resolution):
        return None
    assert isinstance(coupling, TwoPressureEquations) and isinstance(cracks.paths, TrackedPaths)
    return Doubling(cracks.given, coupling, cracks.paths, solves_pores)


def compose_proppant(cracks: Cracks, forms: Formulation, totals: Totals) -> Proppant | None:
    """None unless the case has some."""
    if not (rock := cracks.given.rock).case.proppant:
        return None
    assert isinstance(forms.coupling, TwoPressureEquations)
    return Proppant(rock, cracks, forms.coupling.faces.symbols, totals)

"""Chooses the parts of a case's cracks, and hands each what it reads."""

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
from phasefield_hf.models.interface import LinearSolvers
from phasefield_hf.models.layers.cells import LayerCells
from phasefield_hf.models.layers.faces import LayerFaces
from phasefield_hf.models.layers.flow import LayerFlow
from phasefield_hf.models.layers.layers import Layers
from phasefield_hf.models.leak_memory import LeakMemory
from phasefield_hf.models.paths.free import FreePaths
from phasefield_hf.models.paths.interface import Paths
from phasefield_hf.models.paths.origins import Origins
from phasefield_hf.models.paths.tracked import TrackedPaths
from phasefield_hf.models.totals import Totals


def compose_cracks(
    given: Given, forms: Formulation, linear: LinearSolvers, totals: Totals, solves_pores: bool
) -> Cracks:
    terms, coupling, rock = forms.band, forms.coupling, given.rock
    assert terms and coupling
    papers = isinstance(coupling, OnePressureEquations)
    phase_field = PhaseField(given, terms, coupling.cracks.damage, everywhere=papers)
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
        paths = TrackedPaths(rock, origins, coupling.near_tip, band.orientation)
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
    exchanges, memory = [terms.leak] * solves_pores + forms.added.exchanges, totals.time_scale
    cracks = coupling.faces.band.cracks
    return CrackFlow(given, cracks, terms, band, exchanges, LeakMemory(memory), begun)


def compose_layers(given: Given, forms: Formulation, totals: Totals, solves_pores: bool) -> Layers:
    assert forms.layers is not None
    rock, contact, flow = given.rock, forms.layers.contact, None
    cells = LayerCells(rock.space, contact.symbols, given.shapes)
    if leak := forms.layers.leak:
        exchanges = [leak] * solves_pores + forms.added.exchanges
        flow = LayerFlow(rock, forms.layers, cells, exchanges, LeakMemory(totals.time_scale))
    faces = LayerFaces(rock, contact, cells.crack)
    return Layers(rock, contact.symbols, cells, faces, flow, given.zone.listed_spacing)


def compose_doubling(cracks: Cracks, forms: Formulation, solves_pores: bool) -> Doubling | None:
    """None unless the case lets L double."""
    field, coupling = cracks.given.rock.case.phase_field, forms.coupling
    if not (field and field.resolution):
        return None
    assert isinstance(coupling, TwoPressureEquations) and isinstance(cracks.paths, TrackedPaths)
    return Doubling(cracks.given, coupling, cracks.paths, solves_pores)

"""Which numbers constants.py varies, and the coarse case in which each of them acts."""

from phasefield_hf.verification.bench import DEFAULT_MODEL, centred
from phasefield_hf.verification.kgd_cases import QUARTER
from phasefield_hf.verification.patches import AS_LAYER

FILES = ["models/**/*.py", "mesh/**/*.py", "stepping/*.py", "case/layers.py", "case/box_cells.py"]
#: These only warn, check input, name things, share work out, or choose how a solve gets to its end.
INERT = """
    models/diagnostics models/paths/limits models/paths/origins:SLANT models/fractures:ABSURD
    models/extension/added_field:SMEARED models/rock/supports models/rock/points
    models/rock/stresses
    models/paths/crack_path:WAKE models/paths/crack_path:FRONT models/paths/crack_path:LEAP
    models/paths/crack_path:BLUNT models/equations/faces:STRETCH models/equations/one_pressure
    mesh/blocks mesh/readers mesh/partition mesh/places mesh/boxes/region_edges:MISSED
    mesh/boxes/region_edges:SAMPLES mesh/refinement:SLIGHT stepping/anderson stepping/predictor
    stepping/newton:PATIENCE stepping/newton:CONTRACTION stepping/damage stepping/stepper:MAX_CUTS
    stepping/stepper:KEPT_MESHES
    stepping/stepper:LARGE stepping/stepper:IDLE_MESHES case/layers:FEW case/layers:SHORT
"""


def stress(largest: float, least: float) -> dict[str, float]:
    return {"in_situ.sigma_xx": largest, "in_situ.sigma_yy": least}


def coarse(length: float, refinement: float, end: float, steps: int) -> dict[str, float]:
    sizes = {"phase_field.length": length, "mesh.refinement": refinement}
    return sizes | {"time.end": end, "time.steps": steps}


TIGHT = "benchmarks/kgd_tight"
SNEDDON = {"phase_field.length": 0.04, "mesh.refinement": 3, "mesh.angle": 33.7}
KGD = centred(40, 0.25, mirrored=True) | coarse(0.04, 2, 1.6, 4)
VISCOUS = KGD | {"fluid.viscosity": 1.0, "time.end": 4.0} | stress(3e7, 3e7)
BLOCK = [[[19.4, y], [20.6, y]] for y in (20, 20.6)] + [
    [[x, 19.8], [x, 20.8]] for x in (19.6, 20.4)
]
NETWORK = centred(40, 0.25) | coarse(0.08, 2, 1.6, 1) | {"phase_field.propagate": False}
NETWORK |= {"crack": [{"points": line} for line in BLOCK], "fluid.viscosity": 1e-3}
NETWORK |= stress(1.2e6, 1e6)
GEL = {"fluid": {"consistency": 1.0, "flow_index": 0.5, "pore_viscosity": 1e-3}}
SHEARED = stress(1e7, 1e7) | {"in_situ.sigma_xy": 7e6}
SOFTER = {"region": {"centre": [10.0, 11.0], "radius": 0.6, "youngs_modulus": 3e8}}
COLD = {"crack.0.points": [[-40, 100], [40, 100]], "injection.1.point": [36, 100]}
COLD |= coarse(3, 1.5, 1e6, 2) | {"rock.thermal_expansion": 1e-6}
DISC = {"phase_field.length": 0.3, "domain.size": [5, 5, 5], "time.end": 3, "time.steps": 1}
PIN = {"support": {"point": [10.3, 11.04], "displacement": {"y": 0}}}

CASES = {
    "sneddon": ("benchmarks/sneddon", SNEDDON | DEFAULT_MODEL),
    "friction": ("benchmarks/sneddon", SNEDDON | DEFAULT_MODEL | SHEARED),
    "region": ("benchmarks/sneddon", SNEDDON | DEFAULT_MODEL | SOFTER | PIN),
    "mandel": ("benchmarks/mandel", {"time.steps": 10}),
    "column": ("benchmarks/terzaghi", {"time.steps": 2, "mesh.max_size": None}),
    "kgd": (TIGHT, KGD),
    "wake": (TIGHT, KGD | coarse(0.02, 2, 3.2, 4)),
    "doubling": (TIGHT, KGD | coarse(0.03, 2, 3.2, 4) | {"phase_field.resolution": 7}),
    "free": (TIGHT, KGD | {"phase_field.paths": "free"}),
    "viscous": (TIGHT, VISCOUS),
    "leak-off": (TIGHT, VISCOUS | {"rock.permeability": 1e-14, "fluid.bulk_modulus": 2e9}),
    "dry tip": (TIGHT, VISCOUS | stress(1e5, 1e5) | {"time.end": 2.0}),
    "storage": (TIGHT, VISCOUS | {"injection.0.storage": 1e-12}),
    "gel": (TIGHT, KGD | stress(3e7, 3e7) | GEL),
    "network": (TIGHT, NETWORK),
    "layers": (TIGHT, NETWORK),
    "patch": (TIGHT, KGD | AS_LAYER | coarse(0.02, 2, 0.6, 3)),
    "stimulation": ("examples/shear_stimulation", {"phase_field.length": 2.5, "time.steps": 3}),
    "turning": ("examples/turning", coarse(0.06, 2, 1.2, 4)),
    "weak layer": ("examples/weak_layer", {"mesh.refinement": 2, "time.steps": 2}),
    "crossing": ("examples/crossing", coarse(0.2, 2, 21.0, 3)),
    "hole": ("benchmarks/hole", {"time.end": 70, "time.steps": 2, "mesh.refinement": 2}),
    "wall": ("examples/quenched_wall", coarse(0.06, 2, 20000, 1)),
    "heat": ("benchmarks/cold_fracture", COLD),
    "proppant": ("examples/proppant", {"time.end": 5000, "time.steps": 5}),
    "penny": ("benchmarks/penny", {"phase_field.length": 0.25, "domain.size": [4, 24, 4]}),
    "disc": ("examples/layers_3d", DISC),
    "paper": ("benchmarks/sneddon", SNEDDON),
    "paper's KGD": ("benchmarks/kgd", QUARTER | coarse(0.04, 2, 1.6, 4)),
}
#: Their cracks would be thin layers, and are made bands.
AS_BANDS = ("sneddon", "friction", "region", "network")

#: By case: constants, or the files of those that are not named.
ACTS_IN = {
    "sneddon": "tip_allowance tip_taper band_radius grading grading_slows indicator_margin "
    "indicator_full normal_radius broken_exponent spread_across spread_along mesh/boxes/lattice "
    "mesh/refinement",
    "friction": "zone_margin flank_shear friction_margin",
    "region": "mesh/boxes/region_edges mesh/build",
    "mandel": "plate_stiffness",
    "column": "case/box_cells mesh/boxes/plain_box",
    "kgd": "least_storage normal_refresh spread_beyond outer_conductance toughening_rows in_crack "
    "tip_margin tracked_damage models/paths/surface models/fractures "
    "stepping/newton stepping/fine_zone "
    "stepping/safeguards",
    "wake": "mesh/sharp/wake mesh/sharp/carrying mesh/sharp/relaying mesh/sharp/midlines "
    "models/fracture/wake models/fracture/phase_field models/relaying models/equations/band "
    "stepping/remeshing models/paths/sliding",
    "leak-off": "models/leak_memory models/equations/exchange",
    "doubling": "models/doubling mesh/outline",
    "free": "models/paths/free models/paths/tips mesh/boxes/unstructured",
    "viscous": "well_radius volume_growth first_crack unresolved_length fluid_ahead speed_memory "
    "shortest_crack damage_reach band_compliance models/wells/entries models/wells/wells "
    "stepping/stepper",
    "dry tip": "void_compliance",
    "storage": "well_stiffness",
    "gel": "least_shear_rate",
    "network": "junction_onset junction_full models/fracture/active_set models/equations/faces",
    "layers": "mesh/sharp/cutting mesh/sharp/layers mesh/data models/layers/flow "
    "models/layers/layers models/layers/cells lag_tolerance",
    "patch": "patch_load models/patches models/mixed",
    "stimulation": "contact_stiffness models/layers/faces",
    "turning": "kink_window hoop_radius least_turn centring_length blunting_turn blunt_allowance "
    "wake_distance models/paths/kinking models/paths/tracker",
    "weak layer": "models/paths/toughness",
    "crossing": "crossing_sight crossing_leap stuck_weight models/paths/tracker:MEETING",
    "hole": "seed_length models/paths/nucleation stepping/stepper:NUCLEATION "
    "stepping/stepper:SHORTEST stepping/stepper:AFTER_NUCLEATION",
    "wall": "models/paths/arrays",
    "heat": "models/extension/added models/extension/added_equations",
    "proppant": "models/proppant/proppant models/proppant/transport models/equations/carter",
    "penny": "mesh/cracks",
    "disc": "models/paths/front models/paths/crack_path models/paths/tracker:VEER "
    "models/paths/kinking:OVERTAKEN models/paths/sliding:SMOOTHING",
    "paper": "residual_stiffness initial_force mesh/boxes/quadrilaterals models/equations/paper",
    "paper's KGD": "conducting_damage hysteresis broken_margin mesh/boxes/window",
}

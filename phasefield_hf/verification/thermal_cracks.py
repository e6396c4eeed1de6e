"""Arrays of cracks that cooling drives."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.errors import SolverError
from phasefield_hf.results.reader import Results, load_results
from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench
from phasefield_hf.verification.paths import PLAN

#: Of sharp cracks 0.2 m apart, from periodic dislocations: the depths at three times; and the
#: depths at which every second one can stop, and must.
DEPTHS, STOPPING = {300: 0.0437, 1000: 0.069, 2000: 0.0887}, (0.0996, 0.183)


def depths(cracks: dict[str, NDArray], face: float) -> NDArray:
    """Of each crack, from the line y = `face`."""
    below = np.abs(cracks["y"] - face)
    return np.array([below[cracks["crack"] == k].max() for k in np.unique(cracks["crack"])])


def notched_wall(bench: Bench) -> None:
    """Notches 0.2 m apart in a wall that is cooled by 50 K, against sharp cracks.

    A strip between two of them, on rollers, with L = 3.1 mm and L/h = 2. E = 25 GPa, the expansion
    is 1e-5 /K and the diffusivity 1e-6 m2/s. The notches are 5 L deep.
    """
    notches = [{"points": [[x, 1.01], [x, 1 - 0.0156]]} for x in (0.0, 0.2)]
    keys = {"domain.size": [0.2, 1.0], "crack": notches, "phase_field.length": 0.003125}
    keys |= {"rock.youngs_modulus": 25e9, "rock.thermal_expansion": 1e-5, "mesh.max_size": 0.051}
    keys |= {"rock.heat_capacity": 3e6, "rock.tensile_strength": None, "output.frames": 60}
    keys |= {"boundary.top.temperature": "50 degC", "time.end": 6000, "time.steps": 60}
    keys |= {"domain.symmetry": ["left"], "boundary.left": None}
    results = bench.run("notched-wall", bench.case("examples/quenched_wall", QUIET | keys))
    both = np.array([depths(results.cracks_at(k), 1.0) for k in range(len(results.times))])
    with bench.figure("notched-wall", ("time (s)", "depth (mm)")) as (panel,):
        panel.plot(results.times, 1e3 * both)
        panel.plot(list(DEPTHS), 1e3 * np.array(list(DEPTHS.values())), "o", **REFERENCE)
    for time, depth in DEPTHS.items():
        found = np.interp(time, results.times, both.mean(axis=1))
        bench.within(f"{time} s: mean depth", found / depth - 1, 0.05)
    bench.at_least("6000 s: the shorter one's depth, in m", both[-1].min(), STOPPING[0])
    bench.at_least("6000 s: the longer over the shorter", both[-1].max() / both[-1].min(), 1.3)
    bench.at_most("6000 s: the shorter one's depth, at most", both[-1].min(), STOPPING[1])


def _leading(cracks: dict[str, NDArray], face: float, first: int) -> tuple[int, int, float]:
    """How many cracks have started; how many are over half as deep as any, and their mean depth."""
    found = depths(cracks, face)[first:]
    leading = found[found > found.max(initial=0.0) / 2]
    return len(found), len(leading), float(leading.mean()) if len(leading) else 0.0


def _with_half_length(runs: list[Results], face: float, first: int) -> NDArray:
    """The change of the leading cracks' spacing and depth, in the last frame that both have."""
    last = min(len(run.times) for run in runs) - 1
    found = [_leading(run.cracks_at(last), face, first) for run in runs]
    coarse, fine = ((1 / max(leading, 1), depth) for _, leading, depth in found)
    return np.divide(fine, np.maximum(coarse, 1e-9)) - 1


def thermal_arrays(bench: Bench) -> None:
    """Arrays start at a quenched wall and beside a cooled fracture, and thin out, at two L.

    `examples/quenched_wall.toml` for 12 h, and `cooled_fracture.toml`, at L/h = 2.
    The leading cracks are those that end over half as deep as the deepest. A run that the
    solver fails on is measured where it stopped. The two L are compared at the last row of both.
    """
    cases = {"wall": ("examples/quenched_wall", 2.0, 0, 0.06, {"time.end": 43200, "time.steps": 6})}
    cases["fracture"] = "benchmarks/cooled_fracture", 100.0, 1, 0.8, {}
    with bench.figure("thermal-arrays", *[PLAN] * 4, rows=2) as panels:
        for row, (name, (file, face, first, coarse, ends)) in enumerate(cases.items()):
            runs = []
            for panel, length in zip(panels[2 * row :], (coarse, coarse / 2), strict=False):
                case = bench.case(file, QUIET | {"phase_field.length": length} | ends)
                label, reached = f"{name}, L = {length}", 1.0
                try:
                    results = bench.run(f"{name}-L{length}", case)
                except SolverError:
                    results = load_results(bench.directory / f"{name}-L{length}")
                    reached = results.history["time"].max(initial=0.0) / case.time.end
                bench.at_least(f"{label}: part of the time that is solved", reached, 1, known=0.3)
                started, leading, depth = _leading(results.cracks, face, first)
                runs.append(results)
                bench.at_least(f"{label}: cracks that start", started, 3, known=1)
                bench.at_least(f"{label}: that fall behind", started - leading, 1, known=0)
                bench.note(f"{label}: depth of the leading ones, in m", depth)
                panel.plot(results.cracks["x"], results.cracks["y"], ".", markersize=2)
                panel.set(title=label)
                panel.set_aspect("equal", "datalim")
            spacing, depth = _with_half_length(runs, face, first)
            bench.within(f"{name}, half L: spacing", spacing, 0.25, known=1)
            bench.within(f"{name}, half L: depth", depth, 0.25, known=1)

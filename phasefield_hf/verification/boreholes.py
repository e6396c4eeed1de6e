"""Open holes: their stresses, their breakdown, and the jump that a well's storage drives."""

from itertools import product

import numpy as np

from phasefield_hf.verification import exact_wells
from phasefield_hf.verification.bench import REFERENCE, Bench, Keys, heading

#: That of `hole.geo`.
RADIUS = 0.1
WHOLE: Keys = {"rock.tensile_strength": None, "rock.biot_coefficient": 0, "rock.porosity": 0}
OTHER: Keys = {
    "rock.youngs_modulus": 40e9,
    "rock.poissons_ratio": 0.18,
    "rock.tensile_strength": 12e6,
    "rock.biot_coefficient": 0.6,
}


def kirsch(bench: Bench) -> None:
    """Kirsch's stresses around a pressurised hole.

    `hole.toml` at 15 MPa, with no pores. Probes are at 1 to 5 radii, every 15 degrees. The radial
    and the hoop stress are each compared with their own value, and the shear with its largest.
    """
    distances, angles = np.array([1, 1.2, 1.5, 2, 3, 5]), np.arange(0, 91, 15)
    places = list(product(distances, angles))
    probes = [
        {"name": f"p{k}", "point": (RADIUS * r * heading(a)).tolist()}
        for k, (r, a) in enumerate(places)
    ]
    well = {"injection.0.rate": None, "injection.0.pressure": 15e6, "time.steps": 1}
    case = bench.case("benchmarks/hole", WHOLE | well | {"phase_field": None, "probe": probes})
    history = bench.run("kirsch", case).history
    xx, yy, xy = (
        np.array([history[f"{probe['name']}.sigma_{entry}"][-1] for probe in probes])
        for entry in ("xx", "yy", "xy")
    )
    distance, angle = np.transpose(places) * np.array([[1], [np.pi / 180]])
    turned = ((xx - yy) / 2 + 1j * xy) * np.exp(-2j * angle)
    ours = np.array([(xx + yy) / 2 + turned.real, (xx + yy) / 2 - turned.real, turned.imag])
    truth = exact_wells.kirsch(case, 15e6, distance, angle)
    errors = (ours - truth) / [truth[0], truth[1], np.full_like(xx, np.abs(truth[2]).max())]
    names, line = ("radial", "hoop", "shear"), np.linspace(1, 5, 200)
    for where, own in (("on the wall", distance == 1), ("in the rock", distance > 1)):
        for name, error in zip(names, errors, strict=True):
            bench.within(f"{where}: {name} stress", error[own], 0.02)
    with bench.figure("kirsch", *(("r / R", f"{name} stress (MPa)") for name in names)) as panels:
        for (k, panel), degrees in product(enumerate(panels), (0, 45, 90)):
            curve = exact_wells.kirsch(case, 15e6, line, np.radians(degrees))[k]
            panel.plot(line, curve / 1e6, **REFERENCE)
            own = np.isclose(angle, np.radians(degrees))
            panel.plot(distance[own], ours[k, own] / 1e6, "o", label=f"{degrees}°")


def breakdown(bench: Bench) -> None:
    """A flawless hole breaks down: sealed and permeable, at two values of L, and in another rock.

    `hole.toml`. The permeable rock has 1e-18 m2. The other has E = 40 GPa, nu = 0.18, b = 0.6, a
    strength of 12 MPa, and stresses turned by 25 degrees. The pressure of breakdown is that at
    which the crack starts. The first permeable rock breaks at only 0.2 MPa above the least stress,
    which is too little to extend a crack. So its pressure goes on rising before it falls.
    """
    runs: list[tuple[str, Keys, float, float]] = [("", {}, 0, 0.02)]
    runs += [("", {}, 0, 0.01), ("other rock, ", OTHER, 25, 0.02)] * bench.thorough
    with bench.figure("breakdown", ("time (s)", "pressure (MPa)"), ("x (m)", "y (m)")) as panels:
        for (name, rock, angle, length), permeable in product(runs, (False, True)):
            cos, sin = heading(2 * angle)
            keys = {
                "in_situ.sigma_xx": 25e6 + 5e6 * cos,
                "in_situ.sigma_yy": 25e6 - 5e6 * cos,
                "in_situ.sigma_xy": 5e6 * sin,
                "phase_field.length": length,
                "mesh.refinement": 4 if angle else 2,
                "rock.permeability": 1e-18 * permeable,
            }
            case = bench.case("benchmarks/hole", rock | keys)
            label = f"{name}{'permeable' if permeable else 'sealed'}, L = {length}"
            results = bench.run(f"breakdown-{permeable:d}-{angle}-L{length}", case)
            history, first = results.history, results.summary["new_cracks"][0]
            truth = exact_wells.breakdown(case.rock, 20e6, 30e6, 10e6, permeable)
            started, pressure = first["wells"]["well"], history["well.pressure"]
            bench.within(f"{label}: breakdown", started / truth - 1, 0.06)
            highest, known = history["well.highest_pressure"][-1], 0 if permeable else np.inf
            bench.within(f"{label}: highest pressure", highest / truth - 1, 0.06, 0.1 * permeable)
            bench.at_least(
                f"{label}: fall from it (MPa)", (highest - pressure[-1]) / 1e6, 0.1, known
            )
            points = (results.cracks["x"] + 1j * results.cracks["y"]) / complex(*heading(angle))
            tips = points[[points.real.argmin(), points.real.argmax()]]
            off = np.degrees(np.abs(np.arctan(tips.imag / tips.real))).max()
            bench.at_most(f"{label}: degrees off the largest stress", off, 5)
            row = np.searchsorted(history["time"], first["time"])
            time = np.insert(history["time"], row, first["time"])
            (line,) = panels[0].plot(time, np.insert(pressure, row, started) / 1e6, label=label)
            panels[0].plot(first["time"], started / 1e6, "o", color=line.get_color())
            panels[0].plot(first["time"], truth / 1e6, "_", color="black", ms=14)
            panels[0].set_ylim(0, 34)
            panels[1].plot(results.cracks["x"], results.cracks["y"], ".", ms=2)
        circle = RADIUS * np.array([heading(degrees) for degrees in range(361)])
        panels[1].plot(*circle.T, color="black")
        panels[1].set_aspect("equal", "datalim")


def storage(bench: Bench) -> None:
    """Cracks of 0.05 m jump when a well's storage drives them: at a hole, and with no hole.

    The rock of `hole.toml` with no pores, under 20 MPa all round, and a fluid with no viscosity to
    speak of. The storage is 1e-10 m2/Pa. A step pumps 1 % of the volume that starts the cracks.
    The length is that of one wing, in the first row after the jump. The hole's mesh has
    triangles, on which a crack with L/h = 2 rests and jumps in turn.
    """
    start, stress, store = 0.05, 20e6, 1e-10
    keys = WHOLE | {f"in_situ.{key}": stress for key in ("sigma_xx", "sigma_yy", "pore_pressure")}
    keys |= {"fluid": {"viscosity": 1e-8}}
    keys |= {"injection.0.storage": store, "time.end": 1.02, "time.steps": 102}
    wing = np.array([[0.9 * RADIUS, 0], [RADIUS + start, 0]])
    shapes: dict[float, Keys] = {
        RADIUS: {"crack": [{"points": (side * wing).tolist()} for side in (1, -1)]},
        0.0: {
            "domain": {"size": [10, 20], "symmetry": ["left"], "infinite": True},
            "crack": [{"points": [[-start, 10], [start, 10]]}],
            "injection.0.boundary": None,
            "injection.0.point": [0, 10],
        },
    }
    pumped = "volume over that at initiation"
    with bench.figure("storage", (pumped, "net pressure (MPa)"), (pumped, "length (m)")) as panels:
        for radius, size, cells in (
            (RADIUS, 0.01, 4),
            (RADIUS, 0.01, 2),
            (0, 0.01, 2),
            (0, 0.005, 2),
        ):
            rock, shape = bench.case("benchmarks/hole").rock, shapes[radius]
            label = f"{'hole' if radius else 'no hole'}, L = {size}, L/h = {cells}"
            critical, compliance = exact_wells.radial_cracks(rock, radius, start)
            rate = critical * (store + compliance)
            own = {"injection.0.rate": rate, "mesh.refinement": cells, "phase_field.length": size}
            case = bench.case("benchmarks/hole", keys | shape | own)
            history = bench.run(
                f"storage-{radius:g}-{cells}" + "-fine" * (size < 0.01), case
            ).history
            time, length = history["time"], history["crack_length"] / 2
            net, after = history["well.pressure"] - stress, np.diff(length).argmax() + 1
            truth = exact_wells.stored_length(rock, radius, store, rate, start)
            error, known = net.max() / critical - 1, 0.06 * (size == 0.01 and not radius)
            bench.within(f"{label}: pressure at initiation", error, 0.05, known)
            error, known = length[after] / truth - 1, 0.1 * (cells == 2 and radius > 0)
            bench.within(f"{label}: length after the jump", error, 0.05, known)
            fallen = exact_wells.radial_cracks(rock, radius, truth)[0]
            bench.within(f"{label}: pressure after the jump", net[after] / fallen - 1)
            panels[0].plot(time, net / 1e6, label=label)
            panels[0].plot([0, 1, 1], np.array([0, critical, fallen]) / 1e6, **REFERENCE)
            panels[1].plot(time, length)
            panels[1].plot([0, 1, 1], [start, start, truth], **REFERENCE)

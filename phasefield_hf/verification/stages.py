"""Clusters of perforations that share a well's rate."""

import numpy as np

from phasefield_hf.verification import exact_wells
from phasefield_hf.verification.bench import QUIET, Bench, Keys

STRESSES = np.array([30e6, 31e6, 32e6])


def entry_case(rate: float, perforations: int) -> Keys:
    """Overrides of `examples/stage.toml`: three long cracks, each under a stress of its own."""
    places, holes = (100, 200, 300), {"perforations": perforations, "diameter": 0.01}
    return {
        "domain": {"size": [400, 200], "symmetry": ["bottom"], "height": 10, "infinite": True},
        "fluid.viscosity": 1e-9,
        "phase_field": {"length": 4, "propagate": False},
        "mesh": {"refinement": 2},
        "region": [
            {"x": [x - 50, x + 50], "sigma_xx": stress}
            for x, stress in zip(places, STRESSES, strict=True)
        ],
        "crack": [{"points": [[x, -40], [x, 40]]} for x in places],
        "injection.0.cluster": [{"point": [x, 0], **holes} for x in places],
        "injection.0.rate": f"{rate} m3/s",
        "time": {"end": 1, "steps": 2},
    }


def limited_entry(bench: Bench) -> None:
    """Three clusters share a rate by the orifice law, with cracks at 30, 31 and 32 MPa.

    The holes are 10 mm wide, with a coefficient of 0.8, and the fluid is as dense as water. The
    cracks are so long and the run so short that their net pressure stays under 20 kPa.
    """
    for rate, count in ((0.1, 6), (0.1, 12), (0.03, 6)):
        case = bench.case("examples/stage", QUIET | entry_case(rate, count))
        history = bench.run(f"limited-entry-{rate}-{count}", case).history
        rates = np.array([history[f"well.cluster_{i}.rate"] for i in range(3)])
        resistance = 8 * 1000 / (np.pi * 0.8 * count * 0.01**2) ** 2
        well, shares = exact_wells.limited_entry(rate, resistance, STRESSES)
        label, total = f"{rate} m3/s, {count} holes each", history["well.rate"]
        bench.at_most(f"{label}: error of a share", np.abs((rates / total).T - shares).max(), 0.01)
        bench.within(f"{label}: sum of the rates", 10 * rates.sum(axis=0) / rate - 1, 1e-4)
        net = (history["well.pressure"] - STRESSES[0]) / (well - STRESSES[0])
        bench.within(f"{label}: pressure above 30 MPa", net - 1)


def clusters(bench: Bench) -> None:
    """Five clusters 10 m apart: the outer cracks outgrow the inner, unless the entry is limited.

    `examples/stage.toml`, as it is and with no loss in the perforations.
    """
    places = [well.point for well in bench.case("examples/stage").injections[0].clusters]
    free = {"injection.0.cluster": [{"point": list(point)} for point in places]}
    ratios, axes = {}, [("x (m)", "y (m)")] * 2 + [("time (s)", "share of the rate")] * 2
    with bench.figure("clusters", *axes, rows=2) as panels:
        for k, (label, keys) in enumerate({"free entry": free, "limited entry": {}}.items()):
            results = bench.run(f"clusters-{k}", bench.case("examples/stage", QUIET | keys))
            history, cracks = results.history, results.cracks
            reach = np.array([cracks["y"][cracks["crack"] == i].max() for i in range(5)])
            ratios[label] = reach[1:-1].min() / reach[[0, -1]].max()
            shares = [history[f"well.cluster_{i}.rate"] / history["well.rate"] for i in range(5)]
            bench.within(f"{label}: sum of the rates", np.sum(shares, axis=0) - 1, 1e-4)
            bench.note(f"{label}: shortest inner crack over the longest outer", ratios[label])
            bench.within(f"{label}: one side against the other", reach / reach[::-1] - 1)
            for i, share in enumerate(shares):
                own = cracks["crack"] == i
                panels[k].plot(cracks["x"][own], cracks["y"][own], ".", ms=2)
                panels[2 + k].plot(history["time"], share)
            panels[k].set(title=label, aspect="equal", adjustable="datalim")
            panels[2 + k].set_ylim(-0.1, 0.6)
    bench.at_most("both: that ratio with free entry", ratios["free entry"], 0.9)
    bench.at_least("both: its gain by limited entry", np.diff(list(ratios.values()))[0], 0.1)

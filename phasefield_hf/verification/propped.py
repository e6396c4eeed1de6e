"""Proppant that is carried, and holds a crack open."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.verification.bench import QUIET, REFERENCE, Bench

#: Of `examples/proppant.toml`.
DENSITY, FRACTION, PACKING, MASS = 2650.0, 0.2, 0.6, 18.55
#: At u of the half length, 25.05 m, where 2 (asin u + u sqrt(1 - u^2)) / pi is the slurry's share.
FRONT = 14.66


def front(along: NDArray, fractions: NDArray) -> float:
    """The furthest place at which the fraction is half of that which is pumped."""
    order = np.argsort(along)
    along, fractions = along[order], fractions[order]
    k = np.flatnonzero(fractions > FRACTION / 2)[-1]
    return float(np.interp(FRACTION / 2, fractions[[k + 1, k]], along[[k + 1, k]]))


def fractions(cracks: dict[str, NDArray]) -> NDArray:
    return cracks["proppant"] / DENSITY / np.maximum(cracks["opening"], 1e-12)


def proppant(bench: Bench) -> None:
    """Slurry follows a pad into a KGD crack; and with leak-off, the crack closes on it.

    `examples/proppant.toml`: toughness governs, L = 0.4 and L/h = 2. Without leak-off, the front is
    where fluid that was pumped at one time has got to in an elliptic crack. The propped width is
    against that of a pack of the grains that lie there, over the inner 8 m.
    """
    with bench.figure("proppant", ("x (m)", "volume fraction"), ("x (m)", "opening (mm)")) as axes:
        pumping = QUIET | {"time": {"end": 1e4, "steps": 20}, "rock.leak_off_coefficient": None}
        results = bench.run("proppant-front", bench.case("examples/proppant", pumping))
        cracks, history = results.cracks, results.history
        bench.within("pumping: front", front(cracks["x"], fractions(cracks)) / FRONT - 1, 0.05)
        bench.within("pumping: mass", history["proppant_mass"][-1] / MASS - 1, 1e-3)
        axes[0].plot(cracks["x"], fractions(cracks), ".", markersize=3)
        axes[0].plot([0, FRONT, FRONT, cracks["x"].max()], [FRACTION] * 2 + [0] * 2, **REFERENCE)

        results = bench.run("proppant-closed", bench.case("examples/proppant", QUIET))
        cracks, order = results.cracks, np.argsort(results.cracks["x"])
        packed, inner = cracks["proppant"] / (DENSITY * PACKING), cracks["x"] < 8
        opening, weights = cracks["opening"][inner], cracks["weight"][inner]
        bench.within("closed: mean width", weights @ opening / (weights @ packed[inner]) - 1, 0.03)
        bench.within("closed: width, at worst", opening / packed[inner] - 1, 0.03, known=0.15)
        bench.within("closed: mass", results.history["proppant_mass"][-1] / MASS - 1, 1e-3)
        axes[1].plot(cracks["x"], 1e3 * cracks["opening"], ".", markersize=3, label="opening")
        axes[1].plot(cracks["x"][order], 1e3 * packed[order], label="as a pack", **REFERENCE)

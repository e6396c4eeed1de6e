"""Thin layers whose tips grow."""

from typing import Any

import numpy as np

from phasefield_hf import Case, load_case
from phasefield_hf.verification import exact, paths
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.growth import GROWTH_AXES, compare

#: A law that changes nothing, and makes a crack a layer that would otherwise start as a band.
AS_LAYER = {"crack.0.barton_bandis": {"closure": 1e-12, "stress": 1e6}}


def kgd_from_layer(lengths: float, angle: float, more: dict[str, Any]) -> Case:
    """A crack of half length 0.5 m, which is so many L. It starts to grow at about 1.3 s."""
    keys = centred(40, 0.5, angle, mirrored=not angle) | AS_LAYER | {"mesh.angle": 0}
    keys |= {"phase_field.length": 0.5 / lengths, "time.end": 3, "time.steps": 12}
    keys |= {"output.report": False, "output.frames": 2}
    return load_case(exact.data("benchmarks/kgd_tight.toml"), keys | more)


def patch_growth(bench: Bench) -> None:
    """A layer is pumped until its tips grow, against the crack that toughness governs.

    `kgd_tight.toml` from a half length of 0.5 m, in 12 steps, with L/h = 4. Errors are the largest
    from the start of growth, where a patch adds 2.5 L at once, and at the end.
    """
    with bench.figure("patch-growth", *GROWTH_AXES) as panels:
        for lengths, angle in ((12.5, 0), (25, 0), (50, 0), (25, 20)):
            case = kgd_from_layer(lengths, angle, {"mesh.refinement": 4})
            label, results = (
                f"{lengths:g} L, {angle} degrees",
                bench.run(f"{lengths}-{angle}", case),
            )
            truth = exact.kgd_toughness(case, results.history["time"])
            errors = compare(panels, label, case, results, truth)
            for name in ("half length", "pressure"):
                error = errors[name][truth.length > 0.5]
                bench.within(f"{label}: {name}", error, 0.05, 3 / lengths)
                bench.within(f"{label}: {name} at the end", error[-1], 0.05)


def patch_wings(bench: Bench) -> None:
    """A dry layer slides under compression and grows wings: the cases of `wings`, in situ."""
    with bench.figure("patch-wings", paths.PLAN, paths.PLAN) as panels:
        for panel, name in zip(panels, ("wing_mu0.3", "wing_mu0.6"), strict=True):
            truth = exact.table(f"paths/{name}")
            for length in (0.5, 0.9):
                load = np.interp(length, truth["grown_length_m"], truth["sigma_xx_Pa"])
                case = paths.compressed(bench, name, load, False, AS_LAYER)
                label, results = f"{name}, {length} m", bench.run(f"patch-{name}-{length}", case)
                off = paths.off_path(name, case, results, panel if length == 0.9 else None) / 0.1
                bench.at_most(f"{label}: distance from the path, in L", off, 1)
                bench.within(f"{label}: load", load / paths.wing_load(name, case, results) - 1, 0.1)

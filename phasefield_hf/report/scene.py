"""What the pictures of a run have in common: its cracks over time, and where to look."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES
from phasefield_hf.report import geometry
from phasefield_hf.report.geometry import Cloud
from phasefield_hf.results.reader import Results


class Scene:
    """The whole body: where a box has symmetry planes, its cracks are mirrored in them."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.case: dict[str, Any] = results.summary["case"]
        domain, phase_field = self.case["domain"], self.case["phase_field"]
        self.dimension: int = domain["dimension"]
        self.length: float = phase_field["length"] if phase_field else 0.0
        self.length = max([self.length, *results.history.get("regularisation_length", ())])
        #: The spacing of the cracks' points.
        self.cell: float = self.length / min(self.case["mesh"]["refinement"], 4)
        faces = [BOX_FACES[name] for name in domain["symmetry"]] if domain["size"] else []
        self.mirrors = [(axis, side * domain["size"][axis]) for axis, side in faces]
        self.axial: bool = domain.get("axisymmetric", False)
        self.mirrors += [(0, 0.0)] * self.axial
        #: Whether totals are for a metre of height.
        self.per_metre = flat = self.dimension == 2 and not self.axial
        self._height: float | None = domain["height"]
        #: Name, title and unit.
        self.size_column = (
            ("crack_length", "Crack length", "m") if flat else ("crack_area", "Crack area", "m2")
        )
        places = [well["point"] for well in self.case["injections"] if well["point"]]
        wells = results.summary.get("wells", {}).values()
        places += [point for well in wells for point in well["points"] if point not in places]
        #: Where fluid enters.
        self.wells = np.reshape(places, (-1, self.dimension))
        #: With a row for time 0, if the results have one and anything changes with time.
        self.history = results.history
        if (start := results.summary.get("start")) and self.case["time"]["steps"] > 1:
            first = {"time": 0.0} | start
            self.history = {
                name: np.r_[float(first.get(name) or 0.0), column]
                for name, column in results.history.items()
            }
        units = results.summary.get("added_fields", {})
        #: The unit of each.
        self.added_fields: dict[str, str] = {name: units[name] for name in self.plain(units)}
        #: Whether anything takes time.
        self.transient = bool(self.case["fluid"] or units)
        self.cloud = cloud = self._whole(results.cracks)
        #: Whether the slip is worth showing beside the opening.
        widest = max(cloud.opening.max(initial=0.0), 1e-8)
        self.slips = bool(cloud.slip.max(initial=0.0) > 0.1 * widest)

    def whole(self, value: Any, unit: str) -> tuple[Any, str]:
        """A total of the job and its unit: over the fracture's height, or else for a metre."""
        if self._height:
            return value * self._height, unit
        return value, re.sub(r"^(\w+)", r"\1/m", unit) if self.per_metre else unit

    @staticmethod
    def plain(names: Iterable[str]) -> list[str]:
        """Those that are safe in a page and as a file's name."""
        return [name for name in names if re.fullmatch("[a-z0-9_]+", name)]

    @cached_property
    def clouds(self) -> list[Cloud]:
        """One a frame."""
        return [self._whole(self.results.cracks_at(i)) for i in range(len(self.results.times))]

    @cached_property
    def near(self) -> NDArray:
        """The points that a close view shows: the cracks, or else the rock around open holes."""
        if len(self.cloud):
            return self.cloud.points
        holes = [w for w in self.results.summary.get("wells", {}).values() if w["radius"]]
        corners = [np.add(w["points"][0], k * w["radius"]) for w in holes for k in (-3, 3)]
        return np.reshape(corners, (-1, self.dimension))

    @cached_property
    def pieces(self) -> list[NDArray]:
        """The rows of each crack that is in one piece, the largest first."""
        numbers = self.results.cracks.get("crack", 0 * self.results.cracks["x"])[self.cloud.rows]
        each = (np.flatnonzero(numbers == number) for number in np.unique(numbers))
        found = [
            own[rows] for own in each for rows in geometry.pieces(self.cloud.points[own], self.cell)
        ]
        return sorted(found, key=len, reverse=True)

    @cached_property
    def section(self) -> tuple[NDArray, NDArray | None]:
        """The axes of the plane that shows the fields, and a point on it.

        In 3D it runs across the largest crack, through its widest point.
        """
        if self.dimension == 2 or not len(self.cloud):
            return np.eye(self.dimension)[:2], None
        crack = self.cloud[self.pieces[0]]
        *along, normal = geometry.frame_of(crack.points)
        sides = [np.ptp(crack.points @ axis) for axis in along]
        axis = along[int(sides[1] > 1.1 * sides[0])]
        wide = crack.points[crack.opening >= 0.95 * crack.opening.max()]
        return np.array([axis, normal]), (wide if len(wide) else crack.points).mean(axis=0)

    def frames(self, most: int) -> list[int]:
        """At most so many frames, evenly spread, ending with the last."""
        count = len(self.results.times)
        return np.linspace(count - 1, 0, min(most, count)).round().astype(int)[::-1].tolist()

    def around(self, flat: NDArray, margin: float, aspect: float) -> list[float]:
        """Left, right, bottom and top of a window of this `aspect` around points in a plane."""
        low, high = flat.min(axis=0), flat.max(axis=0)
        width = max((high - low) * [1, aspect]) * (1 + 2 * margin) + 4 * self.length
        half = np.array([width, width / aspect]) / 2
        return np.stack([(low + high) / 2 - half, (low + high) / 2 + half], 1).ravel().tolist()

    def at_probes(self, quantity: str) -> dict[str, NDArray]:
        history = self.history
        columns = {probe["name"]: f"{probe['name']}.{quantity}" for probe in self.case["probes"]}
        return {
            probe: history[name]
            for probe, name in columns.items()
            if name in history and np.isfinite(history[name]).any()
        }

    def well_pressures(self) -> dict[str, NDArray]:
        """By frame, for each injection on a crack. It serves results with no wells' columns."""

        def nearest(cloud: Cloud, well: NDArray) -> float:
            distances = np.linalg.norm(cloud.points - well, axis=1)
            on_crack = distances.min(initial=np.inf) <= 2 * self.length
            return cloud.pressure[distances.argmin()] if on_crack else np.nan

        curves = {
            f"Well {number}": np.array([nearest(cloud, well) for cloud in self.clouds])
            for number, well in enumerate(self.wells, start=1)
        }
        return {name: curve for name, curve in curves.items() if np.isfinite(curve).any()}

    def mass_balance(self) -> dict[str, NDArray]:
        """The parts of the injected volume. Empty where no flow was solved."""
        history = self.history
        prescribed = any(crack["pressure"] is not None for crack in self.case["cracks"])
        if prescribed or not self.case["fluid"] or not len(self.results.history["time"]):
            return {}
        parts = {
            "In cracks": history["crack_volume"] - history["void_volume"],
            "Leaked into the rock": history["leaked_volume"],
            "Compressed": history["compressed_volume"],
            "Out through boundaries": history["outflow_volume"],
        }
        return parts if any(map(np.any, parts.values())) else {}

    def _whole(self, table: dict[str, NDArray]) -> Cloud:
        points = np.stack([table[name] for name in "xyz"[: self.dimension]], axis=1)
        slip = table.get("slip", np.zeros(len(points)))  # which older results lack
        cloud = Cloud(
            points, np.nan_to_num(table["opening"]), table["pressure"], slip, np.arange(len(points))
        )
        for axis, position in self.mirrors:
            cloud = cloud.mirrored(axis, position, self.length)
        return cloud

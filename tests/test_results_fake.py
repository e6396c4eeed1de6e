"""A stand-in for the solver, and a way to run it in other processes. Holds no tests.

As a script: `test_results_fake.py DIR SETTINGS` runs a case into DIR. SETTINGS is JSON, see main().
"""

import dataclasses
import itertools
import json
import os
import resource
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
from mpi4py import MPI

from phasefield_hf.case import schema
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.mesh.data import MeshData, Snapshot
from phasefield_hf.parallel import joined


def make_case(dimension=2, *, steps=6, end=3.0, report=False, **changes):
    centre = (5.0,) * dimension
    if dimension == 2:
        crack = schema.Crack(points=((4.5, 5.0), (5.5, 5.0)))
    else:
        crack = schema.Crack(centre=centre, radius=0.5, normal=(0.0, 1.0, 0.0))
    case = schema.Case(
        domain=schema.Domain(dimension, (10.0,) * dimension),
        rock=schema.Rock(17e9, 0.15, 200.0, porosity=0.01, permeability=1e-20),
        phase_field=schema.PhaseField(0.2),
        fluid=schema.Fluid(1e-8),
        mesh=schema.Mesh(refinement=2.0),
        cracks=(crack,),
        injections=(schema.Injection(centre, ((0.0, 1e-4),)),),
        time=schema.Time(end, steps),
        probes=(schema.Probe("well", centre),),
        output=schema.Output(frames=3, checkpoint_interval=0.0, report=report),
        source="case.toml",
    )
    return dataclasses.replace(case, **changes)


class FakeSimulation:
    """An elliptical crack whose size depends on arrays that only a checkpoint can bring back."""

    #: Called with the simulation before each step.
    before_step = staticmethod(lambda simulation: None)
    divisions = 6

    def __init__(self, case, comm, model=None):
        self.case, self.comm, self.time = case, comm, 0.0
        self.warnings = list(case.warnings)
        self.dim = dim = case.domain.dimension
        n = self.divisions
        self.points = np.indices((n + 1,) * dim).reshape(dim, -1)[::-1].T * 10.0 / n
        numbers = np.arange(len(self.points)).reshape((n + 1,) * dim)
        corners = itertools.product((slice(0, -1), slice(1, None)), repeat=dim)
        self.cells = np.stack([numbers[corner].ravel() for corner in corners], axis=1)
        self.cell_type = "quadrilateral" if dim == 2 else "hexahedron"
        self.memory = np.zeros(len(self.points))
        self.marks = np.zeros((len(self.cells), 2))

    @classmethod
    def restore(cls, case, snapshot, comm, model=None):
        self, mesh = cls(case, comm), snapshot.mesh
        assert np.array_equal(joined(comm, mesh.points), self.points)
        assert np.array_equal(joined(comm, mesh.cells), self.cells)
        assert (mesh.cell_type, mesh.boundaries) == (self.cell_type, {"top": [4]})
        self.memory = joined(comm, mesh.point_data["memory.old"])
        self.marks = joined(comm, mesh.cell_data["marks"])
        self.time = snapshot.state["time"]
        return self

    @property
    def finished(self):
        return self.time >= self.case.time.end * (1 - 1e-12)

    @property
    def size(self):
        order = np.linspace(0, 1, len(self.memory)) @ self.memory / len(self.memory)
        return 0.5 + float(order + self.marks.mean())

    def step(self):
        type(self).before_step(self)
        step = self.case.time.end / self.case.time.steps
        before, self.time = self.time, (int(self.time / step + 1e-9) + 1) * step
        self.memory += (self.time - before) * np.linspace(0, 1, len(self.memory))
        self.marks += 0.1 * (self.time - before)
        pumped = 1e-4 * self.time
        extent = {"crack_length": 2 * self.size} if self.dim == 2 else {"crack_area": self.size**2}
        shares = {"crack": 0.8, "injected": 1, "leaked": 0.15, "compressed": 0.05, "outflow": 0}
        row = {"time": self.time, **extent} | {f"{k}_volume": v * pumped for k, v in shares.items()}
        row |= {"void_volume": 0, "mass_balance_error": 1e-9 / self.size, "step_cuts": 0}
        row |= {"staggered_iterations": 7, "newton_iterations": 15, "linear_iterations": 40}
        row["cells"] = len(self.cells)
        for probe in self.case.probes:
            row[f"{probe.name}.pressure"] = 1e6 / self.size**0.5
            row[f"{probe.name}.opening"] = 2e-4 * self.size**0.5
        return row

    def _opening(self, points):
        radius = np.linalg.norm(points[:, ::2] - 5, axis=1)
        return 2e-4 * np.sqrt(np.maximum(self.size - radius**2 / self.size, 0))

    def cracks(self):
        along = np.arange(0.03, 10, 0.1)
        grid = np.meshgrid(along, [5.0], *[along] * (self.dim - 2))
        points = np.stack([axis.ravel() for axis in grid], axis=1)
        points = points[(self._opening(points) > 0) & bool(self.case.cracks)]
        points = np.random.default_rng(0).permutation(points)
        pressure = np.full(len(points), 1e6 / self.size**0.5)
        columns = dict(zip("xyz", points.T, strict=False))
        return columns | {"opening": self._opening(points), "pressure": pressure}

    def _mine(self, rows):
        return np.array_split(rows, self.comm.size)[self.comm.rank]

    def fields(self):
        used, cells = np.unique(self._mine(self.cells), return_inverse=True)
        points = self.points[used]
        near = np.exp(-abs(points[:, 1] - 5))
        opening = self._opening(points)
        displacement = np.zeros_like(points)
        displacement[:, 1] = opening * near * np.sign(points[:, 1] - 5) / 2
        values = {"displacement": displacement, "opening": opening, "pressure": 1e5 * points[:, 0]}
        values["phase_field"] = near**5 * (opening > 0)
        region = {"region": np.zeros(len(cells), dtype=np.int32)}
        return MeshData(self.cell_type, points, cells, region, values)

    def statistics(self):
        return {"cells": len(self.cells), "unknowns": np.int64(99), "timings": {"solve": 0.5}}

    def snapshot(self):
        mesh = MeshData(
            self.cell_type,
            self._mine(self.points),
            self._mine(self.cells),
            {"marks": self._mine(self.marks)},
            {"memory.old": self._mine(self.memory)},
            {"top": [4]},
        )
        return Snapshot(mesh, {"time": self.time})


def install(monkeypatch=None, **attributes):
    """Make the runner use a FakeSimulation with these class attributes."""
    module = types.ModuleType("phasefield_hf.simulation")
    module.Simulation = type("Simulation", (FakeSimulation,), attributes)
    if monkeypatch is None:
        sys.modules[module.__name__] = module
    else:
        monkeypatch.setitem(sys.modules, module.__name__, module)


def command(ranks, *arguments):
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)]
    return [*(launcher if ranks > 1 else []), sys.executable, *map(str, arguments)]


def launch(directory, ranks=1, **settings):
    # With -m mpi4py, a fault on one rank ends the others instead of leaving them to wait.
    arguments = command(ranks, "-m", "mpi4py", __file__, directory, json.dumps(settings))
    return subprocess.run(arguments, capture_output=True, text=True, timeout=300)


def main(directory, resume=False, die_at=None, stop=None, full=None, real=None):
    """Faults strike the last rank.

    die_at: [text, n]: kill -9 half way through writing the n-th file with that text in its name.
    stop: [time, signal, ...]: these signals arrive in the step after that time.
    full: from the step after this time, no file can grow past 100 bytes.
    real: a case file for the real solver.
    """
    from phasefield_hf import runner
    from phasefield_hf.load import load_case

    comm = MPI.COMM_WORLD
    struck = comm.rank == comm.size - 1

    def before_step(simulation):
        if struck and stop and simulation.time == stop[0]:
            for count, number in enumerate(stop[1:]):
                if count:
                    signal.sigtimedwait([], 0.4)
                signal.raise_signal(number)
        if struck and simulation.time == full:
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    def fsync(descriptor, fsync=os.fsync):
        if die_at[0] in os.readlink(f"/proc/self/fd/{descriptor}"):
            die_at[1] -= 1
            if die_at[1] == 0:
                os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
                signal.raise_signal(signal.SIGKILL)
        fsync(descriptor)

    if die_at and struck:
        os.fsync = fsync
    if not real:
        install(before_step=before_step)
    try:
        runner.run(load_case(real) if real else make_case(), directory, resume=resume)
    except (runner.Interrupted, SolverError, CaseError) as error:
        number = getattr(error, "signal", "")
        sys.stdout.write(f"rank {comm.rank}: {type(error).__name__} {number} {error}\n")


if __name__ == "__main__":
    main(sys.argv[1], **json.loads(sys.argv[2]))

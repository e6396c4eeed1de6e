"""Where the fluid has gone. Every entry is measured from the fields, none from the others."""

from __future__ import annotations

from dataclasses import dataclass, field

import ufl

from phasefield_hf.solvers.loads import loaded_boundaries
from phasefield_hf.solvers.problem import Problem


@dataclass
class Ledger:
    """Volumes since time 0, of the whole mirrored body."""

    injected: float = 0.0
    crack: float = 0.0
    void: float = 0.0
    leaked: float = 0.0
    compressed: float = 0.0
    outflow: float = 0.0
    #: All that has passed the wells, sources and boundaries, either way.
    turnover: float = 0.0
    #: The pores' content in the initial state, whose contact pressure is only a first guess.
    first_content: float = 0.0
    #: The latest rate through each boundary that is open to flow.
    rates: dict[str, float] = field(default_factory=dict)

    def record(self, problem: Problem, start: float, step: float) -> None:
        """Book a step that has been solved."""
        case, copies = problem.case, problem.case.mirror_copies
        self.crack = copies * problem.measure("crack_volume")
        if not case.solves_flow:
            return
        space, s = problem.space, problem.s
        self.void = copies * problem.measure("void_volume")
        self.compressed += copies * problem.measure("compressed")
        if "leaked" in problem.equations.measures:
            self.leaked += copies * problem.measure("leaked")
        elif s.pore_pressure in problem.system.fields:
            self.leaked = copies * (problem.measure("pore_content") - self.first_content)

        added = [well.volume(start + step) - well.volume(start) for well in case.injections]
        if any(region.source for region in case.regions):
            added.append(copies * step * _integral(problem, s.rock_source * s.dx))
        self.injected += sum(added)

        pressures = [p for p in (s.pore_pressure, s.crack_pressure) if p in problem.system.fields]
        reactions = [problem.system.reaction(p) for p in pressures if problem.supports.drained]
        for name, nodes in problem.supports.drained.items():
            own = sum(values[: space.owned][nodes[: space.owned]].sum() for values in reactions)
            self.rates[name] = -copies * problem.comm.allreduce(float(own)) / step
        for k, (name, side) in enumerate(loaded_boundaries(case).items()):
            if side.influx is not None:
                self.rates[name] = -copies * _integral(problem, s.influxes[k] * s.ds(k))
        self.outflow += step * sum(self.rates.values())
        flows = [*added, *(-step * rate for rate in self.rates.values())]
        self.turnover += max(sum(v for v in flows if v > 0), -sum(v for v in flows if v < 0))

    @property
    def error(self) -> float:
        """What is unaccounted for, over the volume that has been moved."""
        held = self.crack - self.void + self.leaked + self.compressed
        return abs(self.injected - held - self.outflow) / self.turnover if self.turnover else 0.0


def _integral(problem: Problem, form: ufl.Form) -> float:
    return problem.space.integral(problem.space.form(form, problem.space.all_cells))

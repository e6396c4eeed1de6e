"""The tables that say how to compute: mesh, phase field, time, solver, output and limits."""

import math

from phasefield_hf.case.schema import Case, Limits, Mesh, Model, Output, PhaseField, Solver, Time
from phasefield_hf.case.table import LENGTH, REQUIRED, Quantity, Table, shown

#: More rows than the first draw a warning, and more than the second are refused.
MANY_STEPS, MOST_STEPS = 100_000, 10_000_000


def read_mesh_settings(table: Table, model: Model, plane_box: bool, box: bool) -> Mesh:
    fixed = model.preset == "paper" and (plane_box or not box)
    mesh = Mesh(
        refinement=table.number("refinement", Quantity(above=0), Mesh.refinement),
        angle=table.number("angle", Quantity("degree"), Mesh.angle),
        adaptive=table.flag("adaptive", not fixed),
        reach=table.number("reach", Quantity("m", least=0), None),
        max_size=table.number("max_size", LENGTH, None),
        window=table.flag("window", False),
    )
    if abs(mesh.angle) > 0 and not plane_box:
        table.error("angle", "turns the cells of a 2D box only. Remove it.")
    return mesh


def read_phase_field(table: Table, needed: bool) -> PhaseField | None:
    length = table.number("length", LENGTH, REQUIRED if needed else None)
    propagate = table.flag("propagate", True)
    resolution = table.number("resolution", Quantity(least=5), None)
    paths = table.choice("paths", ("auto", "tracked", "free"), "auto")
    return None if length is None else PhaseField(length, propagate, resolution, paths)


def read_time(table: Table, needed: bool) -> Time:
    end = table.number("end", Quantity("s", above=0), REQUIRED if needed else Time.end)
    steps = table.integer("steps", REQUIRED if needed else Time.steps)
    if steps > MANY_STEPS:
        (table.error if steps > MOST_STEPS else table.warn)(
            "steps",
            f"is {steps:,}, and each takes a solve. Lower it: it counts only the rows of the "
            "history, and the solver takes more steps where it must.",
        )
    return Time(end, steps)


def read_solver(table: Table) -> Solver:
    options = {}
    for given, value in table.mapping("petsc").items():
        name = given.lstrip("-")
        if not name.startswith(("hm_", "damage_")):
            table.error(f"petsc.{given}", f"needs its solver's prefix: hm_{name} or damage_{name}.")
        elif not isinstance(value, str | int | float):
            table.error(f"petsc.{given}", f"must be one word or number, not {shown(value)}.")
        options[name] = str(value).lower() if isinstance(value, bool) else str(value)
    return Solver(
        tolerance=table.number("tolerance", Quantity(above=0, below=1), Solver.tolerance),
        max_staggers=table.integer("max_staggers", Solver.max_staggers),
        linear=table.choice("linear", ("auto", "direct", "krylov"), Solver.linear),
        accelerate=table.flag("accelerate", Solver.accelerate),
        petsc=options,
    )


def read_output(table: Table) -> Output:
    interval = Quantity("s", least=0, infinity=math.inf)
    return Output(
        frames=table.integer("frames", Output.frames),
        checkpoint_interval=table.number(
            "checkpoint_interval", interval, Output.checkpoint_interval
        ),
        report=table.flag("report", Output.report),
    )


def read_limits(table: Table) -> Limits:
    return Limits(
        cells=table.integer("cells", Limits.cells),
        memory=table.number("memory", Quantity("byte", above=0, infinity=math.inf), None),
    )


def natural_angle(case: Case) -> float:
    """The way that cracks are expected to grow, since cells at a slant make them jerky.

    That is the largest in-situ compression or, with none, the first crack's own direction.
    """
    domain, stress = case.domain, case.in_situ
    plane_box = domain.dimension == 2 and domain.size is not None and not domain.symmetry
    if not (plane_box and case.propagates and case.mesh.adaptive):
        return 0.0
    if stress.sigma_xy or stress.sigma_xx != stress.sigma_yy:
        angle = math.atan2(2 * stress.sigma_xy, stress.sigma_xx - stress.sigma_yy) / 2
    else:
        (x0, y0), (x1, y1) = case.cracks[0].points[:2]
        angle = math.atan2(y1 - y0, x1 - x0)
    return round(math.degrees(angle), 9) % 90

"""A model of your own: rough walls, and an acid that weakens the rock.

    mpirun -n 2 python own_model.py CASE.toml DIR [END STEPS]

With an END after that of the results in DIR, it goes on from their checkpoint.
"""

import sys

import ufl

import phasefield_hf as hf


def rough_walls(opening):
    """The cubic law, less a loss to bumps 20 micrometres high."""
    return opening**2 / 12 * opening / (opening + 2e-5)


class Acid(hf.Physics):
    """Its concentration is 1 in the wells. What has reacted takes up to half of the rock's Gc."""

    def __init__(self, rate=0.5):
        self.rate = rate  # of the reaction, in 1/s

    def declare(self, equations):
        self.acid, self.spent = equations.field("acid"), equations.field("spent")
        self.porosity, self.reaction = equations.cellwise(), equations.constant()
        dx, acid, spent = equations.dx_nodes, self.acid, self.spent
        reacted = equations.time_step * self.reaction * acid.value

        equations.carry(acid, capacity=self.porosity, conductivity=1e-6 * self.porosity)
        equations.solve(acid, self.porosity * reacted * acid.test * dx)
        equations.solve(spent, (spent.value - spent.before - reacted) * spent.test * dx)
        equations.scale(fracture_energy=(1 + ufl.exp(-spent.value)) / 2)
        self.used = self.porosity * spent.value * dx

    def set_up(self, state):
        state[self.reaction] = self.rate
        state[self.porosity] = state.rock("porosity")
        for well in state.case.wells:
            state.feed(self.acid, well, 1.0)

    def columns(self, state):
        return {"acid_used": state.integral(self.used)}


MODEL = hf.Model(permeability=rough_walls, physics=[Acid()])

if __name__ == "__main__":
    file, folder, *time = sys.argv[1:]
    case = hf.load_case(file, dict(zip(("time.end", "time.steps"), time, strict=False)))
    hf.run(case, folder, model=MODEL, resume=True)

"""The viscosity of a power-law fluid in the cracks, which lags the solve that gives its speed.

The speed follows from the fluid's balance and hardly from its viscosity, so this settles quickly.
"""

import numpy as np

from phasefield_hf.case.regime import slot_consistency
from phasefield_hf.models.equations.lubrication import Lubrication
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.parallel import largest


def thin(rock: Rock, terms: Lubrication, band: Band) -> float:
    """Set 12 mu = M' (v / w)^(n - 1). Returns about how much that will change the pressure."""
    space, s, fluid = rock.space, terms.symbols, rock.case.fluid
    assert fluid is not None
    flux, squares = (band.average(band.source(form)) for form in terms.shearing)
    least = 1e-9 * largest(space.comm, squares)
    if not least:
        return 0.0
    nodes = space.cell_nodes[space.fine]
    flux = np.maximum(flux, 0)[nodes].mean(axis=1)
    rate = np.hypot(
        flux / (np.abs(squares)[nodes].mean(axis=1) + least), rock.constants.least_shear_rate
    )
    new = 12 * fluid.viscosity / slot_consistency(fluid) * rate ** (1 - fluid.flow_index)
    change = np.abs(np.log(new / space[s.thinning][space.fine]))
    space[s.thinning][space.fine] = new
    # A viscous crack's pressure goes with mu^(1/3), and that of any other with less.
    weight = flux * (rate > 10 * rock.constants.least_shear_rate)
    return space.comm.allreduce(weight @ change) / (3 * space.comm.allreduce(weight.sum()) + 1e-300)

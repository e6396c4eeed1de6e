"""The numbers that several parts of a model share. Each of the others stands beside its use.

None depends on the load or the angle. docs/constants.md has the effect of all.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _is(value: float, reason: str) -> Any:
    return field(default=value, metadata={"reason": reason})


@dataclass(frozen=True)
class Constants:
    # Of both models.
    residual_stiffness: float = _is(1e-8, "Keeps broken cells from floating.")
    least_storage: float = _is(1e-9, "Defines the pressure in rock without pores, in 1 / E.")
    plate_stiffness: float = _is(1e5, "A rigid plate's penalty on bending, in E x the extent.")
    tip_allowance: float = _is(2.07, "A given crack is fully broken up to so many L from its tips.")
    tip_taper: float = _is(3.6, "From there its damage fades over so many L, as at a running tip.")
    band_radius: float = _is(2.25, "How far damage reaches from a crack, in L: the fine zone.")
    zone_margin: float = _is(0.25, "More fine cells, in L, so that a crack may wander.")
    grading: float = _is(0.2, "Cell size gained for each unit of distance from the fine zone.")
    grading_slows: float = _is(8.0, "Beyond so many fine cells, cells grow as a square root.")
    broken_margin: float = _is(0.1, "Rock is broken, for wells and refining, within this of d = 1.")
    indicator_margin: float = _is(0.05, "The indicator c rises from 0 at this d.")
    indicator_full: float = _is(0.85, "It is 1 from this d on, so that it ends where a tip is.")
    normal_radius: float = _is(2.0, "The band's orientation is an average over this many L.")
    normal_refresh: float = _is(0.5, "That average is renewed when d has risen by this.")
    junction_onset: float = _is(0.05, "The ratio of the orientation's eigenvalues at a junction.")
    junction_full: float = _is(0.2, "The ratio from which a junction has no one normal.")
    broken_exponent: float = _is(4, "Flank turns into broken rock as this power of d.")
    spread_across: float = _is(50, "Makes the opening even across the band, in L.")
    spread_along: float = _is(0.25, "Smooths it along the band, over cells at a slant, in L.")
    spread_beyond: float = _is(1e-6, "Defines it where there is no damage yet, in L.")
    outer_conductance: float = _is(1e-12, "The same for the crack's pressure, over a shut crack's.")
    toughening_rows: float = _is(3, "The most rows of cells whose dissipation is the mesh's fault.")
    well_radius: float = _is(0.5, "A well's rate is spread over this many L.")
    volume_growth: float = _is(0.25, "A step adds at most this part of the volume pumped so far.")
    first_crack: float = _is(10, "That volume counts as at least a critical crack's of so many L.")
    in_crack: float = _is(0.3, "Above this d, a point reports the crack's opening and pressure.")
    tip_margin: float = _is(0.4, "cracks.csv lists cells within this of d = 1, out to the tip.")
    well_stiffness: float = _is(1e6, "A well's entry takes up this many times what the rock does.")
    seed_length: float = _is(5.0, "A new crack's least half length, in L.")
    # Of the paper's initial crack and opening, which either coupling may choose.
    initial_force: float = _is(1e6, "Breaks the paper's initial band, in Gc / 2L.")
    conducting_damage: float = _is(0.5, "Below this d the pointwise opening is unbounded: no flow.")
    hysteresis: float = _is(0.02, "That switch holds until d falls by this, or it would cycle.")
    # Of the default model alone.
    contact_stiffness: float = _is(100.0, "A thin layer's penalty on overlap and creep, in E / L.")
    lag_tolerance: float = _is(
        5.0, "What lags a thin layer's solve is settled to so many tolerances."
    )
    patch_load: float = _is(0.9, "A layer's tip gets a patch of band at this part of K_Ic.")
    unresolved_length: float = _is(0.5, "The band has no viscous loss this near a tip, in L.")
    fluid_ahead: float = _is(1.0, "The fluid reaches this many L beyond a tracked front.")
    speed_memory: float = _is(0.1, "The fluid's speed is a mean over this part of the time.")
    least_shear_rate: float = _is(1e-3, "A power-law fluid is Newtonian below this v / w, in 1/s.")
    tracked_damage: float = _is(0.8, "A tracked front moves on to where d is above this.")
    kink_window: float = _is(3.0, "The jump over this many L behind a front gives its kink.")
    hoop_radius: float = _is(1.0, "Its hoop stress is taken this many L ahead.")
    least_turn: float = _is(0.3, "It goes straight on unless it would turn by so many degrees.")
    centring_length: float = _is(12.0, "It makes for the middle of its band over so many L.")
    blunting_turn: float = _is(15.0, "A given tip that turns by so many degrees loses its taper.")
    blunt_allowance: float = _is(0.5, "It is then fully broken up to so many L from its corner.")
    wake_distance: float = _is(2.0, "Flanks are stiff along a crack from this many L behind it.")
    crossing_sight: float = _is(8.0, "Whether it crosses a crack is decided this many L before it.")
    crossing_leap: float = _is(4.0, "This many L from a shut crack, it leaps to it or as far past.")
    shortest_crack: float = _is(4.0, "The half length, in L, whose Griffith pressure is the cap.")
    damage_reach: float = _is(0.5, "Damage spreads this many L a stagger, and so has no islands.")
    band_compliance: float = _is(4.0, "Storage for a pressure that varies in the band, in L / E.")
    void_compliance: float = _is(1e4, "The void for each pascal below the floor, in L / E.")
    flank_shear: float = _is(0.22, "The shear stiffness that a crack's flanks keep, in G.")
    stuck_weight: float = _is(1e-3, "What a stuck crack counts in the orientation of another.")
    friction_margin: float = _is(5e-3, "Coulomb's law is met to this part of the shear.")

    def indicator(self, damage: NDArray) -> NDArray:
        """The margins give AT2's band an outer edge, and c = 1 where d stops just short of 1."""
        return np.interp(damage, (self.indicator_margin, self.indicator_full), (0.0, 1.0))

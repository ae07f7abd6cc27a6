"""Every weight that was chosen by its effect on delay, with its unit. One set serves all networks."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The look-ahead
    patience: float = 30.0  # s after which a waiting call counts double
    lone_stage: float = 6.0  # times the light's queue is held up by a stage that runs for one vehicle
    crowded: float = 0.45  # of its storage: the fill from which a road, not the green, limits the flow
    full_link: float = 30.0  # vehicle-seconds a second, for a full link that holds one vehicle; less for a longer
    rolling_flow: float = 1.2  # times the flow of those who stood in a queue, for those who join it as it moves
    keep_up: float = 0.4  # of what another stage would release, for a green to go on

    # Gating
    gridlock_cost: float = 3000.0  # vehicle-seconds, for one more vehicle on a full exit link
    busy_flow: float = 0.18  # vehicles a second on a lane, from which its queue counts in full toward gridlock
    fading: float = 0.7  # of a gating penalty is kept at each link, as a far queue may be gone by then
    penalty_lasts: float = 20.0  # s in which it fades
    blocking_cost: float = 60.0  # waiting vehicles that a full link costs as much as, in the problem over ten minutes
    ring_queue: float = 0.02  # of each road's storage: the mean queue from which a ring of roads could gridlock

    # The paper's problem
    spillback_cost: float = 10.0  # times the cost of a queue, where it can block a junction behind it
    firmness: float = 0.02  # for a squared second's change to the greens lately shown
    queue_beyond: float = 3.0  # times what the zones hold, for a long queue that never clears, and goes on out of range

    # A plan a cycle
    cycle_stop: float = 10.0  # s of delay that a stop counts as
    cycle_spillback: float = 3.0  # times the cost of an overflow, where it can block a junction behind it
    randomness: float = 0.75  # the overflow term's k: above the textbook's 0.5, as the rates are estimates too
    cycle_move: float = 0.7  # of a light's cost: what another cycle must save, by the squared logarithm of their ratio
    offset_move: float = 0.03  # s a vehicle that it costs to move an offset by a second


TUNING = Tuning()  # Compiled code takes these as constants.

"""Every weight that was chosen by its effect on delay, with its unit. One set serves all networks.

After each stands what halving it, and doubling it, does to delay: a mean over networks, with a standard error of 1%.
A weight that guards against gridlock may show little there. docs/results.md has the method.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # --- The look-ahead
    # s of wait that make a call count double, and show a light to be near capacity
    patience: float = 30.0  # +1%, -1%
    # times the light's queue is held up by a stage that runs for one vehicle
    lone_stage: float = 6.0  # 0%, +1%
    # of its storage: the fill from which a road, not the green, limits the flow
    crowded: float = 0.45  # +3%, +4%
    # vehicle-seconds a second, for a full link that holds one vehicle; less for a longer
    full_link: float = 30.0  # 0%, 0%
    # times the flow of those who stood in a queue, for those who join it as it moves
    rolling_flow: float = 1.2  # +13%, +3%
    # of what another stage would release, for a green to go on
    keep_up: float = 0.4  # +1%, +1%

    # --- Gating
    # vehicle-seconds, for one more vehicle on a full exit link
    gridlock_cost: float = 3000.0  # +1%, +1%
    # vehicles a second on a lane, from which its queue counts in full toward gridlock, and as caused by its flow
    busy_flow: float = 0.18  # -1%, -1%
    # of a gating penalty is kept at each link, as a far queue may be gone by then
    fading: float = 0.7  # 0%, +2%
    # s in which it fades
    penalty_lasts: float = 20.0  # 0%, 0%
    # waiting vehicles that a full short link costs as much as, in the problem over ten minutes; less for a longer
    blocking_cost: float = 400.0  # -9% at 240, +11% at 640 (on the generated centres; at 240, gridlock is commoner)
    # of each road's storage: the mean queue from which a ring of roads could gridlock
    ring_queue: float = 0.02  # +1%, 0%

    # --- The paper's problem
    # times the cost of a queue, where it can block a junction behind it
    spillback_cost: float = 10.0  # +1%, -1%
    # for a squared second's change to the greens lately shown
    firmness: float = 0.02  # -1%, 0%
    # times what the zones hold, for a long queue that never clears, and goes on out of range
    queue_beyond: float = 3.0  # +3%, 0%

    # --- A plan a cycle
    # s of delay that a stop counts as
    cycle_stop: float = 10.0  # -2%, +2%
    # times the cost of an overflow, where it can block a junction behind it
    cycle_spillback: float = 3.0  # 0%, -2%
    # the overflow term's k: above the textbook's 0.5, as the rates are estimates too
    randomness: float = 0.75  # +2%, +1%
    # of a light's cost: what another cycle must save, by the squared logarithm of their ratio
    cycle_move: float = 0.7  # +1%, +2%
    # s a vehicle that it costs to move an offset by a second
    offset_move: float = 0.03  # +2%, -1%


TUNING = Tuning()  # Compiled code takes these as constants.

"""Every weight that was chosen by its effect on delay, with its unit. One set serves all networks."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The look-ahead's cost
    patience: float = 30.0  # s after which a waiting call counts double
    terminal_wait: float = 5.0  # s that a vehicle still queued at the horizon goes on to wait
    brisk_stop: float = 6.0  # s. Where a stop costs no more, the discharge curve tells all that a second one loses.
    second_stop: float = 3.0  # times the excess, for each vehicle of a moving queue that is cut off
    heavy_stop: float = 2.0  # times a car's loss, for a stop of a vehicle with transit priority
    lone_call_cycles: float = 4.0  # cycles through which the delay from one more stage lasts
    lone_call_window: float = 80.0  # s within which a second call would share a stage's cost
    stop_share: float = 0.7  # of the time that three vehicles take to leave is what a stop costs
    early_change: float = 0.5  # vehicle-seconds that a light gains by being free again early
    dear_price: float = 15.0  # s: the price at which a stage is tried just to stop a road

    # Its traffic
    rolling_flow: float = 1.15  # times the flow of those who stood in a queue, for those who join it as it moves
    full_stop: float = 1.5  # vehicles of queue that bring an arrival to rest
    turn_blocks: float = 0.8  # the chance that a driver who waits in the junction holds up the lane
    turn_clears: float = 0.4  # the chance a second that such a driver leaves, with nobody opposing
    keep_up: float = 0.6  # of what another stage would release, for a green to go on
    gap_out: int = 3  # s of arrivals that keep a green
    notice: int = 5  # s of arrivals that call one

    # Its messages
    damping: float = 0.5  # of its last message that a lane keeps, so that neighbours do not chase each other
    price_share: float = 0.7  # of an arrival's cost that is charged, as the next light will bend its plan
    queue_beyond: float = 10.0  # s that a queue at the horizon is taken to last

    # Gating penalties
    gridlock_cost: float = (
        4000.0  # vehicle-seconds: the scale of one more vehicle's cost on an exit link close to gridlock
    )
    harmless_fill: float = 0.05  # of its storage may queue
    busy_flow: float = 0.18  # vehicles a second on a lane whose queue counts in full
    quiet_share: float = 0.3  # the least share that a queue counts for
    lost_gaps: float = 1.0  # vehicles of a queue that lose their gap to one that merges ahead of them
    queue_lasts: float = 15.0  # s for which such a queue is expected to stay
    fading: float = 0.6  # of a penalty is kept at each link, as a far queue may be gone by then
    short_link_cost: float = 250.0  # vehicle-seconds for one more vehicle on a short link that is full

    # The paper's problem
    spillback_cost: float = 10.0  # times the cost of a queue, where it can block a junction behind it
    least_storage: float = 8.0  # vehicles. A shorter cell shares its queue with the road behind it.
    green_firmness: float = 0.1  # for a squared second's change to the greens that the look-ahead has shown
    backlog_fill: float = 0.6  # of its storage. A lane that holds more on average is not being cleared.
    backlog_growth: float = 0.5  # of the excess, at each solve
    most_backlog: float = 2.0  # storages
    vehicle_cost: float = 25.0  # vehicle-seconds that the problem's reward for moving one vehicle stands for
    recent_price: float = 0.12  # the weight of the last solve in a shadow price's mean
    recent_harm: float = 0.3  # and in the mean cost of a departure

    # A plan a cycle
    cycle_stop: float = 10.0  # s of delay that a stop counts as
    cycle_spillback: float = 3.0  # times the cost of an overflow, where it can block a junction behind it
    cycle_short_link: float = 4.0  # times that again, for any queue on a short link
    randomness: float = 0.75  # the overflow term's k: above the textbook's 0.5, as the rates are estimates too
    split_firmness: float = 0.02  # for a squared second's change to the last greens
    limiting_fill: float = 0.3  # of its storage. An exit link whose mean queue is longer limits what its light sends.
    penalty_memory: float = 120.0  # s. A split cannot answer a queue within its cycle, so it heeds the worst of late.
    cycle_saving: float = 0.03  # of a light's cost: what another cycle must save
    far_cycle: float = 0.8  # more, by the squared logarithm of their ratio, or groups double and halve in turn
    offset_move: float = 0.03  # s a vehicle that it costs to move an offset by a second


TUNING = Tuning()  # Compiled code takes these as constants.

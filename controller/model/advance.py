"""The traffic model: what one second does to a link.

Traffic is a fluid that queues at the stop line. What leaves is the least of what the green can send and what the next
links can receive. A lane serves its vehicles in order, so one that may not go, must give way, or finds its turn
pocket full holds up the rest; the state carries the chance of that along.

A `link` is a LINK record and a `state` is a STATE, both from `links.py`.
"""

from typing import NamedTuple

from controller.arrays import Floats, Records
from controller.compiled import inlined
from controller.model.links import GREEN_SECONDS, YELLOW_SECONDS
from controller.model.permissions import Permissions
from controller.model.physics import CRITICAL_GAP, FREE_FLOW, QUEUE, RESTART, SATURATION_FLOW, START_UP


class Step(NamedTuple):
    sent: float
    capacity: float  # what would have left, had there been a queue
    stopping: float  # the chance that an arrival stops


@inlined
def advance(link: Records, state: Records, arriving: float, green: float, opposing: float, room: float) -> Step:
    """`green` is the share of the lane's traffic that may go, and `opposing` the flow that its yielding turns cross.

    `room` is how many vehicles the next links can take from it.
    """
    queue, step = state.queue, Step(0.0, 0.0, 1.0)
    if green > 0:
        free, first, ready = unhindered(state), state.first, up_to_speed(state) * (1 - state.halts)
        rate = max(link.discharge[min(int(state.running), GREEN_SECONDS - 1)], FREE_FLOW * ready * (1 - queue))
        rate *= (1 - state.halts / 2) * free
        tried = max(0.0, min(queue + arriving * free - state.behind - state.blocked, rate) - first)
        wanted = first + tried * green
        fits = room / wanted if wanted > room else 1.0
        tried *= fits
        state.blocked = min(1.0, state.blocked + tried * (1 - green))
        state.giving_way = give_way(state.giving_way, tried * state.yields, opposing, state.clears)
        state.running, state.first, state.room = state.running + 1, 0.0, min(1.0, 2 * room)
        rolling = green * free * ready * fits * state.entry * max(0.0, 1 - queue)
        step = Step(wanted * fits, rate * green * fits, 1 - rolling)
    state.queue, state.pocket = queue + arriving - step.sent, state.pocket + step.sent
    state.flow = (state.flow + step.sent) / 2
    state.wait = (state.wait + min(1.0, state.queue)) * (1 - green * green)
    return step


@inlined
def cut_off(link: Records, state: Records, kept: float) -> float:
    """A moving queue loses the speed of its first few when its green ends, but for the share `kept`.

    The time to reach speed goes as 1/acceleration, and the time to move a few lengths as its root.
    """
    stopped = min(state.queue, QUEUE) * max(0.0, state.goes - kept) * unhindered(state)
    return stopped * link.stop_cost * link.stop_cost / (4 * START_UP)


@inlined
def clearing(link: Records, state: Records, change: float) -> float:
    """The delay still to come. Each vehicle has to start, and waits for those ahead, and at a red for a `change`."""
    ahead = state.queue / (2 * link.discharge[GREEN_SECONDS - 1])
    return state.queue * (link.stop_cost + ahead + change * (1 - state.goes))


@inlined
def fork(states: Records, first: int, last: int) -> None:
    """These lanes fan out from one, on which their arrivals are `behind`. A full pocket blocks it for all of them."""
    entry, waiting = 1.0, 0.0
    for c in range(first, last):
        entry, waiting = entry * min(1.0, max(0.0, 1 + states[c].pocket)), waiting + states[c].behind
    passing = entry * FREE_FLOW / max(waiting, FREE_FLOW)
    for c in range(first, last):
        state = states[c]
        state.pocket -= passing * state.behind
        state.behind, state.entry = state.behind * (1 - passing), entry


@inlined
def start_green(state: Records, allows: Permissions, c: int, previous: int, stage: int) -> None:
    """A first vehicle that was known to wait for this stage leaves at once."""
    goes, kept = allows.goes[c, stage], allows.keeps[c, previous, stage]
    if goes - kept > RESTART or kept == 0:
        state.running = 0.0
    if kept == 0 or allows.yields[c, stage] < state.yields:
        state.giving_way = 0.0
    freed = min(1.0, allows.adds[c, previous, stage] / (1.001 - state.goes))
    state.blocked, state.clears = state.known * (1 - freed) * (goes > 0), SATURATION_FLOW
    state.goes, state.yields, state.halts = goes, allows.yields[c, stage], allows.halts[c, stage]
    state.first = min(state.queue, state.known * freed)


@inlined
def on_yellow(link: Records, state: Records, kept: float, second: int) -> float:
    """The share of the lane's traffic that goes in this second of a change, through which `kept` stays green."""
    return kept + (state.goes - kept) * (link.yellow[second] if second < YELLOW_SECONDS - 1 else 0.0)


@inlined
def oncoming(state: Records, green: float, coming: float) -> float:
    """A lane's `flow` where those `coming` within the critical gap are known, as a driver who gives way sees them."""
    return green * unhindered(state) * state.room * min(SATURATION_FLOW, (state.queue + coming) / CRITICAL_GAP)


@inlined
def give_way(held: float, turning: float, opposing: float, clears: float) -> float:
    """The chance that a yielding driver blocks the lane, a second after it was `held`, with more now `turning`."""
    no_gap = min(1.0, CRITICAL_GAP * opposing)
    held += turning * no_gap
    return held - held * clears * (1 - no_gap)


@inlined
def opposing_flow(states: Records, opposed: Floats, c: int, stage: int) -> float:
    flow = 0.0
    for other in range(len(states) if states[c].yields > 0.01 else 0):
        flow += opposed[c, stage, other] * states[other].flow
    return flow


@inlined
def unhindered(state: Records) -> float:
    """The chance that the first vehicle is free to go."""
    return max(0.0, 1 - state.blocked - state.giving_way)


@inlined
def up_to_speed(state: Records) -> float:
    return min(1.0, state.running / START_UP)


@inlined
def within_reach(state: Records, coming: float) -> float:
    """The queue and those `coming`, but for any that a full pocket keeps from the line."""
    return state.queue + coming - (1 - state.entry) * (state.behind + coming)

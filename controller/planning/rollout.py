"""One light's model: plays a plan on its queues, second by second, and adds up the delay.

Traffic is a fluid that queues at the stop line. A lane serves its vehicles in order, so one that may not go, or must
give way, holds up the rest; the model carries the chance of that along.
"""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled

HORIZON = 60  # s
_FREE_FLOW = 0.8  # vehicles a second that pass a green where nobody has stopped
_BRAKING = 1.5  # s into a green in which an arrival has already had to slow
_FULL_STOP = 1.5  # vehicles of queue that bring an arrival to rest
_GAP = 3.0  # s that a yielding driver needs
_TURN_BLOCKS = 0.8  # the chance that a driver who waits in the junction holds up the lane
_TURN_CLEARS = 0.4  # a second, with nobody opposing
_PATIENCE = 30.0  # s after which a waiting call counts double
_WALKER = 1.0  # vehicles that a pressed button counts for
_KEEP_PACE = 0.6  # of what another stage would release; the rest would go in lost time
_GAP_OUT = 3  # s
_LEFT = 5.0  # s that a vehicle still queued at the horizon goes on to wait,
_LEFT_BEHIND = 1.0  # and more for each one ahead of it
_FLAT = 0.0
_AHEAD = 1.0
_LOOK = 3.0
_SPILL = 1.0
_END = 60.0
_OVERFILL = 100.0


class Timing(NamedTuple):
    """By stage, in whole seconds."""

    least: Ints
    most: Ints
    run_on: Ints
    change: Ints  # and by the next stage; negative if that may not follow
    latest: Ints  # and by the next stage: s from now by which the safety rules want that change made


class Lanes(NamedTuple):
    """What a light knows of its lanes. The first six are `Permissions`, and the next three `Curves`."""

    goes: Floats
    yields: Floats
    halts: Floats
    adds: Floats
    keeps: Floats
    opposed: Floats
    green: Floats
    yellow: Floats
    stop_cost: Floats
    queue: Floats
    running: Floats  # s since the lane started from rest
    blocked: Floats  # the chance that its first vehicle cannot go
    stalled: Floats  # s for which it has seemed so
    waited: Floats  # s for which its first vehicle has stood
    arrivals: Floats  # by second
    due: Floats
    price: Floats  # by second: what a departure costs further on, s
    worth: Floats  # what a vehicle left at the horizon costs the network, s
    spare: Floats
    allowed: Floats
    room: Floats


class Walks(NamedTuple):
    """By push-button."""

    served: Floats  # by stage
    waited: Floats  # s since it was pressed, or 0
    rate: Floats  # people a second


class Moment(NamedTuple):
    stage: int  # shown, or being changed to
    previous: int
    age: int  # s of green; negative until it starts


class Choice(NamedTuple):
    """The start of a plan. After it, the light is taken to serve each queue in turn."""

    end: int  # s from now until the green ends
    following: int
    green: int  # of the following stage; negative to leave that open too


# The rows of the scratch table, each by lane.
QUEUE, _RUNNING, _BARRED, _WAITING, _FRONT, _FLOW, _WAITED, _CLEARS, _ROOM, _PEOPLE, _PRESSED_FOR = range(11)
SCRATCH_ROWS = 11


@compiled
def weight(t: int) -> float:
    """How much a second counts: fully at first, so that nothing is gained by putting a change off, then less."""
    return min(1.0, max(0.0, (_END - t) / (_END - _FLAT)))


@compiled
def last_way_out(timing: Timing, stage: int) -> int:
    """The stage that follows if this one runs until the safety rules end it."""
    best = 0
    for other in range(len(timing.least)):
        best = other if timing.latest[stage, other] > timing.latest[stage, best] else best
    return best


@compiled
def play(timing: Timing, lanes: Lanes, walks: Walks, now: Moment, choice: Choice, state: Floats, trace: Floats) -> float:
    """The plan's cost, in vehicle-seconds. `trace` gets each lane's departures, and its chance of a stop, by second."""
    stage, previous, age = now
    goes, yields, keeps, arrivals = lanes.goes, lanes.yields, lanes.keeps, lanes.arrivals
    count, last_second = len(goes), lanes.green.shape[1] - 1
    for c in range(count):
        shown = stage if age >= 0 else previous
        red, blocked = 1 - goes[c, shown], lanes.blocked[c] * (goes[c, shown] > 0)
        state[QUEUE, c], state[_RUNNING, c], state[_WAITED, c] = lanes.queue[c], lanes.running[c], lanes.waited[c]
        state[_BARRED, c] = state[_FRONT, c] = blocked * red / (red + 0.5 * yields[c, shown] + 0.01)
        state[_WAITING, c] = blocked - state[_BARRED, c]
        state[_FLOW, c] = goes[c, shown] * (1 - blocked) * min(0.5, lanes.queue[c] + arrivals[c, 0] + arrivals[c, 1])
        state[_ROOM, c] = lanes.room[c]
        state[_CLEARS, c] = min(_TURN_CLEARS, 1.5 / (1 + lanes.stalled[c]))
    for button in range(len(walks.waited)):
        state[_PEOPLE, button], state[_PRESSED_FOR, button] = walks.waited[button] > 0, walks.waited[button]
    cost, changes, way_out = 0.0, 0, last_way_out(timing, choice.following)
    last_moment = timing.latest[choice.following, way_out]
    for t in range(min(HORIZON, int(_END))):
        if age >= timing.least[stage]:
            following = -1
            if changes == 0:
                following = choice.following if t >= choice.end else -1
            elif changes == 1 and t >= last_moment:
                following = way_out
            elif changes > 1 or choice.green < 0 or age >= choice.green:
                due = age >= timing.most[stage] or (changes == 1 and choice.green >= 0)
                following = _next_in_turn(timing, lanes, walks, state, stage, t, due)
                if following >= 0 and changes == 1 and t > timing.latest[stage, following]:
                    following = way_out
            if following >= 0:
                previous, stage, age, changes = stage, following, -timing.change[stage, following], changes + 1
                for c in range(count):
                    state[_FRONT, c] = state[_BARRED, c]
        starting = age == 0 and (t > 0 or changes > 0)
        yellow_for = age + timing.change[previous, stage] - timing.run_on[previous]
        shown = stage if age >= 0 else previous
        delay, left = 0.0, 0.0
        for c in range(count):
            queue, arriving, share, gone = state[QUEUE, c], arrivals[c, t], goes[c, shown], 0.0
            if starting:
                kept, before = keeps[c, previous, stage], goes[c, previous]
                if share - kept > 0.3 or kept == 0:
                    state[_RUNNING, c] = 0.0
                freed = min(1.0, lanes.adds[c, previous, stage] / (1.001 - before))
                gone = min(queue, state[_FRONT, c] * freed)
                state[_BARRED, c] = state[_FRONT, c] * (1 - freed) * (share > 0)
                state[_CLEARS, c] = _TURN_CLEARS
                if kept == 0 or yields[c, stage] < yields[c, previous]:
                    state[_WAITING, c] = 0.0
            elif age < 0 and yellow_for >= 0:
                kept = keeps[c, previous, stage]
                share = kept + (share - kept) * (lanes.yellow[c, yellow_for] if yellow_for < 3 else 0.0)
            stopping = 1.0
            if share > 0:
                running, barred, waiting = state[_RUNNING, c], state[_BARRED, c], state[_WAITING, c]
                moving = max(0.0, 1 - barred - waiting)
                rate = lanes.green[c, min(int(running), last_second)]
                ready = min(1.0, running / _BRAKING) * (1 - lanes.halts[c, shown])
                rate = max(rate, _FREE_FLOW * ready * (1 - queue)) * (1 - 0.5 * lanes.halts[c, shown])
                tried = max(0.0, min(queue + arriving * moving - gone - barred, rate * moving - gone))
                busy = 0.0
                if yields[c, shown] > 0.01:
                    for other in range(count):
                        busy += lanes.opposed[c, shown, other] * state[_FLOW, other]
                    busy = min(1.0, _GAP * busy)
                gone += tried * share
                state[_BARRED, c] = min(1.0, barred + tried * (1 - share))
                waiting += tried * yields[c, shown] * busy * _TURN_BLOCKS - waiting * state[_CLEARS, c] * (1 - busy)
                state[_WAITING, c], state[_RUNNING, c] = waiting, running + 1
                stopping = 1 - share * moving * ready * max(0.0, 1 - queue / _FULL_STOP)
            queue += arriving - gone
            state[QUEUE, c], state[_FLOW, c] = queue, 0.5 * (state[_FLOW, c] + gone)
            # The first vehicle's wait starts again as it leaves, and on a green that it cannot use.
            waited = state[_WAITED, c] = (state[_WAITED, c] + min(1.0, queue)) * (1 - share * share)
            delay += queue + min(1.0, queue) * (waited / _PATIENCE) ** 2
            delay += arriving * stopping * lanes.stop_cost[c] + gone * lanes.price[c, t]
            left += queue * (_LEFT + lanes.worth[c] + _LEFT_BEHIND * queue)
            over = max(0.0, queue - lanes.spare[c])
            delay += _SPILL * over * over / lanes.spare[c]
            trace[c, 2, t] = over / lanes.spare[c]
            room = state[_ROOM, c] + lanes.allowed[c]
            delay += _OVERFILL * max(0.0, gone - max(0.0, room))
            state[_ROOM, c] = max(min(0.0, room), room - gone)
            trace[c, 0, t], trace[c, 1, t] = gone, stopping
        for button in range(len(walks.waited)):
            red = age < 0 or not walks.served[button, stage]
            people = state[_PEOPLE, button] = (state[_PEOPLE, button] + walks.rate[button]) * red
            waited = state[_PRESSED_FOR, button] = (state[_PRESSED_FOR, button] + min(1.0, people)) * red
            delay += _WALKER * people + min(1.0, people) * (waited / _PATIENCE) ** 2
        cost += weight(t) * delay + (weight(t) - weight(t + 1)) * left
        age += 1
    return cost


@compiled
def _next_in_turn(
    timing: Timing, lanes: Lanes, walks: Walks, state: Floats, stage: int, t: int, due: bool
) -> int:
    """The stage to change to, or -1 to stay: a green runs while it keeps pace with what another would release."""
    goes, flowing, held = lanes.goes, 0.0, 0.0
    for c in range(len(goes)):
        queue, most = state[QUEUE, c] + _AHEAD * (goes[c, stage] == 0) * (lanes.due[c, t + 5] - lanes.due[c, t]), _GAP_OUT * lanes.green[c, -1]
        moving = goes[c, stage] * max(0.0, 1 - state[_BARRED, c] - state[_WAITING, c])
        if state[_ROOM, c] < 0.5:
            held += moving
        elif moving > 0:
            coming = lanes.due[c, t + int(_LOOK)] - lanes.due[c, t]
            flowing += min(queue + coming, most) * moving * (1 - lanes.halts[c, stage])
        held += (state[_ROOM, c] >= 0.5) * min(queue, most) * (1 - moving) * (1 + (state[_WAITED, c] / _PATIENCE) ** 2)
    if not due and len(walks.waited) == 0 and flowing >= _KEEP_PACE * held:
        return -1
    best, longest, released = -1, 0.05, 0.0
    for other in range(len(timing.least)):
        if other == stage:
            continue
        queued, at_once = 0.0, 0.0
        for c in range(len(goes)):
            gain = call(lanes, c, stage, other, state[_BARRED, c], state[_WAITING, c])
            if gain > 0 and (due or state[_ROOM, c] >= min(2.0, state[QUEUE, c])):
                gain *= 1 + (state[_WAITED, c] / _PATIENCE) ** 2
                queue = state[QUEUE, c] + _AHEAD * (lanes.due[c, t + 5] - lanes.due[c, t])
                queued += gain * queue
                at_once += gain * min(queue, _GAP_OUT * lanes.green[c, -1])
        for button in range(len(walks.waited)):
            if walks.served[button, other] and state[_PEOPLE, button] > 0.5:
                people = _WALKER * state[_PEOPLE, button] * (1 + (state[_PRESSED_FOR, button] / _PATIENCE) ** 2)
                queued, at_once = queued + people, at_once + people
        if queued > longest:
            best, longest, released = other, queued, at_once
    if best < 0 or (not due and flowing >= _KEEP_PACE * released):
        return -1
    return best if timing.change[stage, best] >= 0 else (stage + 1) % len(timing.least)


@compiled
def call(lanes: Lanes, c: int, stage: int, other: int, barred: float, waiting: float) -> float:
    """How much of a lane's queue another stage would release, and this one does not."""
    new = lanes.adds[c, stage, other]
    protected = max(0.0, lanes.yields[c, stage] - lanes.yields[c, other]) if lanes.goes[c, other] > 0 else 0.0
    head = barred * new / (1.001 - lanes.goes[c, stage]) + waiting * protected / (lanes.yields[c, stage] + 0.001)
    return max(new, head) * lanes.goes[c, other]

"""Plays a plan on one light's links, second by second, and adds up what it costs."""

from controller.arrays import HUGE, Records
from controller.compiled import compiled, inlined
from controller.model.advance import (
    advance,
    clearing,
    cut_off,
    fork,
    on_yellow,
    oncoming,
    opposing_flow,
    start_green,
    unhindered,
    up_to_speed,
    within_reach,
)
from controller.model.links import FORECAST, GREEN_SECONDS, HORIZON
from controller.model.physics import CRITICAL_GAP, CROSSING_FLOW, GAP, OCCUPANTS, SATURATION_FLOW, START_UP, TRACE
from controller.planning.ahead.light import PLACES, Choice, Moment, Scene, Timing
from controller.tuning import TUNING

_GAP_OUT, _NOTICE = int(GAP) + 1, FORECAST - HORIZON  # s of arrivals that keep a green, and the most that call one


@compiled
def play(scene: Scene, now: Moment, choice: Choice, bound: float) -> float:
    """The plan's cost, in vehicle-seconds. It leaves each lane's `departures`, `capacity` and `stopping`.

    The horizon is drawn evenly from the next minute, so that it matters little where in a cycle that ends.
    A plan is given up as soon as its cost passes `bound`.
    """
    timing, stage, previous, age = scene.timing, now.stage, now.previous, now.age
    _begin(scene)
    cost, changes, next_cycle, joins = 0.0, 0, now.next_cycle, -1
    for t in range(HORIZON):
        following = (
            _planned(scene, choice, changes, stage, age, t) if changes == 0 or age >= timing.least[stage] else -1
        )
        if following >= 0 and timing.new_cycle[stage, following]:
            start = t + timing.change[stage, following]
            following, next_cycle = (following, start + now.min_cycle) if start >= next_cycle else (-1, next_cycle)
        if following >= 0:
            for c in range(len(scene.lanes) if age < 0 else 0):  # One ring changes while the other still clears.
                scene.states[c].goes, joins = min(scene.states[c].goes, scene.allows.goes[c, stage]), t - age
            previous, stage, age, changes = stage, following, -timing.change[stage, following], changes + 1
            for c in range(len(scene.lanes)):
                state, kept = scene.states[c], scene.allows.keeps[c, previous, stage]
                state.known, cost = state.blocked, cost + (1 - t / HORIZON) * cut_off(scene.links[c], state, kept)
        for c in range(len(scene.lanes) if t == joins else 0):
            start_green(scene.states[c], scene.allows, c, now.previous, now.stage)
        for c in range(len(scene.lanes) if age == 0 and (t > 0 or changes > 0) else 0):
            start_green(scene.states[c], scene.allows, c, previous, stage)
        _admit(scene, t)
        delay, left = _people_wait(scene, stage, age), 0.0
        yellow_for = age + timing.change[previous, stage] - timing.run_on[previous] if age < 0 else -1
        for c in range(len(scene.lanes)):
            state = scene.states[c]
            green = state.goes
            if yellow_for >= 0 and green > 0:
                green = on_yellow(scene.links[c], state, scene.allows.keeps[c, previous, stage], yellow_for)
            delay += _serve(scene, c, t, stage if age >= 0 else previous, green)
            left += state.queue * scene.lanes[c].terminal_cost + clearing(scene.links[c], state, scene.lanes[c].change)
        cost += (1 - t / HORIZON) * delay + left / HORIZON
        if cost > bound:
            return HUGE
        age += 1
    return cost


@inlined
def _begin(scene: Scene) -> None:
    for c in range(len(scene.lanes)):
        lane, scene.states[c] = scene.lanes[c], scene.observed[c]
        lane.sent = lane.pressing = 0.0
        for k in range(lane.ways):  # One that stands before a full link waits for room, and not for a gap.
            scene.states[c].giving_way *= scene.exits[lane.way[k]].free >= 2
        for k in range(PLACES if lane.transit else 0):
            lane.here[k], lane.leaves[k] = 1.0, 0.0
    for b in range(len(scene.kerbs)):
        scene.crowds[b] = scene.kerbs[b]
    for e in range(len(scene.exits)):
        scene.exits[e].room = scene.exits[e].free


@inlined
def _admit(scene: Scene, t: int) -> None:
    """Let traffic into the turn pockets, and out of the next lights' lanes."""
    first = 0
    while first < len(scene.lanes):
        last = first + scene.lanes[first].width
        if last > first + 1:
            for c in range(first, last):
                scene.states[c].behind += _coming(scene.lanes[c], t, 1)
            fork(scene.states, first, last)
        first = last
    for e in range(len(scene.exits)):
        road = scene.exits[e]
        road.room = min(road.storage, road.room + road.capacity[t])


@inlined
def _serve(scene: Scene, c: int, t: int, shown: int, green: float) -> float:
    """Play one second of one lane, and return its cost."""
    link, state, lane = scene.links[c], scene.states[c], scene.lanes[c]
    arriving, opposing, room, ways = _coming(lane, t, 1), 0.0, 1e9, lane.ways if green > 0 else 0
    if green > 0:
        opposing = opposing_flow(scene.states, scene.allows.opposed, c, shown)
    for k in range(ways):
        room = min(room, max(0.0, scene.exits[lane.way[k]].room) / lane.ratio[k])
    step = advance(link, state, arriving, green, opposing, room)
    for k in range(ways):
        scene.exits[lane.way[k]].room -= lane.ratio[k] * step.sent
    lane.departures[t], lane.capacity[t], lane.stopping[t] = step
    state.flow = oncoming(state, green, step.sent + _coming(lane, t + 1, int(CRITICAL_GAP)))
    cost = state.queue + min(1.0, state.queue) * _impatience(state.wait) + arriving * step.stopping * link.stop_cost
    if lane.spillback_cost > 0:
        fill = min(1.0, state.queue / link.storage)
        cost += lane.spillback_cost * fill * fill * fill
    if lane.transit:
        cost += _transit_wait(link, state, lane, t, green)
    return cost + step.sent * lane.price[t]


@compiled
def _transit_wait(link: Records, state: Records, lane: Records, t: int, green: float) -> float:
    """What this second costs the vehicles with priority, beyond what it costs them as cars."""
    cost, lane.pressing, gone = 0.0, 0.0, lane.departures[t]
    open_road = green * unhindered(state) * up_to_speed(state)
    for k in range(PLACES):
        early = lane.arrives[k] - t
        goes = open_road * min(1.0, max(0.0, 1 + lane.sent - lane.ahead[k], 2 - state.queue - gone))
        weight = lane.extra[k] * lane.here[k]
        if early <= 0:
            cost += weight * (1 - goes)  # No price: the next light will make way for it.
            lane.here[k] *= 1 - goes
        elif early <= 2 * START_UP:  # It brakes, and that costs it twice what it does a car.
            cost += weight * (1 - goes) * link.stop_cost / START_UP
        lane.leaves[k] += lane.here[k]
        near = early <= 2 * (GAP + START_UP) + lane.ahead[k] / SATURATION_FLOW
        lane.pressing += lane.extra[k] * lane.here[k] * near
    lane.sent += gone
    return cost


@inlined
def _people_wait(scene: Scene, stage: int, age: int) -> float:
    delay = 0.0
    for b in range(len(scene.crowds)):
        crowd, walk = scene.crowds[b], age >= 0 and scene.walks[b, stage] > 0
        crowd.people = max(0.0, crowd.people + crowd.rate - CROSSING_FLOW * walk)
        crowd.wait = (crowd.wait + min(1.0, crowd.people)) * (not walk)
        delay += crowd.people + min(1.0, crowd.people) * _impatience(crowd.wait)
    return delay / OCCUPANTS


@inlined
def _coming(lane: Records, t: int, seconds: int) -> float:
    return lane.due[t + seconds] - lane.due[t]


@inlined
def _impatience(wait: float) -> float:
    return wait * wait / (TUNING.patience * TUNING.patience)


@inlined
def _planned(scene: Scene, choice: Choice, changes: int, stage: int, age: int, t: int) -> int:
    """The stage that the plan changes to at this second, or -1."""
    timing = scene.timing
    if changes == 0:
        return choice.following if t >= choice.end else -1
    # The deadlines hold for the second green too. After that, we no longer know them.
    way_out = last_way_out(timing, stage) if changes == 1 else -1
    if changes == 1 and t >= timing.latest[stage, way_out]:
        return way_out
    if changes == 1 and age < choice.green:
        return -1
    following = _next_in_turn(scene, stage, t, age >= timing.most[stage] or (changes == 1 and choice.green >= 0))
    return way_out if following >= 0 and changes == 1 and t > timing.latest[stage, following] else following


@inlined
def last_way_out(timing: Timing, stage: int) -> int:
    """The stage that follows if this one runs until the safety rules end it."""
    best = 0
    for other in range(len(timing.least)):
        best = other if timing.latest[stage, other] > timing.latest[stage, best] else best
    return best


@inlined
def _next_in_turn(scene: Scene, stage: int, t: int, must: bool) -> int:
    """Beyond the choice, a green runs while it keeps up with what the stage with most traffic would release."""
    flowing, held, stages = 0.0, 0.0, len(scene.timing.least)
    for c in range(len(scene.lanes)):
        lane, state = scene.lanes[c], scene.states[c]
        most = GAP * scene.links[c].discharge[GREEN_SECONDS - 1]
        moving = state.goes * unhindered(state) * state.room
        coming = _coming(lane, t, _GAP_OUT if state.goes > 0 else _NOTICE)
        flowing += (min(within_reach(state, coming), most) + lane.pressing) * moving * (1 - state.halts)
        waiting = min(state.queue + coming * (state.goes == 0), most) + lane.pressing
        held += waiting * (1 - moving)
    for b in range(len(scene.crowds)):
        flowing += scene.walks[b, stage] * scene.crowds[b].people
    if not must and len(scene.crowds) == 0 and flowing >= TUNING.keep_up * held:
        return -1  # No other stage can release more than all that is held.
    best, longest, released, first, passes = -1, TRACE, 0.0, -1, scene.timing.passes[stage]
    for other in range(stages):
        queued, at_once = _called(scene, stage, other, t) if other != stage else (0.0, 0.0)
        if queued > longest:
            best, longest, released = other, queued, at_once
        if queued > 0.5 and (first < 0 or passes[other] < passes[first]):
            first = other
    if best < 0 or (not must and flowing >= TUNING.keep_up * released):
        return -1
    if first >= 0 and passes[first] < passes[best]:  # A light that keeps its order passes over nobody.
        best = first
    for ahead in range(stages):  # One that may not follow is reached in the program's order.
        if scene.timing.change[stage, best] < 0:
            best = (stage + 1 + ahead) % stages
    return best


@inlined
def _called(scene: Scene, stage: int, other: int, t: int) -> tuple[float, float]:
    """The traffic that waits for another stage, and what of it would leave in the first seconds."""
    queued, at_once = 0.0, 0.0
    notice = min(int(max(GAP, scene.timing.change[stage, other]) + START_UP), _NOTICE)  # so that they need not brake
    for c in range(len(scene.lanes)):
        lane, state = scene.lanes[c], scene.states[c]
        gain = call(scene, c, stage, other, state.blocked, state.giving_way)
        if gain > 0:
            coming = _coming(lane, t, notice)
            queue = within_reach(state, coming) if state.pocket > 0 else state.queue + coming
            queued += gain * (queue + lane.pressing) * (1 + _impatience(state.wait))
            at_once += gain * (min(queue, GAP * scene.links[c].discharge[GREEN_SECONDS - 1]) + lane.pressing)
    for b in range(len(scene.crowds)):
        crowd = scene.crowds[b]
        if scene.walks[b, other] > scene.walks[b, stage] and crowd.people > 0.5:
            people = crowd.people * (1 + _impatience(crowd.wait))
            queued, at_once = queued + people, at_once + people
    return queued, at_once


@inlined
def call(scene: Scene, c: int, stage: int, other: int, blocked: float, giving_way: float) -> float:
    """How much of a lane's queue another stage would release, and this one does not."""
    allows = scene.allows
    new, yields = allows.adds[c, stage, other], allows.yields[c, stage]
    if new == 0 and yields == 0:
        return 0.0
    protected = max(0.0, yields - allows.yields[c, other])
    first = blocked * new / (1.001 - allows.goes[c, stage]) + giving_way * protected / (yields + 0.001)
    return max(new, first) * allows.goes[c, other]

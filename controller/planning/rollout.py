"""One light's model: plays a plan on its queues, second by second, and adds up the delay.

Traffic is a fluid that queues at the stop line. A lane serves its vehicles in order, so one that may not go, or must
give way, holds up the rest; the model carries the chance of that along.
"""

from controller.arrays import Records
from controller.compiled import compiled, inlined
from controller.estimation.approaches.curves import GREEN_SECONDS, RESTART, UNDER_WAY, YELLOW_SECONDS
from controller.planning.light import HORIZON, PLACES, Choice, Moment, Scene, Timing
from controller.tuning import TUNING

_FREE_FLOW = 0.8  # vehicles a second that pass a green where nobody has stopped
_BRAKING = 1.5  # s into a green in which an arrival has already had to slow
_GAP = 3.0  # s that a yielding driver needs
_HEADWAY = 2.0  # s that a vehicle at the horizon goes on to wait for each one ahead of it
_SLOWING = 4.0  # s before a red in which a heavy vehicle brakes


@compiled
def play(scene: Scene, now: Moment, choice: Choice) -> float:
    """The plan's cost, in vehicle-seconds. It leaves each lane's `departures` and `stopping`.

    The horizon is drawn evenly from the next minute, so that it matters little where in a cycle that ends.
    """
    timing, stage, previous, age = scene.timing, now.stage, now.previous, now.age
    _begin(scene, stage if age >= 0 else previous)
    cost, changes = 0.0, 0
    for t in range(HORIZON):
        following = _planned(scene, choice, changes, stage, age, t) if age >= timing.least[stage] else -1
        if following >= 0:
            previous, stage, age, changes = stage, following, -timing.change[stage, following], changes + 1
            for c in range(len(scene.lanes)):
                scene.lanes[c].known = scene.lanes[c].blocked
                cost += (1 - t / HORIZON) * _second_stop(scene.lanes[c], scene.allows.keeps[c, previous, stage])
        for c in range(len(scene.lanes) if age == 0 and (t > 0 or changes > 0) else 0):
            _release(scene, c, previous, stage)
        delay, left = _people_wait(scene, stage, age), 0.0
        yellow_for = age + timing.change[previous, stage] - timing.run_on[previous] if age < 0 else -1
        for c in range(len(scene.lanes)):
            lane = scene.lanes[c]
            share = lane.goes
            if yellow_for >= 0 and share > 0:
                kept = scene.allows.keeps[c, previous, stage]
                share = kept + (share - kept) * (lane.yellow[yellow_for] if yellow_for < YELLOW_SECONDS - 1 else 0.0)
            delay += _serve(scene, c, t, stage if age >= 0 else previous, share)
            left += lane.queued * (TUNING.terminal_wait + lane.terminal_cost + _HEADWAY / 2 * lane.queued)
        cost += (1 - t / HORIZON) * delay + left / HORIZON
        age += 1
    return cost


@inlined
def _begin(scene: Scene, shown: int) -> None:
    for c in range(len(scene.lanes)):
        lane, goes = scene.lanes[c], scene.allows.goes[c, shown]
        lane.goes, lane.yields, lane.halts = goes, scene.allows.yields[c, shown], scene.allows.halts[c, shown]
        lane.queued, lane.run, lane.wait = lane.queue, lane.running, lane.waited
        # A lane that stands on a green waits for a red movement, or else for a gap or the road ahead.
        stuck = lane.stuck * (goes > 0)
        lane.blocked = lane.known = stuck * (1 - goes) / (1 - goes + 0.5 * lane.yields + 0.01)
        lane.giving_way = stuck - lane.blocked
        lane.clears = min(TUNING.turn_clears, 1.5 / (1 + lane.stalled))  # The longer it has stood, the longer it will.
        lane.sent = lane.pressing = lane.first = 0.0
        for k in range(PLACES if lane.transit else 0):
            lane.here[k], lane.leaves[k] = 1.0, 0.0
        lane.flow = goes * (1 - stuck) * min(0.5, lane.queue + lane.due[2])
    for b in range(len(scene.buttons)):
        button = scene.buttons[b]
        button.people, button.wait = 1.0 * (button.waited > 0), button.waited


@inlined
def _second_stop(lane: Records, kept: float) -> float:
    """What a queue that is under way loses if its green ends."""
    stopped = min(lane.queued, UNDER_WAY) * max(0.0, lane.goes - kept) * _moving(lane)
    return stopped * TUNING.second_stop * max(0.0, lane.stop_cost - TUNING.brisk_stop)


@inlined
def _release(scene: Scene, c: int, previous: int, stage: int) -> None:
    """Start a green. A first vehicle that was known to wait for it leaves at once."""
    lane, allows = scene.lanes[c], scene.allows
    goes, kept = allows.goes[c, stage], allows.keeps[c, previous, stage]
    if goes - kept > RESTART or kept == 0:
        lane.run = 0.0
    if kept == 0 or allows.yields[c, stage] < lane.yields:
        lane.giving_way = 0.0
    freed = min(1.0, allows.adds[c, previous, stage] / (1.001 - lane.goes))
    lane.blocked, lane.clears = lane.known * (1 - freed) * (goes > 0), TUNING.turn_clears
    lane.goes, lane.yields, lane.halts = goes, allows.yields[c, stage], allows.halts[c, stage]
    lane.first = min(lane.queued, lane.known * freed)


@inlined
def _serve(scene: Scene, c: int, t: int, shown: int, share: float) -> float:
    """Play one second of one lane, and return its cost."""
    lane, stopping, gone = scene.lanes[c], 1.0, 0.0
    queue, arriving = lane.queued, lane.due[t + 1] - lane.due[t]
    if share > 0:
        halts, yields, gone, lane.first = lane.halts, lane.yields, lane.first, 0.0
        moving, ready = _moving(lane), min(1.0, lane.run / _BRAKING) * (1 - halts)
        rate = max(lane.green[min(int(lane.run), GREEN_SECONDS - 1)], _FREE_FLOW * ready * (1 - queue))
        tried = max(0.0, min(queue + arriving * moving - lane.blocked, rate * (1 - halts / 2) * moving) - gone)
        busy = _opposition(scene, c, shown) if yields > 0.01 else 0.0
        gone += tried * share
        lane.blocked = min(1.0, lane.blocked + tried * (1 - share))
        lane.giving_way += tried * yields * busy * TUNING.turn_blocks - lane.giving_way * lane.clears * (1 - busy)
        lane.run += 1
        stopping = 1 - share * moving * ready * max(0.0, 1 - queue / TUNING.full_stop)
    queue += arriving - gone
    lane.queued, lane.flow = queue, (lane.flow + gone) / 2
    lane.wait = (lane.wait + min(1.0, queue)) * (1 - share * share)
    lane.departures[t], lane.stopping[t] = gone, stopping
    here = queue + min(1.0, queue) * _impatience(lane.wait) + arriving * stopping * lane.stop_cost
    if lane.transit:
        here += _transit_wait(lane, t, share * _moving(lane) * min(1.0, lane.run / _BRAKING), gone)
    return here + gone * lane.price[t]


@compiled
def _transit_wait(lane: Records, t: int, open_road: float, gone: float) -> float:
    """What this second costs the vehicles with priority, beyond what it costs them as cars."""
    cost, lane.pressing = 0.0, 0.0
    for k in range(PLACES):
        early = lane.arrives[k] - t
        goes = open_road * min(1.0, max(0.0, 1 + lane.sent - lane.ahead[k], 2 - lane.queued - gone))
        weight = lane.extra[k] * lane.here[k]
        if early <= 0:
            cost += weight * (1 - goes)  # No price: the next light will make way for it.
            lane.here[k] *= 1 - goes
        elif early <= _SLOWING:
            cost += weight * (1 - goes) * TUNING.heavy_stop * lane.stop_cost / _SLOWING
        lane.leaves[k] += lane.here[k]
        lane.pressing += lane.extra[k] * lane.here[k] * (early <= _SLOWING + TUNING.notice + _HEADWAY * lane.ahead[k])
    lane.sent += gone
    return cost


@inlined
def _opposition(scene: Scene, c: int, shown: int) -> float:
    """The chance that a yielding driver finds no gap."""
    flow = 0.0
    for other in range(len(scene.lanes)):
        flow += scene.allows.opposed[c, shown, other] * scene.lanes[other].flow
    return min(1.0, _GAP * flow)


@inlined
def _people_wait(scene: Scene, stage: int, age: int) -> float:
    delay = 0.0
    for b in range(len(scene.buttons)):
        button, red = scene.buttons[b], age < 0 or not scene.walks[b, stage]
        button.people = (button.people + button.rate) * red
        button.wait = (button.wait + min(1.0, button.people)) * red
        delay += button.people + min(1.0, button.people) * _impatience(button.wait)
    return delay


@inlined
def _moving(lane: Records) -> float:
    return max(0.0, 1 - lane.blocked - lane.giving_way)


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
        lane, goes = scene.lanes[c], scene.lanes[c].goes
        moving, most = goes * _moving(lane), TUNING.gap_out * lane.green[GREEN_SECONDS - 1]
        coming = lane.due[t + (TUNING.gap_out if goes > 0 else TUNING.notice)] - lane.due[t]
        flowing += (min(lane.queued + coming, most) + lane.pressing) * moving * (1 - lane.halts)
        waiting = min(lane.queued + coming * (goes == 0), most) + lane.pressing
        held += waiting * (1 - moving) * (1 + _impatience(lane.wait))
    if not must and len(scene.buttons) == 0 and flowing >= TUNING.keep_up * held:
        return -1  # No other stage can release more than all that is held.
    best, longest, released = -1, 0.05, 0.0
    for other in range(stages):
        queued, at_once = _called(scene, stage, other, t) if other != stage else (0.0, 0.0)
        if queued > longest:
            best, longest, released = other, queued, at_once
    if best < 0 or (not must and flowing >= TUNING.keep_up * released):
        return -1
    for ahead in range(stages):  # One that may not follow is reached in the program's order.
        if scene.timing.change[stage, best] < 0:
            best = (stage + 1 + ahead) % stages
    return best


@inlined
def _called(scene: Scene, stage: int, other: int, t: int) -> tuple[float, float]:
    """The traffic that waits for another stage, and what of it would leave in the first seconds."""
    queued, at_once = 0.0, 0.0
    for c in range(len(scene.lanes)):
        lane = scene.lanes[c]
        gain = call(scene, c, stage, other, lane.blocked, lane.giving_way) * (1 + _impatience(lane.wait))
        if gain > 0:
            queue = lane.queued + lane.due[t + TUNING.notice] - lane.due[t]
            queued += gain * (queue + lane.pressing)
            at_once += gain * (min(queue, TUNING.gap_out * lane.green[GREEN_SECONDS - 1]) + lane.pressing)
    for b in range(len(scene.buttons)):
        button = scene.buttons[b]
        if scene.walks[b, other] and button.people > 0.5:
            people = button.people * (1 + _impatience(button.wait))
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

"""One light's choice: which plans to play, and the best of them."""

from controller.arrays import Floats, Ints
from controller.compiled import compiled, inlined
from controller.estimation.permissions import Permissions
from controller.planning.light import HORIZON, Choice, Moment, Scene, Timing
from controller.planning.rollout import call, last_way_out, play

_ENDS = (0, 1, 2, 4, 7, 11, 16, 23, 33, HORIZON)  # s after the earliest end of this green,
_LENGTHS = (0, 2, 5, 9, 14, 20, 28)  # and beyond the minimum of the next
_CANDIDATES = 3  # stages that are tried as the next
_SOON = 20  # s in which arrivals, or a deadline, make a stage a candidate
_CALL = 0.3  # vehicles. Less than this is only a chance of one.
_PROMPT = 0.5  # vehicle-seconds. A light that changes early is free again early, for what it cannot yet see.
_DEAR = 15.0  # s. At such a price, a stage is worth trying just to stop a road.
_NEVER = 1e30


@compiled
def choose_all(network: Scene, bounds: Ints, moments: Ints, due: Ints, choices: Ints, calls: Floats) -> None:
    """Each light that is `due` plans on its own rows alone: `bounds` has its first stage, lane and button."""
    times, allows = network.timing, network.allows
    for light in due:
        first, last = bounds[light], bounds[light + 1]
        s, c, b = slice(first[0], last[0]), slice(first[1], last[1]), slice(first[2], last[2])
        scene = Scene(
            Timing(times.least[s], times.most[s], times.run_on[s], times.change[s], times.latest[s]),
            Permissions(
                allows.goes[c], allows.yields[c], allows.halts[c], allows.adds[c], allows.keeps[c], allows.opposed[c]
            ),
            network.lanes[c],
            network.buttons[b],
            network.walks[b],
        )
        best = _choose(scene, Moment(moments[light, 0], moments[light, 1], moments[light, 2]), calls[s])
        choices[light, 0], choices[light, 1] = best.end, best.following


@inlined
def _choose(scene: Scene, now: Moment, calls: Floats) -> Choice:
    """The best plan found. The lanes are left as that plan plays."""
    timing, stage = scene.timing, now.stage
    earliest = max(0, timing.least[stage] - now.age)
    _weigh_calls(scene, stage, earliest, calls)
    loudest = calls[_largest(calls)]
    latest = max(earliest, timing.most[stage] - now.age) if loudest > 1 else HORIZON
    way_out = last_way_out(timing, stage)
    if timing.latest[stage, way_out] < _SOON:
        calls[way_out] = loudest + 1

    soon = later = Choice(HORIZON, stage, -1)
    soon_cost = later_cost = _NEVER
    for rank in range(_CANDIDATES):
        following = _largest(calls)
        if calls[following] <= 0.02:
            break
        calls[following] = 0.0
        last, settled = min(latest, max(earliest, timing.latest[stage, following])), later.end
        for extension in _ENDS:
            choice = Choice(min(earliest + extension, last), following, -1)
            # The stage with the most traffic tries every end; the others only the earliest, and the best so far.
            if rank == 0 or choice.end in (earliest, min(settled, last)):
                cost = play(scene, now, choice)
                if choice.end == earliest and cost < soon_cost:
                    soon, soon_cost = choice, cost
                elif choice.end > earliest and cost < later_cost:
                    later, later_cost = choice, cost
            if choice.end == last:
                break
    if loudest > _CALL:
        soon, soon_cost = _polish(scene, now, soon, soon_cost)
        later, later_cost = _polish(scene, now, later, later_cost)
    best = soon if soon_cost - later_cost < (_PROMPT if loudest > _CALL else -_PROMPT) else later
    play(scene, now, best)
    return best


@inlined
def _polish(scene: Scene, now: Moment, best: Choice, lowest: float) -> tuple[Choice, float]:
    """Try other lengths for the following green."""
    for extension in _LENGTHS:
        choice = Choice(best.end, best.following, scene.timing.least[best.following] + extension)
        if choice.end >= HORIZON or choice.green > scene.timing.most[best.following]:
            break
        cost = play(scene, now, choice)
        if cost < lowest:
            best, lowest = choice, cost
    return best, lowest


@inlined
def _weigh_calls(scene: Scene, stage: int, earliest: int, calls: Floats) -> None:
    """By stage that may follow, the traffic that it would release soon."""
    timing, goes, stages = scene.timing, scene.allows.goes, len(calls)
    for other in range(stages):
        calls[other] = 0.0
        for b in range(len(scene.buttons)):
            calls[other] += 2 * scene.walks[b, other] * (scene.buttons[b].waited > 0)
    for c in range(len(scene.lanes)):
        lane = scene.lanes[c]
        vehicles = lane.queue * (1 + lane.waited / _SOON)
        for t in range(1, _SOON + 1):
            vehicles += lane.due[t] / _SOON
        for k in range(len(lane.extra)):
            vehicles += lane.extra[k] * (lane.arrives[k] < _SOON)
        for other in range(stages):
            calls[other] += vehicles * call(scene, c, stage, other, lane.blocked, max(0.2, lane.blocked))
            if lane.allowed < 1 or lane.price[0] > _DEAR:
                calls[other] += 0.1 * max(0.0, goes[c, stage] - goes[c, other])
    calls[stage] = 0.0
    # A stage that may not follow lends its call to the one that leads there.
    way_out = last_way_out(timing, stage)
    for other in range(stages):
        if other != way_out and timing.latest[stage, other] < earliest:
            calls[way_out], calls[other] = max(calls[way_out], calls[other]), 0.0


@inlined
def _largest(values: Floats) -> int:
    best = 0
    for k in range(len(values)):
        best = k if values[k] > values[best] else best
    return best

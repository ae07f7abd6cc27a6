"""One light's choice: which plans to play, and the best of them."""

import numpy as np

from controller.arrays import Floats, Records
from controller.compiled import compiled, inlined
from controller.model.permissions import Permissions
from controller.planning.light import HORIZON, Choice, Moment, Scene, Timing
from controller.planning.rollout import call, last_way_out, play
from controller.tuning import TUNING

_ENDS = np.array([0, 1, 2, 4, 7, 11, 16, 23, 33, HORIZON])  # s after the earliest end of this green,
_LENGTHS = np.array([0, 2, 5, 9, 14, 20, 28])  # and beyond the minimum of the next
_CANDIDATES, _FAR_CANDIDATES = 3, 1  # stages that are tried as the next,
_NEAR = 1  # when the green could end within so many seconds, and when it could not
_IN_TURN = 5  # searches, over which every end is tried
_CLEAR, _CLEAR_SHARE = 5.0, 0.12  # vehicle-seconds, and a share of the cost: a lead that polish will hardly undo
_WORSE = 0.03  # of the cost
_SOON = 20  # s in which arrivals, or a deadline, make a stage a candidate
_CALL = 0.3  # vehicles. Less than this is only a chance of one.
_NEVER = 1e30


@compiled
def choose_all(network: Scene, lights: Records, calls: Floats) -> None:
    """Each light that is due plans on its own rows alone."""
    times, allows = network.timing, network.allows
    for number in range(len(lights)):
        light = lights[number]
        if not light.due:
            continue
        s, c = slice(light.first_stage, light.last_stage), slice(light.first_lane, light.last_lane)
        b = slice(light.first_button, light.last_button)
        scene = Scene(
            Timing(times.least[s], times.most[s], times.run_on[s], times.change[s], times.latest[s]),
            Permissions(
                allows.goes[c], allows.yields[c], allows.halts[c], allows.adds[c], allows.keeps[c], allows.opposed[c]
            ),
            network.lanes[c],
            network.buttons[b],
            network.walks[b],
        )
        _choose(scene, light, calls)


@inlined
def _choose(scene: Scene, light: Records, calls: Floats) -> None:
    """Ending the green as soon as it may, against ending it later. The lanes are left as the better plan plays.

    The search goes on from where the last one stopped, and is thorough only when the light could change just now.
    """
    timing, now, stage = scene.timing, Moment(light.stage, light.previous, light.age), light.stage
    earliest = max(0, timing.least[stage] - now.age)
    _weigh_calls(scene, stage, earliest, calls)
    loudest = calls[_largest(calls, len(timing.least))]
    latest = max(earliest, timing.most[stage] - now.age) if loudest > 1 else HORIZON
    way_out = last_way_out(timing, stage)
    if timing.latest[stage, way_out] < _SOON:
        calls[way_out] = loudest + 1

    soon = later = Choice(HORIZON, stage, -1)
    soon_cost = later_cost = _NEVER
    played = Choice(-1, -1, -1)
    # The loops stay here: each further function that calls `play` takes half a second to compile.
    for rank in range(_CANDIDATES if earliest <= _NEAR else _FAR_CANDIDATES):
        following = _largest(calls, len(timing.least))
        if calls[following] <= 0.02:
            break
        calls[following] = 0.0
        last, settled = min(latest, max(earliest, timing.latest[stage, following])), later.end
        for second_look in (False, True):
            for place in range(len(_ENDS)):
                choice = Choice(min(earliest + _ENDS[place], last), following, -1)
                # The stage with the most traffic seeks the best end; the others try the earliest, and the best so far.
                sought = rank == 0 and _promising(light, earliest, place, choice.end == last)
                at_first = sought or place == 0 or (rank > 0 and choice.end == min(settled, last))
                if at_first != second_look:
                    cost, played = play(scene, now, choice), choice
                    if place == 0 and cost < soon_cost:
                        soon, soon_cost = choice, cost
                    elif place > 0 and cost < later_cost:
                        later, later_cost = choice, cost
                if choice.end == last:
                    break
            # A change cannot be taken back, so every other end is tried first.
            if rank > 0 or earliest > 0 or soon_cost > later_cost + _CLEAR:
                break
    close = abs(soon_cost - later_cost) < _CLEAR + _CLEAR_SHARE * abs(soon_cost)
    if loudest > _CALL and earliest == 0 and close:
        soon, soon_cost = _polish(scene, now, soon, soon_cost)
        later, later_cost = _polish(scene, now, later, later_cost)
        played = Choice(-1, -1, -1)
    best = (
        soon if soon_cost - later_cost < (TUNING.early_change if loudest > _CALL else -TUNING.early_change) else later
    )
    if best.end != played.end or best.following != played.following:
        play(scene, now, best)
    light.end, light.following, light.green = best
    light.hint, light.searches = later.end * (later.end < HORIZON or later_cost < _NEVER), light.searches + 1


@inlined
def _promising(light: Records, earliest: int, place: int, final: bool) -> bool:
    """The ends to either side of the last best one, and a few others in turn."""
    if (place + light.searches) % _IN_TURN == 0:
        return True
    wanted = max(1, light.hint - earliest)
    if earliest > _NEAR:  # Only the neighbours will go by this plan.
        return _ENDS[max(0, place - 1)] < wanted and (final or wanted <= _ENDS[place])
    return _ENDS[max(0, place - 1)] <= wanted and (final or wanted <= _ENDS[min(place + 1, len(_ENDS) - 1)])


@inlined
def _polish(scene: Scene, now: Moment, best: Choice, lowest: float) -> tuple[Choice, float]:
    """Try other lengths for the following green, until they have grown clearly worse."""
    least = _NEVER
    for place in range(len(_LENGTHS)):
        choice = Choice(best.end, best.following, scene.timing.least[best.following] + _LENGTHS[place])
        if choice.end >= HORIZON or choice.green > scene.timing.most[best.following]:
            break
        cost = play(scene, now, choice)
        if cost < lowest:
            best, lowest = choice, cost
        if cost > least + _WORSE * abs(least):
            break
        least = min(least, cost)
    return best, lowest


@inlined
def _weigh_calls(scene: Scene, stage: int, earliest: int, calls: Floats) -> None:
    """By stage that may follow, the traffic that it would release soon."""
    timing, goes, stages = scene.timing, scene.allows.goes, len(scene.timing.least)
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
            calls[other] += vehicles * call(scene, c, stage, other, lane.stuck, max(0.2, lane.stuck))
            if lane.price[0] > TUNING.dear_price:
                calls[other] += 0.1 * max(0.0, goes[c, stage] - goes[c, other])
    calls[stage] = 0.0
    # A stage that may not follow lends its call to the one that leads there.
    way_out = last_way_out(timing, stage)
    for other in range(stages):
        if other != way_out and timing.latest[stage, other] < earliest:
            calls[way_out], calls[other] = max(calls[way_out], calls[other]), 0.0


@inlined
def _largest(values: Floats, count: int) -> int:
    best = 0
    for k in range(count):
        best = k if values[k] > values[best] else best
    return best

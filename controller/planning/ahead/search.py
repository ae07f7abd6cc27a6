"""One light's choice: which plans to play, and the best of them."""

import numpy as np

from controller.arrays import HUGE, Floats, Ints, Records
from controller.compiled import compiled, inlined
from controller.model.links import HORIZON
from controller.model.permissions import Permissions
from controller.model.physics import TRACE
from controller.planning.ahead.light import Choice, Moment, Scene, Timing
from controller.planning.ahead.rollout import call, last_way_out, play

_ENDS = np.array([0, 1, 2, 4, 7, 11, 16, 23, 33, HORIZON])  # s beyond a green's earliest end
_CANDIDATES = 3  # stages that are tried as the next, when the green could end within a second
_IN_TURN = 5  # searches, over which every end is tried
_CLEAR, _CLEAR_SHARE = 5.0, 0.12  # vehicle-seconds, and a share of the cost: a lead that polish will hardly undo
_UNPLAYED = Choice(-1, -1, -1)
_SOON = HORIZON // 3  # s in which arrivals, or a deadline, make a stage a candidate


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
            Timing(
                times.least[s],
                times.most[s],
                times.run_on[s],
                times.change[s],
                times.latest[s],
                times.passes[s],
                times.new_cycle[s],
                times.lead[s],
            ),
            Permissions(
                allows.goes[c], allows.yields[c], allows.halts[c], allows.adds[c], allows.keeps[c], allows.opposed[c]
            ),
            network.links[c],
            network.observed[c],
            network.states[c],
            network.lanes[c],
            network.exits[light.first_exit : light.last_exit],
            network.kerbs[b],
            network.crowds[b],
            network.walks[b],
        )
        _choose(scene, light, calls)


@inlined
def _choose(scene: Scene, light: Records, calls: Floats) -> None:
    """Ending the green as soon as it may, against ending it later. The lanes are left as the better plan plays.

    The search goes on from where the last one stopped, and is thorough only when the light could change just now.
    """
    timing, stage = scene.timing, light.stage
    now = Moment(stage, light.previous, light.age, light.next_cycle, light.min_cycle)
    earliest = max(
        0, timing.least[stage] - now.age - timing.lead[stage, _largest(timing.lead[stage], len(timing.least))]
    )
    _weigh_calls(scene, stage, earliest, calls)
    loudest = calls[_largest(calls, len(timing.least))]
    latest = max(earliest, timing.most[stage] - now.age) if loudest > 1 else HORIZON
    way_out = last_way_out(timing, stage)
    if timing.latest[stage, way_out] < _SOON:
        calls[way_out] = loudest + 1

    soon = later = Choice(HORIZON, stage, -1)
    soon_cost = later_cost = HUGE
    played = _UNPLAYED
    # The loops stay here: each further function that calls `play` takes half a second to compile.
    for rank in range(_CANDIDATES if earliest <= 1 else 1):
        following = _largest(calls, len(timing.least))
        if calls[following] <= TRACE:
            break
        calls[following] = 0.0
        first = max(0, timing.least[stage] - now.age - timing.lead[stage, following])
        last, settled = max(first, min(latest, timing.latest[stage, following])), later.end
        for second_look in (False, True):
            for place in range(len(_ENDS)):
                choice = Choice(min(first + _ENDS[place], last), following, -1)
                # The stage with the most traffic seeks the best end; the others try the earliest, and the best so far.
                sought = rank == 0 and _promising(light, first, place, choice.end == last)
                at_first = sought or place == 0 or (rank > 0 and choice.end == min(settled, last))
                if at_first != second_look:
                    cost, played = play(scene, now, choice, _bound(later_cost if place else soon_cost)), choice
                    if place == 0 and cost < soon_cost:
                        soon, soon_cost = choice, cost
                    elif place > 0 and cost < later_cost:
                        later, later_cost = choice, cost
                if choice.end == last:
                    break
            # A change cannot be taken back, so every other end is tried first.
            if rank > 0 or first > 0 or soon_cost > later_cost + _CLEAR:
                break
    close, called = abs(soon_cost - later_cost) < _CLEAR + _CLEAR_SHARE * abs(soon_cost), loudest > 1 / 3
    if called and earliest == 0 and close:
        soon, soon_cost = _polish(scene, now, soon, soon_cost)
        later, later_cost = _polish(scene, now, later, later_cost)
        played = _UNPLAYED
    # With only a chance of a call, a change has to gain something.
    best = soon if soon_cost - later_cost < (TRACE if called else -0.5) else later
    if best.end != played.end or best.following != played.following:
        play(scene, now, best, HUGE)
    light.end, light.following, light.green = best
    light.hint, light.searches = later.end * (later.end < HORIZON or later_cost < HUGE), light.searches + 1


@inlined
def _bound(to_beat: float) -> float:
    """Prices may be negative, so a cost can still fall a little."""
    return max(to_beat, 0.0) + _CLEAR


@inlined
def _promising(light: Records, earliest: int, place: int, final: bool) -> bool:
    """The ends to either side of the last best one, and a few others in turn."""
    if (place + light.searches) % _IN_TURN == 0:
        return True
    wanted = max(1, light.hint - earliest)
    if earliest > 1:  # Only the neighbours will go by this plan.
        return _ENDS[max(0, place - 1)] < wanted and (final or wanted <= _ENDS[place])
    return _ENDS[max(0, place - 1)] <= wanted and (final or wanted <= _ENDS[min(place + 1, len(_ENDS) - 1)])


@inlined
def _polish(scene: Scene, now: Moment, best: Choice, lowest: float) -> tuple[Choice, float]:
    """Try other lengths for the following green, until they have grown clearly worse."""
    least = HUGE
    for place in range(1, len(_ENDS) - 1):
        choice = Choice(best.end, best.following, scene.timing.least[best.following] + _ENDS[place] * (place > 1))
        if choice.end >= HORIZON or choice.green > scene.timing.most[best.following]:
            break
        worse = least + _CLEAR_SHARE / 4 * abs(least)
        cost = play(scene, now, choice, _bound(worse))
        if cost < lowest:
            best, lowest = choice, cost
        if cost > worse:
            break
        least = min(least, cost)
    return best, lowest


@inlined
def _weigh_calls(scene: Scene, stage: int, earliest: int, calls: Floats) -> None:
    """By stage that may follow, the traffic that it would release soon."""
    timing, goes, stages = scene.timing, scene.allows.goes, len(scene.timing.least)
    for other in range(stages):
        calls[other] = 0.0
        for b in range(len(scene.kerbs)):
            calls[other] += 2 * scene.walks[b, other] * scene.kerbs[b].people
    for c in range(len(scene.lanes)):
        lane, state = scene.lanes[c], scene.observed[c]
        vehicles, stuck = state.queue * (1 + state.wait / _SOON), state.blocked + state.giving_way
        for t in range(1, _SOON + 1):
            vehicles += lane.due[t] / _SOON
        for k in range(len(lane.extra)):
            vehicles += lane.extra[k] * (lane.arrives[k] < _SOON)
        for other in range(stages):
            calls[other] += vehicles * call(scene, c, stage, other, stuck, max(0.2, stuck))
            if lane.price[0] > _SOON:  # A stage may be worth running just to stop this road.
                calls[other] += 0.1 * max(0.0, goes[c, stage] - goes[c, other])
    calls[stage] = 0.0
    # A stage that may not follow lends its call to the one that leads there. In order, that is the one that is called.
    way_out = called = last_way_out(timing, stage)
    for other in range(stages):
        called = other if timing.latest[stage, other] >= earliest and calls[other] > calls[called] else called
    for other in range(stages):
        if other != way_out and timing.latest[stage, other] < earliest:
            lent = called if timing.passes[stage, other] > 0 else way_out
            calls[lent], calls[other] = max(calls[lent], calls[other]), 0.0


@inlined
def _largest(values: Floats | Ints, count: int) -> int:
    best = 0
    for k in range(count):
        best = k if values[k] > values[best] else best
    return best

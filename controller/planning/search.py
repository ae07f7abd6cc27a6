"""One light's choice: which plans to play, and the best of them."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled
from controller.planning.rollout import HORIZON, SCRATCH_ROWS, Choice, Lanes, Moment, Timing, Walks, call, last_way_out, play

_EXTENSIONS = (0, 1, 2, 4, 7, 11, 16, 23, 33, HORIZON)  # s beyond a minimum green
_SECOND = (0, 2, 5, 9, 14, 20, 28)
_CANDIDATES = 3.0  # stages that are tried as the next
_PROMPT = 0.5
_FAINT = 0.3
_TWO = 1.0


@compiled
def choose(timing: Timing, lanes: Lanes, walks: Walks, now: Moment, state: Floats, calls: Floats, trace: Floats) -> Choice:
    """The best plan found. `trace` is left as that plan plays."""
    stage = now.stage
    earliest = max(0, timing.least[stage] - now.age)
    _calls(timing, lanes, walks, stage, calls)
    latest = max(earliest, timing.most[stage] - now.age) if calls[_largest(calls)] > 1 else HORIZON
    called = calls[_largest(calls)] > _FAINT
    way_out = last_way_out(timing, stage)
    for other in range(len(timing.least)):
        if timing.latest[stage, other] < earliest and other != way_out:
            calls[way_out] = max(calls[way_out], calls[other])
            calls[other] = 0.0
    if timing.latest[stage, way_out] < 25:
        calls[way_out] += 1000.0
    # The best plan that ends the green at once, and the best that does not, get the same polish.
    soon = later = Choice(HORIZON, stage, -1)
    soon_cost = later_cost = np.inf
    for rank in range(int(_CANDIDATES)):
        following = _largest(calls)
        if calls[following] <= 0.02:
            break
        calls[following], settled = 0.0, later.end
        last = min(latest, max(earliest, timing.latest[stage, following]))
        for extension in _EXTENSIONS:
            choice = Choice(min(earliest + extension, last), following, -1)
            # The stage with the most traffic tries every end; the others only the earliest, and the best so far.
            if rank == 0 or choice.end == earliest or choice.end == min(settled, last):
                cost = play(timing, lanes, walks, now, choice, state, trace)
                if choice.end == earliest and cost < soon_cost:
                    soon, soon_cost = choice, cost
                elif choice.end > earliest and cost < later_cost:
                    later, later_cost = choice, cost
            if choice.end == last:
                break
    if _TWO > 0 and called:
        soon, soon_cost = _polish(timing, lanes, walks, now, soon, soon_cost, state, trace)
        later, later_cost = _polish(timing, lanes, walks, now, later, later_cost, state, trace)
    best = soon if soon_cost - (_PROMPT if called else -_PROMPT) < later_cost else later
    play(timing, lanes, walks, now, best, state, trace)
    return best


@compiled
def _polish(
    timing: Timing, lanes: Lanes, walks: Walks, now: Moment, best: Choice, lowest: float, state: Floats, trace: Floats
) -> tuple[Choice, float]:
    """Try other lengths for the following green."""
    if best.end < HORIZON:
        for extension in _SECOND:
            green = timing.least[best.following] + extension
            if green > timing.most[best.following]:
                break
            choice = Choice(best.end, best.following, green)
            cost = play(timing, lanes, walks, now, choice, state, trace)
            if cost < lowest:
                best, lowest = choice, cost
    return best, lowest


@compiled
def _calls(timing: Timing, lanes: Lanes, walks: Walks, stage: int, calls: Floats) -> None:
    """By stage that may follow, the traffic that it would release soon."""
    stages = len(timing.least)
    for other in range(len(calls)):
        calls[other] = 0.0
    for c in range(len(lanes.queue)):
        vehicles = lanes.queue[c] * (1 + lanes.waited[c] / 30)
        for t in range(20):
            vehicles += lanes.arrivals[c, t] * (1 - t / 20)
        for other in range(stages):
            if lanes.allowed[c] < 1 or lanes.price[c, 0] > 15:
                calls[other] += 0.1 * max(0.0, lanes.goes[c, stage] - lanes.goes[c, other])
            calls[other] += vehicles * call(lanes, c, stage, other, lanes.blocked[c], max(0.2, lanes.blocked[c]))
    for button in range(len(walks.waited)):
        for other in range(stages):
            calls[other] += 2 * walks.served[button, other] * (walks.waited[button] > 0)
    calls[stage] = 0.0
    for other in range(stages):
        if timing.change[stage, other] < 0:  # The way there is through the program's next stage.
            calls[(stage + 1) % stages] = max(calls[(stage + 1) % stages], calls[other])
            calls[other] = 0.0


@compiled
def _largest(values: Floats) -> int:
    best = 0
    for k in range(len(values)):
        best = k if values[k] > values[best] else best
    return best


@compiled
def choose_all(
    timing: Timing, lanes: Lanes, walks: Walks, moments: Ints, bounds: Ints, due: Ints, choices: Ints, trace: Floats, state: Floats, calls: Floats
) -> None:
    """Each light that is `due` plans on its own rows: `bounds` has its first stage, cell and button."""
    for light in due:
        s, c, b = (slice(bounds[light, 0], bounds[light + 1, 0]), slice(bounds[light, 1], bounds[light + 1, 1]), slice(bounds[light, 2], bounds[light + 1, 2]))
        own = Lanes(
            lanes.goes[c], lanes.yields[c], lanes.halts[c], lanes.adds[c], lanes.keeps[c], lanes.opposed[c], lanes.green[c],
            lanes.yellow[c], lanes.stop_cost[c], lanes.queue[c], lanes.running[c], lanes.blocked[c], lanes.stalled[c],
            lanes.waited[c], lanes.arrivals[c], lanes.due[c], lanes.price[c], lanes.worth[c], lanes.spare[c], lanes.allowed[c], lanes.room[c],
        )  # fmt: skip
        times = Timing(timing.least[s], timing.most[s], timing.run_on[s], timing.change[s], timing.latest[s])
        now = Moment(moments[light, 0], moments[light, 1], moments[light, 2])
        best = choose(times, own, Walks(walks.served[b], walks.waited[b], walks.rate[b]), now, state, calls, trace[c])
        choices[light, 0], choices[light, 1] = best.end, best.following

"""Each light's routine around its search: deciding whether to plan, and asking for a change."""

import numpy as np

from controller.arrays import Bools, Floats, Ints, Records
from controller.compiled import compiled
from controller.model.links import FORECAST, HORIZON
from controller.network import NEAR
from controller.planning.ahead.light import Timing
from controller.tuning import TUNING

_SELDOM = 3  # s between the plans of a light that cannot act yet. One whose green ends so soon plans each second.


@compiled
def schedule(
    lights: Records,
    timing: Timing,
    min_green: Floats,
    stages: Ints,
    previous: Ints,
    green: Bools,
    elapsed: Floats,
    deadlines: Floats,
    soonest: Floats,
    kerbs: Records,
    now: float,
    passed: int,
) -> None:
    """Bring each light's moment and plan up to date, `passed` whole seconds on, and say whether it plans."""
    for number in range(len(lights)):
        light, stage, age = lights[number], stages[number], int(elapsed[number] + 0.5)
        free = green[number] and elapsed[number] + 1e-6 >= min_green[stage]
        if free:
            age = max(age, timing.least[stage])
        elif not green[number]:
            age = min(-1, age - timing.change[previous[number], stage - light.first_stage])
        for place in range(timing.lead.shape[1]):
            wait = int(np.ceil(soonest[number, place] - 1e-6)) if len(soonest) else -1
            timing.lead[stage, place], free = (timing.least[stage] - age - wait) * (wait >= 0), free or wait == 0
        light.end, light.hint = light.end - passed, light.hint - passed
        if light.stage != stage - light.first_stage:
            light.hint = light.green - age if light.green >= 0 else 0
        light.stage, light.previous, light.age = stage - light.first_stage, previous[number] - light.first_stage, age
        urgent = light.end <= _SELDOM
        for b in range(light.first_button, light.last_button):
            urgent = urgent or kerbs[b].wait > 0
        light.due = now + 1e-6 >= light.planned + ((0 if urgent else _SELDOM - 1) if free else _SELDOM)
        if light.due:
            light.planned = now
            for own in range(light.first_stage, light.last_stage):
                for place in range(deadlines.shape[1]):
                    timing.latest[own, place] = np.floor(min(max(deadlines[own, place], -1e6), 1e6) + 1e-6)


@compiled
def begin(lanes: Records, due: Bools, penalties: Floats, in_range: Floats, unseen: Floats, arrivals: Floats) -> None:
    """The prices and arrivals of the lanes that are due to plan, before they hear from their neighbours."""
    for c in range(len(lanes)):
        for t in range(FORECAST if due[c] else 0):
            arrivals[c, t] = in_range[c, t] + unseen[c, t]
        penalty = penalties[c]
        for t in range(HORIZON if due[c] else 0):  # It fades, as the queue that it is for may clear.
            lanes[c].price[t], penalty = penalty, penalty * np.exp(-1 / TUNING.penalty_lasts)


@compiled
def expect(lanes: Records, due: Bools, arrivals: Floats) -> None:
    for c in range(len(lanes)):
        lane, so_far = lanes[c], 0.0
        for t in range(FORECAST if due[c] else 0):
            lane.due[t + 1] = so_far = so_far + arrivals[c, t]


@compiled
def wish(
    lights: Records, states: Records, goes: Floats, adds: Floats, halted: Floats, priority: Floats, leave: Bools
) -> None:
    """The planned stage comes first. The others tell the guard where somebody waits.

    `priority` comes with each stage's pressed buttons.
    """
    for number in range(len(lights)):
        light, waiting = lights[number], False
        for stage in range(light.first_stage, light.last_stage):
            calls = priority[stage]
            for c in range(light.first_lane, light.last_lane):
                if halted[NEAR, c] > 0 and (
                    goes[c, light.stage] <= 0.5 or states[c].blocked + states[c].giving_way > 0
                ):
                    calls += adds[c, light.stage, stage - light.first_stage] * halted[NEAR, c]
            priority[stage], waiting = calls / (1 + calls), waiting or calls > 0
        leave[number] = light.end <= 0 and light.following != light.stage
        priority[light.first_stage + light.following] += 2.0 * (leave[number] or waiting)

"""Each light's routine around its search: taking in the news, deciding whether to plan, and asking for a change."""

from controller.arrays import Bools, Floats, Ints, Records
from controller.compiled import compiled
from controller.model.links import Fronts
from controller.network import NEAR
from controller.planning.gating import LASTING
from controller.planning.light import Timing
from controller.tuning import TUNING

_IMMINENT = 3  # s. A light whose green ends sooner plans every second,
_EVERY, _IDLE_EVERY = 2, 3  # another this often, and one that cannot act yet this often.
_WHOLE = 0.95  # of a lane's traffic
_FAR_OFF = 999.0  # s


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
    buttons: Records,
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
        light.end, light.hint = light.end - passed, light.hint - passed
        if light.stage != stage - light.first_stage:
            light.hint = light.green - age if light.green >= 0 else 0
        light.stage, light.previous, light.age = stage - light.first_stage, previous[number] - light.first_stage, age
        urgent = light.end <= _IMMINENT
        for b in range(light.first_button, light.last_button):
            urgent = urgent or buttons[b].waited > 0
        light.due = now + 1e-6 >= light.planned + ((0 if urgent else _EVERY) if free else _IDLE_EVERY)
        if light.due:
            light.planned = now
            for own in range(light.first_stage, light.last_stage):
                for place in range(deadlines.shape[1]):
                    latest = min(max(deadlines[own, place], -_FAR_OFF), _FAR_OFF)
                    timing.latest[own, place] = int(latest + _FAR_OFF + 1e-6) - int(_FAR_OFF)


@compiled
def brief(
    lights: Records,
    lanes: Records,
    fronts: Fronts,
    halted: Floats,
    departed: Floats,
    terminal_cost: Floats,
    alone: Floats,
    seconds: float,
) -> None:
    """Tell each lane what was measured, and what the paper's problem says.

    `alone` is what a lane's stage takes, in seconds, times the chance that nobody else would share it.
    """
    for number in range(len(lights)):
        light, queued = lights[number], 0.0
        for c in range(light.first_lane, light.last_lane):
            queued += fronts.queue[c]
        for c in range(light.first_lane, light.last_lane):
            lane = lanes[c]
            lane.queue, lane.running = fronts.queue[c], fronts.running[c]
            lane.stuck, lane.stalled = fronts.stuck[c], fronts.stalled[c]
            # Standing on a green is no wait for one. If it were, a blocked lane would hold its green for ever.
            lane.waited = (lane.waited + seconds) * (
                halted[NEAR, c] > 0 and departed[c] <= 0 and fronts.share[c] < _WHOLE
            )
            # Serving a lone call will cause delay. Putting the call off only puts that off too.
            lane.terminal_cost = terminal_cost[c] + TUNING.lone_call_cycles * alone[c] * queued


@compiled
def levy(lanes: Records, cells: Ints, penalties: Floats, prices: Floats) -> None:
    """A gating penalty fades over the coming seconds, and the solve's price does not."""
    for c in cells:
        for t in range(len(LASTING)):
            lanes[c].price[t] = penalties[c] * LASTING[t] + prices[c]


@compiled
def expect(lanes: Records, cells: Ints, arrivals: Floats) -> None:
    """`arrivals` are by place in `cells`, and by second."""
    for row in range(len(cells)):
        lane, so_far = lanes[cells[row]], 0.0
        for t in range(arrivals.shape[1]):
            lane.due[t + 1] = so_far = so_far + arrivals[row, t]


@compiled
def wish(
    lights: Records, lanes: Records, goes: Floats, adds: Floats, halted: Floats, priority: Floats, leave: Bools
) -> None:
    """The planned stage comes first. The others tell the guard where somebody waits.

    `priority` comes with each stage's pressed buttons.
    """
    for number in range(len(lights)):
        light, waiting = lights[number], False
        for stage in range(light.first_stage, light.last_stage):
            calls = priority[stage]
            for c in range(light.first_lane, light.last_lane):
                if halted[NEAR, c] > 0 and (goes[c, light.stage] <= 0.5 or lanes[c].stuck > 0):
                    calls += adds[c, light.stage, stage - light.first_stage] * halted[NEAR, c]
            priority[stage], waiting = calls / (1 + calls), waiting or calls > 0
        leave[number] = light.end <= 0 and light.following != light.stage
        priority[light.first_stage + light.following] += 2.0 * (leave[number] or waiting)

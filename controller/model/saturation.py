"""Saturation flows by stage, for the plans with longer steps: what the traffic model sends from a standing queue."""

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.compiled import compiled, inlined
from controller.model.advance import advance, on_yellow, opposing_flow, start_green
from controller.model.links import GREEN_SECONDS, STATE
from controller.model.permissions import Permissions
from controller.network import Network, first_rows, whole

EARLY, LATE, CHANGE = range(3)  # the parts of a stage: its minimum green, the rest, and the change to the next


def saturation_flows(network: Network, links: Records, allows: Permissions, rates: Floats) -> Floats:
    """Vehicles a second, by service and part. Those to whom a lane gives way come at their own `rates`."""
    lights, services = network.lights, network.services
    times = lights.min_green, np.full(len(lights.light), GREEN_SECONDS), lights.change_time, lights.run_on
    seconds, sent = whole(np.column_stack(times)), np.zeros((*allows.goes.shape, 3))
    usual, queued = np.zeros((2, len(links)), STATE)
    queued["queue"] = 1e6
    stages, cells = (first_rows(owner, len(lights.names)) for owner in (lights.light, network.cell_light))
    _play_all(stages, cells, seconds, links, allows, rates, usual, queued, sent)
    return sent[services.cell, lights.place[services.stage]] / np.maximum(seconds[services.stage, :3], 1)


@compiled
def _play_all(
    stages: Ints,
    cells: Ints,
    seconds: Ints,
    links: Records,
    allows: Permissions,
    rates: Floats,
    usual: Records,
    queued: Records,
    sent: Floats,
) -> None:
    for light in range(len(stages) - 1):
        times, first, last = seconds[stages[light] : stages[light + 1]], cells[light], cells[light + 1]
        for turn in range(-1, len(times)):  # The last stage comes first too, to find who heads each queue.
            stage = turn % len(times)
            for part in range(3):
                for t in range(times[stage, part]):
                    for c in range(first, last):
                        opposing = opposing_flow(usual[first:last], allows.opposed[first:last], c - first, stage)
                        for state in (usual[c], queued[c]):
                            green = _green(links[c], state, allows, c, times, stage, part, t)
                            step = advance(links[c], state, rates[c], green, opposing, 1e9)
                        sent[c, stage, part] += step.sent * (turn >= 0)


@inlined
def _green(
    link: Records, state: Records, allows: Permissions, c: int, times: Ints, stage: int, part: int, t: int
) -> float:
    """The share of the lane's traffic that may go in this second."""
    if part == EARLY and t == 0:
        start_green(state, allows, c, (stage - 1) % len(times), stage)
    if part == CHANGE and t == 0:
        state.known = state.blocked
    yellow_for = t - times[stage, 3]
    if part == CHANGE and yellow_for >= 0:
        return on_yellow(link, state, allows.keeps[c, stage, (stage + 1) % len(times)], yellow_for)
    return state.goes

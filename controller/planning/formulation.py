"""From estimates to the paper's problem."""

from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.estimation.observation import Observation
from controller.model.links import LinkModel
from controller.model.physics import LEAST_STORAGE, SATURATION_FLOW
from controller.model.problem import Cells, Problem, Stages
from controller.network import Network, total
from controller.tuning import TUNING

ANY_FLOW = 5.0  # vehicles a second: more than a road carries
THROUGHPUT = 1.0  # the reward for moving a vehicle, in the units of x²/storage


def _doubts(seen: Observation, seconds: float) -> tuple[Floats, Floats]:
    """By lane, how far the bounds lie below and above the arrivals expected.

    The paper lets a cell send only what is sure to come, and keeps room for all that may. Here a cell is
    emptied several times a step, so that margin never really stands in it, and must neither fill it nor cost.
    """
    model, turns = seen.model, seen.model.lane_turns
    inflow, low, high = model.inflow(turns, model.lanes, seconds)
    sent = (model.arrival_rate * seconds + seen.state.volume)[turns.source]
    below = inflow - low + total(turns.target, (turns.ratio - turns.low) * sent, len(inflow))
    above = high - inflow + total(turns.target, (turns.high - turns.ratio) * sent, len(inflow))
    return below, above


def cells_of(network: Network, seen: Observation, seconds: float, cost: tuple[Floats, Floats, Floats]) -> Cells:
    """The lights' lanes alone, as in the paper."""
    model, volume = seen.model, seen.state.volume[seen.model.lanes]
    inflow, low, high = model.inflow(model.lane_turns, model.lanes, seconds)
    capacity = np.maximum(model.storage[model.lanes], LEAST_STORAGE) + sum(_doubts(seen, seconds))
    # What comes from outside cannot be held back, and queues outside if it must: the cell stretches to hold it.
    capacity = np.maximum(capacity, volume + high)
    most = np.full(len(inflow), seconds * SATURATION_FLOW)
    return Cells(
        volume=volume,
        capacity=capacity,
        demand=most,  # A vehicle crosses a cell within the step, so what can leave is limited by arrivals, not by ρ.
        supply=capacity - volume + most,
        inflow=inflow,
        inflow_low=low,
        inflow_high=high,
        headway=np.full(len(inflow), 1 / SATURATION_FLOW),
        junction=network.cell_light,
        a=cost[0],
        b=cost[1],
        w=cost[2],
    )


def storage_problem(
    network: Network, model: LinkModel, volume: Floats, greens: Floats, seconds: float, budgets: Floats | float = np.inf
) -> Problem:
    """A cell for each link, over `seconds`. It stays near `greens`, unless a change pays.

    A lane sends at most its budget a second, or the lights beyond would make way for a queue that is being held.

    Room is kept for all that may come from outside, but flows are those expected: if each cell sent only what is
    sure to come, the load would fade from light to light, and no bottleneck would show.
    """
    turns, rate, lit = model.turns, model.arrival_rate, len(network.cells)
    storage = np.maximum(model.storage, LEAST_STORAGE)
    inflow, _, high = model.inflow(turns, slice(None), seconds)
    # An exit link straight after a light is a good place for a queue, until that reaches the light.
    reaching = np.minimum(1.0, volume[lit:] / np.maximum(model.storage[lit:], 1.0)) ** 2
    blocking = np.concatenate([model.fed(), np.maximum(network.exit_links.blocks, reaching)])
    exit_link = np.arange(len(rate)) >= lit
    capacity = np.maximum(storage, volume + high)
    cells = Cells(
        volume=volume,
        capacity=capacity,
        demand=seconds * np.concatenate([np.minimum(np.full(lit, SATURATION_FLOW), budgets), model.capacity]),
        supply=capacity + ANY_FLOW * seconds,
        inflow=inflow,
        inflow_low=inflow,
        inflow_high=high,
        headway=np.full(len(rate), 1 / SATURATION_FLOW),
        junction=np.concatenate([network.cell_light, np.full(len(rate) - lit, -1)]),
        a=(1 + (TUNING.spillback_cost - 1) * blocking) / storage,
        b=np.zeros(len(rate)),
        w=np.where(exit_link, 0.0, -THROUGHPUT),  # Only a light chooses its flow.
    )
    expected = replace(turns, low=turns.ratio, high=turns.ratio)
    return Problem(seconds, cells, expected, _stages(network, model, greens, seconds))


def _stages(network: Network, model: LinkModel, greens: Floats, seconds: float) -> Stages:
    """Each light shares the step between cycles of minimum greens and extensions of each stage.

    The cycle length is then a linear choice too: more time in the first kind means more, shorter cycles.
    """
    lights, services, cells = network.lights, network.services, np.arange(len(network.cells))
    longest = np.clip(lights.cycle(lights.max_green), lights.min_cycle, lights.wait_limit)
    cycles = seconds / lights.cycle(greens)
    room = (lights.max_green - lights.min_green) * (seconds / lights.min_cycle)[lights.light]
    return Stages(
        junction=np.concatenate([lights.light, np.arange(len(lights.names))]),
        minimum=np.concatenate([0 * room, seconds * np.minimum(1.0, lights.min_cycle / longest)]),
        maximum=np.concatenate([np.minimum(room, seconds), np.full(len(lights.names), seconds)]),
        preferred=np.concatenate([(greens - lights.min_green) * cycles[lights.light], lights.min_cycle * cycles]),
        weight=np.full(len(room) + len(lights.names), TUNING.firmness),
        lost_time=np.zeros(len(lights.names)),
        served_cell=np.concatenate([services.cell, cells]),
        served_by=np.concatenate([services.stage, len(room) + network.cell_light]),
        rate=np.concatenate([model.saturation_flow, model.base_discharge / lights.min_cycle[network.cell_light]]),
    )

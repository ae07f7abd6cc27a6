"""The paper's problem over the next ten minutes, in which a fill is the price of a flow."""

from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.model.links import LinkModel
from controller.model.physics import LEAST_STORAGE, RUSH, TRACE
from controller.model.problem import Problem, QueueGrowth
from controller.network import Network
from controller.planning.formulation import ANY_FLOW, storage_problem
from controller.tuning import TUNING

STEP = 120.0  # s. It spans the longest wait.


def rush_problem(network: Network, model: LinkModel, queues: Floats, greens: Floats) -> Problem:
    """`queues` are each link's recent mean.

    A vehicle costs 1 for each step that it waits. A link inside costs as the square of its fill too, and the more the
    shorter it is, as a platoon then takes it from that fill to the junction behind. It has no hard limit, which a queue
    may have passed.
    """
    problem = storage_problem(network, model, queues, greens, STEP)
    storage, ones = np.maximum(model.storage, LEAST_STORAGE), np.ones(len(queues))
    length = np.minimum(model.storage, np.append(network.spacing, model.storage[model.exits]))
    blocking = _inside(model) * (LEAST_STORAGE / np.maximum(length, LEAST_STORAGE)) ** 2
    a = TRACE / storage + TUNING.blocking_cost * blocking / storage**2
    cells = replace(problem.cells, a=a, b=ones, w=0 * ones, capacity=problem.cells.capacity + RUSH * ANY_FLOW)
    # The tangent, at today's flow, of a queue that grows as the square of the flow. A quiet lane's queue comes of its
    # red or of the road ahead, and so grows no faster than a busy one's.
    flow, standing = STEP * model.arrival_rate, np.minimum(queues, storage) * (blocking > 0)
    doubling = np.maximum(flow, STEP * TUNING.busy_flow) / 2  # the further vehicles that double the queue
    growth = QueueGrowth(flow - doubling, standing / doubling)
    stages = problem.stages and replace(problem.stages, weight=problem.stages.weight / 2)
    return Problem(STEP, cells, problem.turns, stages, int(RUSH / STEP), growth)


def _inside(model: LinkModel) -> Floats:
    """From 0 for a link that gets a tenth of its traffic from the others, to 1 at a half."""
    return np.clip(2.5 * model.turns.received(model.arrival_rate) / (model.arrival_rate + 1e-3) - 0.25, 0.0, 1.0)

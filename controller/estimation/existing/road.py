"""Runs the traffic model on one lane's road, and corrects it wherever a detector stands.

Forecast traffic gets past a detector only by being counted there. Until then it is `held`: it is a queue if the road
ahead is full, and it never came if the detector shows a gap.
"""

import numpy as np

from controller.arrays import Floats, Records, record
from controller.compiled import compiled, inlined
from controller.model.advance import advance
from controller.model.links import HORIZON
from controller.model.physics import CRITICAL_GAP, FULL, GAP, QUEUE, RESTART, START_UP, START_WAVE, TRACE
from controller.network import FAR, NEAR

POST = record(
    [
        ("second", np.int64),  # from its upstream end to the line
        *((name, float) for name in ("storage", "length")),  # vehicles: from there to the line, and on it
        ("whole", bool),  # whether it sees all of them
        *((name, float) for name in ("came", "idle", "vehicles", "halted")),  # what it shows
        ("held", float),
        ("queued", bool),  # whether a queue has reached it, and has shown no gap since
    ]
)
ROAD = record(
    [
        *((name, np.int64) for name in ("first", "last")),  # its posts, from the line back
        ("bands", np.int64, 3),  # the second at which each ends
        ("storage", float, 3),
        ("due", float, HORIZON),  # by second: those who would reach the line
        ("green", float),
        ("opposing", float),
        ("free", float),  # s for which neither a red nor opposing traffic has held it up
        ("owed", float),  # departures that were modelled, and turned out not to have happened
    ]
)


@compiled
def follow(
    roads: Records, posts: Records, links: Records, states: Records, sent: Floats, vehicles: Floats, halted: Floats
) -> None:
    """One second. It fills `sent` by cell, and the other two by cell and band."""
    for c in range(len(roads)):
        road, state, own = roads[c], states[c], posts[roads[c].first : roads[c].last]
        yielding = state.yields * min(1.0, CRITICAL_GAP * road.opposing) > RESTART
        road.free = min(road.free + 1, state.running) * (road.green > 0 and not yielding)
        for k in range(len(own)):
            _count(road, state, own, k)
        arriving = road.due[0]
        for t in range(HORIZON - 1):
            road.due[t] = road.due[t + 1]
        road.due[HORIZON - 1] = 0.0
        left = advance(links[c], state, arriving, road.green, road.opposing, 1e9).sent
        left += _correct(road, state, own) - road.owed
        sent[c], road.owed = max(0.0, left), min(max(0.0, -left), road.storage.sum())
        _divide(road, state, own, vehicles[c], halted[c])


@inlined
def _count(road: Records, state: Records, posts: Records, k: int) -> None:
    post = posts[k]
    early = max(0.0, post.came - post.held - road.due[post.second])
    post.held, road.due[post.second] = max(0.0, post.held + road.due[post.second] - post.came), post.came
    for t in range(post.second + 1, posts[k + 1].second if k + 1 < len(posts) else post.second + int(GAP)):
        taken = min(early, road.due[t])
        road.due[t], early = road.due[t] - taken, early - taken
    starting = road.free < post.storage / START_WAVE + START_UP  # Until then, a loop may lie between two who stand.
    if post.whole:
        full = post.halted > 0 and post.vehicles >= FULL * post.storage - 0.5
    else:
        full = post.halted > 0 or (starting and _before(road, state, posts, k) >= FULL * post.storage + 0.5)
    post.queued = full or (post.queued and post.idle < GAP + starting * HORIZON * (not post.whole))
    if not post.queued:
        post.held *= (post.idle < GAP) * (k + 1 < len(posts))
    elif not starting and not full:  # The stream goes on, so more are likely behind it.
        post.held = max(post.held, QUEUE / 2 * (road.storage.sum() > post.storage + 1))
    post.held = min(post.held, max(0.0, road.storage.sum() - post.storage))


@inlined
def _before(road: Records, state: Records, posts: Records, k: int) -> float:
    """The vehicles between this post and the line."""
    amount = state.queue
    for t in range(posts[k].second):
        amount += road.due[t]
    for nearer in range(k):
        amount += posts[nearer].held
    return amount


@inlined
def _correct(road: Records, state: Records, posts: Records) -> float:
    """Bring each length of road within what its detector allows. Returns what must have left besides."""
    left = 0.0
    for k in range(len(posts)):
        post, there = posts[k], _before(road, state, posts, k)
        least, most = (post.halted > 0) * (FULL * (post.storage - post.length) + post.halted), post.storage + 1
        change = post.vehicles - there if post.whole else min(max(there, least), most) - there
        if k > 0:
            posts[k - 1].held = max(0.0, posts[k - 1].held + change)
            posts[k - 1].queued |= change > 0
            continue
        left, state.queue = -change, state.queue + change
        for t in range(post.second):
            taken = min(road.due[t], max(0.0, -state.queue))
            road.due[t], state.queue = road.due[t] - taken, state.queue + taken
    return left


@inlined
def _divide(road: Records, state: Records, posts: Records, vehicles: Floats, halted: Floats) -> None:
    """The queue fills the bands from the line back, and moves off from its front."""
    queue, blocked, first = state.queue, False, 0
    for k in range(len(posts)):
        queue += posts[k].held
    if len(posts):
        blocked = posts[0].halted > 0 and (posts[0].whole or state.running > posts[0].storage / START_WAVE + GAP)
    moving = 0.0 if blocked or road.green == 0 else state.running * START_WAVE
    if len(posts) and posts[0].whole and posts[0].halted == 0:
        moving = max(moving, posts[0].vehicles)
    queue *= queue > TRACE
    for band in range(3):
        here = queue if band == FAR else min(queue, max(road.storage[band], 1.0 * (band == NEAR)))
        halted[band], vehicles[band] = max(0.0, here - moving), here
        queue, moving = queue - here, max(0.0, moving - here)
        for t in range(first, road.bands[band]):
            vehicles[band] += road.due[t]
        first = road.bands[band]

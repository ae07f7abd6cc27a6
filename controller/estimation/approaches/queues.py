"""Sets the traffic model's state from the readings: what holds each queue up, and how far it goes on out of range."""

import numpy as np

from controller.arrays import Bools, Floats, Ints, Records, record
from controller.compiled import compiled, inlined
from controller.estimation.approaches.density import take_last
from controller.estimation.observation import Observation
from controller.model.advance import give_way, oncoming, opposing_flow
from controller.model.links import STATE, LinkModel
from controller.model.permissions import Permissions
from controller.model.physics import CRITICAL_GAP, FULL, GAP, SATURATION_FLOW
from controller.network import NEAR, Network, Readings, first_rows

_ROAD = record(
    [
        *((name, np.int64) for name in ("light", "first", "last", "width", "outermost")),  # its light's lanes; a band
        *((name, float) for name in ("pocket", "storage", "inflow")),  # The last is 0 unless it is an entry road.
        *((name, float) for name in ("inside", "standing")),  # the vehicles in its pocket, and those halted
        *((name, float) for name in ("volume", "wait")),
        ("turned", float),  # those who have just crossed the line, and must give way
        ("turning", float),  # the chance that one of them waits in the junction, and blocks the lane
        ("unseen", float),  # the queue beyond the zones
        ("quiet", float),  # s for which there has been room to come in, and nobody has
    ]
)


class Queues:
    def __init__(self, network: Network) -> None:
        covers, (width, pocket, own) = network.covers, network.forks
        self._roads, self._place = np.zeros(len(network.cells), _ROAD), network.lights.place
        self._roads["light"], self._roads["width"], self._roads["pocket"] = network.cell_light, width, pocket
        np.maximum.at(self._roads["outermost"], covers.cell, covers.band)
        self._zone, self._cell = covers.zone[own], covers.cell[own]
        lanes = first_rows(network.cell_light, len(network.lights.names))
        self._roads["first"], self._roads["last"] = lanes[network.cell_light], lanes[network.cell_light + 1]
        greens, self._source = network.greens, network.movements.cell
        self._counts = np.zeros(len(self._source))
        self._yields = np.zeros((len(self._source), network.lights.changes.shape[1]))
        self._yields[greens.movement, self._place[greens.stage]] = greens.right_of_way < 1

    def refresh(self, model: LinkModel) -> None:
        inflow = model.inflow_rate(model.lane_turns, model.lanes)
        self._roads["storage"] = model.storage[model.lanes]
        self._roads["inflow"] = inflow * (inflow > model.arrival_rate[model.lanes] / 2)

    def update(
        self,
        seen: Observation,
        readings: Readings,
        allows: Permissions,
        meters: Records,
        queue: Floats,
        arrivals: Floats,
        seconds: float,
    ) -> Records:
        """Those who turn out to be queued are taken off `arrivals`."""
        state, showing, states = seen.state, seen.showing, np.zeros(len(queue), STATE)
        shown = self._place[np.where(showing.green, showing.stage, showing.previous)]
        _count_pockets(self._roads, self._zone, self._cell, readings.vehicles, readings.halted)
        traffic = state.vehicles, state.halted, state.departed, queue, arrivals
        _assess(
            self._roads,
            meters,
            *traffic,
            allows.goes,
            allows.yields,
            allows.halts,
            shown,
            showing.held,
            seconds,
            states,
        )
        _count_turns(self._roads, self._source, self._yields, shown, readings.counts, self._counts)
        _follow_turns(self._roads, allows.opposed, shown, state.departed, states)
        return states


@compiled
def _count_pockets(roads: Records, zones: Ints, cells: Ints, vehicles: Floats, halted: Floats) -> None:
    for c in range(len(roads)):
        roads[c].inside = roads[c].standing = 0.0
    for k in range(len(zones)):
        roads[cells[k]].inside += vehicles[zones[k]]
        roads[cells[k]].standing += halted[zones[k]]


@compiled
def _count_turns(roads: Records, cells: Ints, yields: Floats, shown: Ints, counts: Floats, before: Floats) -> None:
    for c in range(len(roads)):
        roads[c].turned = 0.0
    for k in range(len(cells)):
        road = roads[cells[k]]
        road.turned += max(0.0, counts[k] - before[k]) * yields[k, shown[road.light]]
        before[k] = counts[k]


@compiled
def _follow_turns(roads: Records, opposed: Floats, shown: Ints, departed: Floats, states: Records) -> None:
    """A turn's loop tells at once who waits in the junction. The lane behind takes seconds to show that it stands."""
    for c in range(len(roads)):
        road, state, own = roads[c], states[c], slice(roads[c].first, roads[c].last)
        opposing = opposing_flow(states[own], opposed[own], c - road.first, shown[road.light])
        held = road.turning * (departed[c] <= 0) * (state.running > 0)
        road.turning = min(1.0, give_way(held, road.turned, opposing, SATURATION_FLOW)) * (state.yields > 0)
    for c in range(len(roads)):
        state, turning = states[c], roads[c].turning
        state.giving_way, state.flow = max(state.giving_way, turning * (1 - state.blocked)), state.flow * (1 - turning)


@compiled
def _assess(
    roads: Records,
    meters: Records,
    vehicles: Floats,
    halted: Floats,
    departed: Floats,
    queue: Floats,
    arrivals: Floats,
    goes: Floats,
    yields: Floats,
    halts: Floats,
    shown: Ints,
    held: Bools,
    seconds: float,
    states: Records,
) -> None:
    for c in range(len(roads)):
        road, state, stage = roads[c], states[c], shown[roads[c].light]
        state.goes, state.yields, state.halts = goes[c, stage] * (not held[c]), yields[c, stage], halts[c, stage]
        state.queue, state.running, state.room, state.entry = queue[c], meters[c].running, 1.0, 1.0
        forked = road.width > 1 or (c > 0 and roads[c - 1].width > 1)
        if forked and queue[c] == 0:  # Those who stand on the shared lane are a queue, though the pocket is empty.
            state.queue = halted[0, c] + halted[1, c] + halted[2, c]
            take_last(arrivals[c], 0, arrivals.shape[1], state.queue)
        volume = vehicles[0, c] + vehicles[1, c] + vehicles[2, c]
        if _backs_up(road, volume, state.queue, departed[c], halted[road.outermost, c], seconds):
            state.queue = volume + road.unseen
            take_last(arrivals[c], 0, arrivals.shape[1], volume)
        # A lane that stands on a green waits for a red movement, or else for a gap or the road ahead.
        stuck = meters[c].stuck * (state.goes > 0) * (road.inside > 0 or not forked)
        state.blocked = state.known = stuck * (1 - state.goes) / (1 - state.goes + 0.5 * state.yields + 0.01)
        state.giving_way = stuck - state.blocked
        state.clears = min(SATURATION_FLOW, 1 / (1 + meters[c].stalled))  # The longer so far, the longer still.
        state.flow = oncoming(state, state.goes, arrivals[c, : int(CRITICAL_GAP)].sum())
        # Standing on a green is no wait for one. If it were, a blocked lane would hold its green for ever.
        waiting = halted[NEAR, c] > 0 and departed[c] <= 0 and state.goes < 0.95
        state.wait = road.wait = (road.wait + seconds) * waiting
    for c in range(len(roads)):
        if roads[c].width > 1 and (c == 0 or roads[c - 1].width == 1):
            _divide(roads, states, halted, c, c + roads[c].width)


@inlined
def _backs_up(road: Records, volume: float, queue: float, departed: float, at_start: float, seconds: float) -> bool:
    """A queue that reaches the start of an entry road goes on growing, until a gap shows that all have come in."""
    came, road.volume = volume - road.volume + departed, volume
    # On a road that is nearly empty, whoever stands near its start has parked.
    road.quiet = (road.quiet + seconds) * (came < 0.3 and (at_start < 0.3 or volume < road.storage / 4))
    full = volume >= FULL * road.storage - 0.5 and queue >= max(0.5, 0.7 * volume)
    if road.inflow == 0 or road.quiet >= GAP:
        road.unseen = 0.0
    elif road.unseen > 0:
        road.unseen = max(min(road.unseen, 1.0), road.unseen + road.inflow * seconds - came)
    elif full:
        road.unseen = road.inflow * seconds
    return road.unseen > 0


@inlined
def _divide(roads: Records, states: Records, halted: Floats, first: int, last: int) -> None:
    """If traffic stands on the shared lane, its first vehicle is waiting for one of the pockets that are full."""
    waiting, full = 0.0, 0
    for c in range(first, last):
        waiting += halted[0, c] + halted[1, c] + halted[2, c] - roads[c].standing
        full += _is_full(roads[c])
    for c in range(first, last):
        road, state = roads[c], states[c]
        blocking = min(1.0, waiting) / full if waiting > 0.01 and _is_full(road) else 0.0
        inside = min(state.queue, road.inside + blocking)
        state.behind = state.queue - inside
        state.pocket = (road.inside if blocking else max(road.inside, road.pocket)) - inside


@inlined
def _is_full(road: Records) -> bool:
    return road.inside >= max(0.5, FULL * road.pocket - 0.7) and road.standing >= road.inside / 2

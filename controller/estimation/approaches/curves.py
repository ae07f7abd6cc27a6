"""Measures how each lane's queue leaves, from the first second of green through the yellow."""

import numpy as np

from controller.arrays import Bools, Floats, Ints, Records, record
from controller.compiled import compiled
from controller.estimation.tallies import FLOOR, LASTING, leaning_on
from controller.model.links import GREEN_SECONDS, LINK, YELLOW_SECONDS, LinkState
from controller.model.permissions import Permissions
from controller.model.physics import QUEUE, RESTART, SATURATION_FLOW, START_UP
from controller.network import NEAR, Network, Showing
from controller.tuning import TUNING

_BIN = np.array([0, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5])  # of each second of green; the last goes on
_YELLOW = 6  # the first bin of the yellow
_STEADY = slice(3, _YELLOW)
_PRIOR = np.array([0.6, 0.3, 0.45, 0.5, 0.5, 0.5, 0.4, 0.15, 0.03, 0.01])  # vehicles a second, by bin

_METER = record(
    [
        *((name, np.int64) for name in ("light", "bin")),
        *((name, bool) for name in ("telling", "disturbed")),
        ("share", float),  # of its traffic that may go
        ("halted", float),
        ("owed", float),  # vehicles that should have left since the last one did
        ("running", float),  # s since the lane started from rest
        ("stuck", float),  # the chance that the lane's first vehicle cannot go
        ("stalled", float),  # s for which it has seemed so
        *((name, float, len(_PRIOR)) for name in ("seconds", "vehicles", "rates")),  # by bin
    ]
)


def usual_links(count: int) -> Records:
    """As LINK records, for lanes where nothing is measured."""
    links = np.zeros(count, LINK)
    links["discharge"], links["yellow"] = _PRIOR[_BIN], _PRIOR[_YELLOW:] / SATURATION_FLOW
    return links


class CurveMeter:
    def __init__(self, network: Network) -> None:
        self._lights, self._light = network.lights, network.cell_light
        self.lanes = np.zeros(len(network.cells), _METER)
        self._seconds, self._vehicles, self._rates = (self.lanes[name] for name in ("seconds", "vehicles", "rates"))
        self.lanes["light"], self._rates[:] = self._light, _PRIOR

    def update(self, state: LinkState, queue: Floats, showing: Showing, allows: Permissions, seconds: float) -> None:
        """Book what left in the last `seconds`, and note what each lane may do in the next."""
        places = self._lights.place[showing.stage], self._lights.place[showing.previous]
        yellow_for = np.where(showing.green, -1.0, showing.elapsed - self._lights.run_on[showing.previous])
        seen = state.vehicles, state.halted, state.departed, queue, showing.held
        _meter(
            self.lanes, *seen, *places, showing.green, showing.elapsed, yellow_for, allows.goes, allows.keeps, seconds
        )

    def curves(self, seconds: float, distrusted: Bools) -> Records:
        """As LINK records. Each lane's curve leans on that of its light's lanes, and that on a prior."""
        keep = np.exp(-seconds / LASTING) * ~distrusted[:, None]
        self._seconds *= keep
        self._vehicles *= keep
        vehicles, time = np.zeros((2, len(self._lights.names), len(_PRIOR)))
        np.add.at(vehicles, self._light, self._vehicles)
        np.add.at(time, self._light, self._seconds)
        common = leaning_on(_PRIOR, 2 * vehicles, 2 * time)[self._light]
        # A queue that lasts long into a green is often one that is held up, which says nothing of the other lanes.
        common[:, _STEADY] = np.maximum.accumulate(common[:, _STEADY], axis=1)
        rates, expected = leaning_on(common, self._vehicles, self._seconds), self._seconds * common
        brisk = leaning_on(np.ones(1), self._vehicles[:, _STEADY].sum(axis=1), expected[:, _STEADY].sum(axis=1))
        rates[:, _STEADY] = TUNING.rolling_flow * common[:, _STEADY] * brisk[:, None]
        self._rates[:] = np.maximum(rates, FLOOR * _PRIOR)
        green = self._rates[:, _BIN]
        yellow = np.minimum(1.0, self._rates[:, _YELLOW:] / green[:, int(2 * START_UP) :].mean(axis=1, keepdims=True))
        spans = np.append(np.ones(GREEN_SECONDS - 1), GREEN_SECONDS)
        getting_under_way = np.clip((QUEUE - green.cumsum(axis=1) + green) / green, 0.0, spans).sum(axis=1)
        links = np.zeros(len(green), LINK)
        links["discharge"], links["yellow"], links["stop_cost"] = green, yellow, getting_under_way
        return links


@compiled
def _meter(
    lanes: Records,
    vehicles: Floats,
    halted: Floats,
    departed: Floats,
    queue: Floats,
    held: Bools,
    stages: Ints,
    previous: Ints,
    green: Bools,
    elapsed: Floats,
    yellows: Floats,
    goes: Floats,
    keeps: Floats,
    seconds: float,
) -> None:
    for c in range(len(lanes)):
        lane, light = lanes[c], lanes[c].light
        kept, yellow_for, standing = keeps[c, previous[light], stages[light]], yellows[light], halted[NEAR, c]
        share = goes[c, stages[light] if green[light] else previous[light]] * (not held[c])
        if lane.telling and not held[c] and (yellow_for <= 0 or kept < 0.1):
            # A change begins after the reading, so its first second is known only now.
            slot = _YELLOW + int(min(max(yellow_for - seconds, 0.0), YELLOW_SECONDS - 1.0))
            slot = slot if yellow_for > 0 else lane.bin
            lane.seconds[slot] += seconds
            lane.vehicles[slot] += departed[c]

        restarts = green[light] and elapsed[light] < seconds - 1e-6 and (share - kept > RESTART or kept == 0)
        lane.running = 0.0 if restarts else lane.running + seconds
        # A lane is blocked when it stands although, by its own curve, more than one vehicle should have left.
        waiting = departed[c] <= 0 and vehicles[NEAR, c] > 0 and not restarts
        lane.owed = (lane.owed + lane.rates[lane.bin] * seconds * (lane.share > 0)) * waiting
        lane.stuck = min(max(lane.owed - 1, 0.0), 1.0) * (standing > 0)
        lane.stalled = (lane.stalled + seconds) * (lane.stuck > 0)
        # Somebody who stops on a green is held up by a turn, a lane change or the road ahead.
        lane.disturbed = not restarts and (
            lane.disturbed or (standing > lane.halted + 0.2 and lane.running >= 2 * START_UP)
        )
        lane.halted, lane.bin, lane.share = standing, _BIN[min(int(lane.running), GREEN_SECONDS - 1)], share
        # Only a queue that leaves undisturbed tells what a green can carry. Later on, its last vehicle reads too low.
        free = share > 0.8 and not lane.disturbed and lane.stuck < 0.5 and yellow_for < YELLOW_SECONDS
        lane.telling = free and queue[c] >= 0.5 + (lane.running > 2 * START_UP)

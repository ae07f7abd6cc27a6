"""How far back each queue reached at each of the survey's looks."""

from collections.abc import Iterator

import numpy as np

from adapters.measuring.passages import EARLY, split
from adapters.measuring.survey import EVERY, Survey
from controller.arrays import Floats, Ints, Records

ROOM = 7.5  # m that one more car needs
_LOOK, _WHO, _LANE, _REAR = range(4)  # the columns of `Survey.queues`


def leg_backs(survey: Survey) -> Floats:
    """By leg and look, in any lane, m."""
    by_leg = _by_leg(survey, _table(survey))
    return np.reshape([_furthest(survey, table) for table in by_leg], (len(survey.legs), len(survey.times)))


def movement_backs(survey: Survey, passages: Records, made: Ints) -> Iterator[Floats]:
    """By look, m: in its own lanes, or of its own vehicles beyond them. `made` is each visit's movement."""
    unseen = _unseen(table := _table(survey), passages, len(made))
    table[:, _WHO] = made[table[:, _WHO].astype(np.int64)]
    table = np.concatenate([table, unseen])
    numbers, number = {name: k for k, name in enumerate(survey.lanes)}, 0
    for leg, own in zip(survey.legs, _by_leg(survey, table[table[:, _WHO] != EARLY]), strict=True):
        lanes = own[:, _LANE].astype(np.int64)
        for movement in leg.movements:
            stores = np.zeros(len(numbers), dtype=bool)
            stores[[numbers[name] for name in movement.lanes]] = True
            beyond = (own[:, _WHO] == number) & (own[:, _REAR] > movement.storage)
            number += 1
            yield _furthest(survey, own[stores[lanes] | beyond])


def _table(survey: Survey) -> np.ndarray:
    return np.array(survey.queues, dtype=np.float32).reshape(-1, 4)


def _unseen(table: np.ndarray, passages: Records, visits: int) -> np.ndarray:
    """The last to join a queue may stop and start between two looks. Each stood behind the one that it followed."""
    furthest, order = np.zeros(visits, dtype=np.int64), np.argsort(table[:, _REAR], kind="stable")
    furthest[table[order, _WHO].astype(np.int64)] = order
    served = passages[passages["lane"] >= 0]
    served = served[np.lexsort((served["crossed"], served["lane"]))]
    follows = (np.diff(served["lane"]) == 0) & (np.diff(served["crossed"]) < EVERY)
    found: dict[int, np.ndarray] = {}
    for k in np.flatnonzero(follows & (served["visit"][1:] < 0) & (served["stops"][1:] > 0)).tolist():
        if served["visit"][k] >= 0 or k in found:
            found[k + 1] = row = (found[k] if k in found else table[furthest[served["visit"][k]]]).copy()
            row[_WHO], row[_REAR] = served["movement"][k + 1] if served["counted"][k + 1] else EARLY, row[_REAR] + ROOM
    return np.reshape(list(found.values()), (-1, 4))


def _by_leg(survey: Survey, table: np.ndarray) -> list[np.ndarray]:
    leg_of = np.repeat(np.arange(len(survey.legs)), [len(leg.lanes) for leg in survey.legs])
    return split(table, leg_of[table[:, _LANE].astype(np.int64)], len(survey.legs))


def _furthest(survey: Survey, table: np.ndarray) -> Floats:
    backs = np.zeros(len(survey.times))
    np.maximum.at(backs, table[:, _LOOK].astype(np.int64), table[:, _REAR].astype(float))
    return backs

"""Reads the push-buttons, and counts the people who wait at them."""

from collections.abc import Mapping, Sequence

import numpy as np

from adapters.files.letters import rank
from adapters.process.connection import Sumo
from adapters.sensing.roads import Crossing
from controller.arrays import Bools, Floats

_NOBODY = np.zeros(0)


class PushButtons:
    def __init__(self, sumo: Sumo, crossings: Sequence[tuple[str, Crossing]]) -> None:
        self._sumo, self._crossings, self._pressed = sumo, crossings, np.zeros(len(crossings), dtype=bool)

    def read(self, states: Mapping[str, str]) -> tuple[Bools, Floats]:
        """Which are pressed, and the people at each kerb. A press holds until the crossing turns green.

        `states` are those of the lights that are ours.
        """
        if not self._crossings:
            return self._pressed, _NOBODY
        edge, person, held = self._sumo.edge, self._sumo.person, self._pressed
        self._pressed, people = np.zeros(len(held), dtype=bool), np.zeros(len(held))
        for button, (light, crossing) in enumerate(self._crossings if person.getIDCount() else ()):
            if light in states:
                near = (each for end in crossing.ends for each in edge.getLastStepPersonIDs(end))
                people[button] = sum(person.getNextEdge(each) == crossing.edge for each in near)
                self._pressed[button] = (held[button] or people[button]) and not rank(states[light][crossing.index])
        return self._pressed, people

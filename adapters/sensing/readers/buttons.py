"""Reads the push-buttons."""

from collections.abc import Mapping, Sequence

import numpy as np

from adapters.files.letters import rank
from adapters.process.connection import Sumo
from adapters.sensing.roads import Crossing
from controller.arrays import Bools


class PushButtons:
    def __init__(self, sumo: Sumo, crossings: Sequence[tuple[str, Crossing]]) -> None:
        self._sumo, self._crossings, self._pressed = sumo, crossings, np.zeros(len(crossings), dtype=bool)

    def read(self, states: Mapping[str, str]) -> Bools:
        """People press when they stand at the kerb, and a press holds until the crossing turns green.

        `states` are those of the lights that are ours.
        """
        edge, person, held = self._sumo.edge, self._sumo.person, self._pressed
        self._pressed = np.zeros(len(held), dtype=bool)
        for button, (light, crossing) in enumerate(self._crossings if len(held) and person.getIDCount() else ()):
            if light in states and not rank(states[light][crossing.index]):
                people = (p for end in crossing.ends for p in edge.getLastStepPersonIDs(end))
                self._pressed[button] = held[button] or any(person.getNextEdge(p) == crossing.edge for p in people)
        return self._pressed

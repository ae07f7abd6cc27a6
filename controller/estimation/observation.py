"""All that a controller is told."""

from dataclasses import dataclass

from controller.arrays import Bools, Floats
from controller.model.links import LinkModel, LinkState
from controller.network import Showing


@dataclass(frozen=True)
class Doubts:
    """What seems wrong with the detectors."""

    zones: Bools  # silent or stuck
    ever: Bools  # by zone: whether it has ever seemed so
    blind: Bools  # by lane: its stop-line zone is faulty
    uncounted: Bools  # by lane: its loops miss most vehicles
    missed: Floats  # by light: the share of vehicles that its detectors do not see
    missed_most: Bools  # by light: whether that has ever clearly been over half


@dataclass(frozen=True)
class Observation:
    """Later readings do not change it."""

    showing: Showing
    model: LinkModel
    state: LinkState
    pressed: Bools  # by button
    doubts: Doubts

    @property
    def time(self) -> float:
        return self.showing.time

"""What every controller is."""

from typing import Protocol

from controller.estimation.observation import Observation
from controller.network import Request


class Policy(Protocol):
    def decide(self, seen: Observation) -> Request: ...

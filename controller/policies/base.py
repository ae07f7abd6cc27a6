"""What every controller is."""

from typing import Protocol

from controller.estimation.estimator import Traffic
from controller.network import Request, Showing


class Controller(Protocol):
    def decide(self, traffic: Traffic, showing: Showing) -> Request: ...

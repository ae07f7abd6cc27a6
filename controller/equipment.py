"""How far the detectors, and the lines between lights, fall short of perfect."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sensors:
    noise: float = 0.0  # σ: each zone's reading is multiplied by 1 + N(0, σ)
    miss: float = 0.0  # the share of vehicles that a detector does not see
    range: float | None = None  # m from the stop line
    delay: float = 0.0  # s by which readings are late


@dataclass(frozen=True)
class Messaging:
    loss: float = 0.0  # the share of messages that never arrive
    delay: float = 0.0  # s that each takes

    def rounds(self, most: int, seconds: float) -> int:
        """How many of a solver's rounds fit in `most` exchanges and in that time.

        A lost message is sent again, and a round ends when a light has heard from all its four neighbours.
        """
        tries = sum(1 - (1 - self.loss**again) ** 4 for again in range(most if self.loss else 1))
        return int(min(most, seconds / max(self.delay, 1e-9)) / tries)

"""Your own controller, with greensplit's detectors and safety rules. From this folder:

greensplit compare SCENARIO.sumocfg --controllers longest_queue:LongestQueue,adaptive
"""

from greensplit import LightView, StageView


def queue(stage: StageView) -> float:
    return sum(lane.halted for lane in stage.lanes) + stage.pedestrians


class LongestQueue:
    """Lets a green run while traffic flows, and then serves the longest queue."""

    patience = 30.0  # s of green, after which a longer queue wins even over flowing traffic

    def choose(self, light: LightView) -> int:
        """The stage that this light should show. Yellows, minimum greens and waits are taken care of."""
        shown = light.stages[light.stage]
        flowing = any(lane.near > lane.near_halted for lane in shown.lanes)
        if flowing and light.elapsed < self.patience:
            return light.stage
        longest = max(range(len(light.stages)), key=lambda number: queue(light.stages[number]))
        return longest if queue(light.stages[longest]) > queue(shown) else light.stage

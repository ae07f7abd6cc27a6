"""Returns a light to its own program without cutting a yellow, a clearance or a minimum green."""

from collections.abc import Sequence
from itertools import count

import traci

from adapters.process.connection import Sumo
from adapters.signals.guard import round_up
from adapters.signals.lights import Light
from adapters.signals.programs import TWIN
from adapters.signals.stages import Interval

_BRIDGE = f"{TWIN}-bridge"
_serial = count()


def hand_back(sumo: Sumo, light: Light, intervals: Sequence[Interval], stage: int, left: float) -> None:
    """Show `intervals`, then resume the program with `left` seconds of `stage` to go."""
    intervals = [interval for interval in intervals if interval.duration > 0]
    if not intervals:
        _resume(sumo, light, stage, left)
        return
    # The bridge goes on into a copy of the program, so the light stays safe if this client never steps again.
    domain, step = sumo.trafficlight, sumo.simulation.getDeltaT()
    stages = light.stages[stage:] + light.stages[:stage]
    lap = [interval for each in stages for interval in (Interval(each.state, each.duration), *each.change)]
    way = [*intervals, Interval(stages[0].state, left), *lap[1:], lap[0]]
    durations = [round_up(interval.duration, step) for interval in way]
    phases = [domain.Phase(duration, interval.state) for duration, interval in zip(durations, way, strict=True)]
    phases[-1] = domain.Phase(durations[-1], way[-1].state, durations[-1], durations[-1], (len(intervals) + 1,))
    domain.setProgramLogic(
        light.name, domain.Logic(f"{light.cycle.program.name}{_BRIDGE}-{next(_serial)}", 0, 0, phases)
    )
    domain.setPhase(light.name, 0)
    sumo.addStepListener(_Resumer(sumo, light, stage, (len(intervals), len(way) - 1)))


def handing_back(sumo: Sumo) -> bool:
    """Whether any light has yet to reach its own program."""
    return any(_BRIDGE in sumo.trafficlight.getProgram(light) for light in sumo.trafficlight.getIDList())


def _resume(sumo: Sumo, light: Light, stage: int, left: float) -> None:
    sumo.trafficlight.setProgram(light.name, light.cycle.program.name)
    sumo.trafficlight.setPhase(light.name, light.stages[stage].phases[-1])
    sumo.trafficlight.setPhaseDuration(light.name, float(left))


class _Resumer(traci.StepListener):
    """Swaps the bridge for the real program once both would show the same stage."""

    def __init__(self, sumo: Sumo, light: Light, stage: int, phases: tuple[int, int]) -> None:
        self._sumo, self._light, self._stage, self._phases = sumo, light, stage, phases

    def step(self, t: float = 0) -> bool:
        domain, name = self._sumo.trafficlight, self._light.name
        if _BRIDGE not in domain.getProgram(name):
            return False
        if domain.getPhase(name) not in self._phases:
            return True
        _resume(self._sumo, self._light, self._stage, domain.getNextSwitch(name) - self._sumo.simulation.getTime())
        return False

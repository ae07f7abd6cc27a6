"""What a run's lights showed, and their stages."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from adapters.audit.log import Log, read_log
from adapters.files import outputs
from adapters.files.letters import YELLOW, rank
from greensplit.runs.records import light_file

_LEAST = 4.0  # s for which a state has to be shown at a time, to pass for a stage


@dataclass(frozen=True)
class SignalRecord:
    logs: dict[str, Log]
    known: dict[str, list[str]]  # by controlled light, the states of its stages

    def stages(self, light: str) -> list[str]:
        """As `inspect` numbers them. A light that was left alone has the greens that it showed."""
        if light in self.known:
            return self.known[light]
        spells = ((state, stop - start) for (start, state), (stop, _) in pairwise(self.logs.get(light, ())))
        held = Counter(state for state, seconds in spells if seconds >= _LEAST)
        return [state for state in held if any(map(rank, state)) and not set(state) & set(YELLOW)]


def read_signals(run: Path) -> SignalRecord:
    log = run / outputs.SUMO_FOLDER / outputs.SIGNALS
    lights = light_file.read_lights(run) if (run / light_file.NAME).exists() else {}
    known = {light: [stage.state for stage in stages] for light, stages in lights.items()}
    return SignalRecord(dict(read_log(log)) if log.exists() else {}, known)

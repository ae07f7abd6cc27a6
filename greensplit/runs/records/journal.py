"""Records each plan: a row a cell in `cycles.csv`, the solver's outcomes, and problems on request."""

import csv
import io
from collections import Counter
from collections.abc import Collection
from functools import lru_cache, partial
from pathlib import Path
from typing import TextIO

import numpy as np

from controller.arrays import Bools
from controller.network import Network, first_rows, total
from controller.planning.planner import Plan, Recorder
from controller.solvers import Solution
from greensplit.problem_file import write_problem
from greensplit.runs.records.spreadsheet import as_text

COLUMNS = (
    *("time", "solve", "status", "light", "cycle", "greens", "cell", "volume", "queue", "arrival_rate"),
    *("inflow", "inflow_low", "inflow_high", "saturation_flow", "flow", "green", "turning_ratios", "offset"),
)


class Journal:
    def __init__(self, cycles: TextIO | None = None, dump: Collection[int] = (), folder: Path = Path()) -> None:
        self._stream = cycles
        self._dump, self._folder = dump, folder
        self._last: Solution | None = None
        self._statuses: Counter[str] = Counter()
        self._rounds = 0
        if cycles:
            csv.writer(cycles).writerow(COLUMNS)

    def recorder(self, network: Network) -> Recorder:
        return partial(self._record, network)

    def summary(self) -> dict[str, int]:
        counts = {status: self._statuses[status] for status in ("optimal", "relaxed", "unconverged")}
        return {"total": self._statuses.total(), **counts, "rounds": self._rounds}

    def _record(self, network: Network, now: float, plan: Plan, lights: Bools) -> None:
        if plan.solution is not self._last:
            self._last = plan.solution
            self._statuses[plan.solution.status] += 1
            self._rounds += plan.solution.rounds
            if (number := self._statuses.total()) in self._dump:
                write_problem(plan.problem, self._folder / f"problem-{number}.json")
        if self._stream:
            self._stream.writelines(self._rows(network, now, plan, lights))

    def _rows(self, network: Network, now: float, plan: Plan, chosen: Bools) -> list[str]:
        lights, services, cells = network.lights, network.services, plan.problem.cells
        model, state = plan.seen.model, plan.seen.state
        saturation = np.zeros(len(network.cells))
        np.maximum.at(saturation, services.cell, model.saturation_flow)
        green = total(services.cell, plan.greens[services.stage], len(network.cells))
        shown = np.flatnonzero(chosen[network.cell_light])
        numbers = (
            *(state.volume, state.halted.sum(axis=0), 3600 * model.arrival_rate),
            *(cells.inflow, cells.inflow_low, cells.inflow_high, 3600 * saturation, plan.solution.flows, green),
        )
        cycles, greens = lights.cycle(plan.greens).round(3).tolist(), [f"{g:g}" for g in plan.greens.tolist()]
        offsets = [""] * len(cycles) if plan.offsets is None else [f"{offset:g}" for offset in plan.offsets.tolist()]
        start, stages = f"{round(now, 3)},{self._statuses.total()},{plan.solution.status}", [*lights.first, None]
        heads = {
            k: f"{start},{_field(lights.names[k])},{cycles[k]},{' '.join(greens[stages[k] : stages[k + 1]])}"
            for k in np.flatnonzero(chosen).tolist()
        }
        shares = _HUNDREDTHS[np.round(100 * model.lane_shares).astype(np.int64)].tolist()
        bounds = first_rows(network.movements.cell, len(network.cells)).tolist()
        table = np.column_stack([column[: len(green)] for column in numbers])[shown].round(1).tolist()
        return [
            f"{heads[light]},{_field(network.cells[cell])},{','.join(map(_tenths, row))},"
            f"{' '.join(shares[bounds[cell] : bounds[cell + 1]])},{offsets[light]}\r\n"
            for cell, light, row in zip(shown.tolist(), network.cell_light[shown].tolist(), table, strict=True)
        ]


# A city has a million rows an hour, and printing their numbers afresh would take longer than solving for them.
_tenths = lru_cache(maxsize=1 << 15)(repr)
_HUNDREDTHS = np.array([f"{k / 100:.2f}" for k in range(101)], dtype=object)


@lru_cache(maxsize=1 << 15)
def _field(name: str) -> str:
    text = io.StringIO()
    csv.writer(text).writerow([as_text(name)])
    return text.getvalue().removesuffix("\r\n")

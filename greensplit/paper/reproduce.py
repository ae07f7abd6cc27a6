"""Runs the experiments, and writes their pictures and tables."""

import csv
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from controller.solvers import make_solver
from greensplit.paper import figures
from greensplit.paper.closed_loop import LEVELS, History, multipliers, networks, simulate
from greensplit.paper.observations import COLUMNS, PUBLISHED_JACOBI, Observations, count_observations

WATCHED_CYCLE = 60

Runs = dict[str, dict[tuple[str, str], History]]  # by ratios, then by inflow level and control


def reproduce(out: Path, cost: str, cycles: int, seed: int) -> Iterator[str]:
    """Gives the lines of `report.md` as they become known."""
    yield f"## 2×2 junctions: means over {cycles} cycles, cost '{cost}', seed {seed}\n"
    yield _header(
        "Ratios", "Inflow", "Control", "Distribution cost", "Outflow", "Turned away", "Relaxed", "Unconverged"
    )
    runs: Runs = {}
    for ratios, roads in networks(seed).items():
        runs[ratios] = {}
        for level, inflow in LEVELS.items():
            for control, solver in (("fixed time", None), ("Algorithm 3", make_solver("paper-distributed"))):
                history = runs[ratios][level, control] = simulate(roads, inflow, solver, cost, cycles, seed)
                means = (f"{each.mean():.1f}" for each in (history.cost, history.outflow, history.turned_away))
                counts = (
                    sum(status == each for status in history.statuses) if solver else ""
                    for each in ("relaxed", "unconverged")
                )
                yield _line(ratios, level, control, *means, *counts)
        figures.plot_comparison(runs[ratios], f"2×2 junctions, {ratios} turning ratios", out / f"{ratios}.png")
    _write_csv(_by_cycle(runs), out / "cycles.csv")

    cycle = min(WATCHED_CYCLE, cycles)
    etas = multipliers(runs["uneven"]["normal", "Algorithm 3"].problems[cycle - 1])
    figures.plot_multipliers(etas, cycle, out / "multipliers.png")
    yield f"\nIn cycle {cycle}, Algorithm 3 ran {len(etas)} iterations from η = 0."

    table = [count_observations(rows, columns) for rows in PUBLISHED_JACOBI for columns in COLUMNS]
    figures.plot_observations(table, out / "observations.png")
    _write_csv([asdict(entry) for entry in table], out / "observations.csv")
    yield "\n## Observations on m×n junctions (published figures in brackets)\n"
    yield from _observation_lines(table)


def _observation_lines(table: list[Observations]) -> Iterator[str]:
    yield _header("m", "Method", *(f"n = {columns}" for columns in COLUMNS))
    for rows in PUBLISHED_JACOBI:
        entries = [entry for entry in table if entry.rows == rows]
        yield _line(rows, "Jacobi", *(f"{each.jacobi} ({each.published_jacobi})" for each in entries))
        yield _line(rows, "Algorithm 2", *(f"{each.final_value} ({each.published_final_value})" for each in entries))
        yield _line(rows, "with the check", *(each.checked for each in entries))


def _by_cycle(runs: Runs) -> list[dict[str, Any]]:
    return [
        {
            "ratios": ratios,
            "inflow": level,
            "control": control,
            "cycle": index + 1,
            "distribution_cost": round(history.cost[index], 3),
            "outflow": round(history.outflow[index], 3),
            "turned_away": round(history.turned_away[index], 3),
            "status": history.statuses[index] if history.statuses else "",
        }
        for ratios, histories in runs.items()
        for (level, control), history in histories.items()
        for index in range(len(history.cost))
    ]


def _write_csv(rows: list[dict[str, Any]], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _header(*names: str) -> str:
    return _line(*names) + "\n" + "|---" * len(names) + "|"


def _line(*entries: object) -> str:
    return "| " + " | ".join(map(str, entries)) + " |"

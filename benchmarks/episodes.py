"""CPU time of an episode, over sumo-rl's on the same scenario.

python -m benchmarks.episodes SCENARIO.sumocfg [--ours env,function,estimates,plugin] [--backend traci]

Both sides have an agent at every light, decide every 5 s, and reward by diff-waiting-time. The agents give each stage
15 s in turn, or act at random. An episode lasts from `reset` until SUMO has closed, and ours includes its audit.
A virtual machine's speed can halve within seconds, so all run on one core, and take turns of a simulated minute.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from itertools import count, islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import click
import numpy as np

import greensplit
from adapters.files.scenario import load
from adapters.process import install

Policy = Callable[[float, int], int]  # from the time and the number of stages
Episode = Callable[[], Iterator[int]]  # After each decision it yields the vehicles, on which SUMO's own time depends.

_EVERY, _TURN, _SEED = 5, 15, 1
_THEIRS = {"sumo-rl": True, "sumo-rl without infos": False}


def _densities(light: greensplit.LightView) -> list[float]:
    return [light.stage, *(each / lane.storage for lane in light.lanes for each in (lane.vehicles, lane.halted))]


_OBSERVATIONS = {
    "env": "density-queue",
    "function": _densities,
    "estimates": lambda light: [*_densities(light), *(lane.arrival_rate for lane in light.lanes)],
}


def _ours(config: Path, kind: str, backend: str, policy: Policy) -> Episode:
    env = greensplit.parallel_env(config, observation=_OBSERVATIONS[kind], reward="diff-waiting-time", backend=backend)
    stages = {light: int(env.action_space(light).n) for light in env.possible_agents}

    def episode() -> Iterator[int]:
        env.reset(seed=_SEED)
        clock = count(0, _EVERY)
        while env.agents:
            yield env.sumo.vehicle.getIDCount()
            now = next(clock)
            env.step({light: policy(now, own) for light, own in stages.items()})

    return episode


def _plugin(config: Path, sumo: Any, policy: Policy) -> Episode:
    class Own:
        def choose(self, light: greensplit.LightView) -> int:
            return light.stage if light.time % _EVERY else policy(light.time, len(light.stages))

    quiet = ["--no-warnings", "true", "--no-step-log", "true", "--seed", str(_SEED)]
    plugin = greensplit.Plugin(config, controller=Own(), sumo_options=quiet)

    def episode() -> Iterator[int]:
        sumo.start(plugin.command())
        plugin.attach(sumo)
        while sumo.simulation.getTime() < sumo.simulation.getEndTime():
            yield sumo.vehicle.getIDCount()
            until = sumo.simulation.getTime() + _EVERY
            while sumo.simulation.getTime() < until:
                sumo.simulationStep()
                plugin.step()
        sumo.close()

    return episode


def _theirs(config: Path, sumo: Any, policy: Policy, infos: bool) -> Episode:
    if sumo.isLibsumo():  # Importing traci with this variable set would do the same.
        os.environ["LIBSUMO_AS_TRACI"], sys.modules["traci"] = "1", sumo
    scenario = load(config)
    env = import_module("sumo_rl").SumoEnvironment(
        str(scenario.net),
        scenario.options["route-files"],
        begin_time=int(scenario.begin),
        num_seconds=int(scenario.end - scenario.begin),
        time_to_teleport=300,  # SUMO's default, which ours keeps
        yellow_time=3,
        add_system_info=infos,
        add_per_agent_info=infos,
        sumo_warnings=False,
        additional_sumo_cmd="--no-step-log true",
    )
    stages = {light: int(env.action_spaces(light).n) for light in env.ts_ids}

    def episode() -> Iterator[int]:
        env.reset(seed=_SEED)
        for now in count(0, _EVERY):
            yield env.sumo.vehicle.getIDCount()
            if env.step({light: policy(now, own) for light, own in stages.items()})[2]["__all__"]:
                break
        env.close()

    return episode


def _serve(config: Path, kind: str, backend: str, random: bool, rounds: int, pipe: Connection) -> None:
    """Sends None after each turn, and at last the seconds of an episode and its mean number of vehicles."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    chance, sumo = np.random.default_rng(_SEED), import_module(backend)

    def policy(now: float, stages: int) -> int:
        return int(chance.random() * stages if random else now // _TURN % stages)

    if kind in _THEIRS:
        episode = _theirs(config, sumo, policy, _THEIRS[kind])
    else:
        episode = _plugin(config, sumo, policy) if kind == "plugin" else _ours(config, kind, backend, policy)
    steps, vehicles = (step for _ in range(rounds) for step in episode()), list[int]()
    pipe.send(None)
    before = sum(os.times()[:4])  # with the servers that have ended
    while pipe.recv() and (turn := list(islice(steps, 60 // _EVERY))):
        vehicles += turn
        pipe.send(None)
    pipe.send(((sum(os.times()[:4]) - before) / rounds, np.mean(vehicles)))


@click.command(help=__doc__)
@click.argument("config", type=click.Path(exists=True, path_type=Path))
@click.option("--ours", default="env", help="Of env, function, estimates and plugin, with commas.")
@click.option("--backend", default="libsumo", type=click.Choice(["libsumo", "traci"]))
@click.option("--random", is_flag=True, help="Random actions.")
@click.option("--bare", is_flag=True, help="Time sumo-rl without the metrics that it puts in `info`, too.")
@click.option("--rounds", default=1, help="Episodes of each.")
def main(config: Path, ours: str, backend: str, random: bool, bare: bool, rounds: int) -> None:
    if not find_spec("sumo_rl") or load(config).end is None:
        raise click.ClickException("this needs `pip install sumo-rl`, and a scenario with an end.")
    os.environ.update(install.environment(), OPENBLAS_NUM_THREADS="1", SUMO_BINARY=install.binary("sumo"))
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    pipes, context = {}, multiprocessing.get_context("spawn")
    for kind in [*list(_THEIRS)[: 1 + bare], *ours.split(",")]:
        pipes[kind], theirs = context.Pipe()
        context.Process(target=_serve, args=(config, kind, backend, random, rounds, theirs), daemon=True).start()
        theirs.close()
    results = {kind: pipe.recv() for kind, pipe in pipes.items()}
    while running := [kind for kind, result in results.items() if not result]:
        for kind in running:
            pipes[kind].send(True)
            results[kind] = pipes[kind].recv()
    for kind, (seconds, vehicles) in results.items():
        ratio = seconds / results["sumo-rl"][0]
        click.echo(f"{config.stem}: {kind} {seconds:.2f} s ({ratio:.2f}×), with {vehicles:.0f} vehicles")


if __name__ == "__main__":
    main()

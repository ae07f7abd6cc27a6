"""sumo-rl's agent has one light, and `adaptive` the others. It needs `pip install sumo-rl`.

greensplit grid 1 3 --out grid
python beside_sumo_rl.py grid/grid.sumocfg grid/grid.net.xml grid/grid.rou.xml r0c0
"""

import sys

import sumo  # noqa: F401 (It sets SUMO_HOME, which sumo-rl asks for.)
from sumo_rl import SumoEnvironment

import greensplit

scenario, net, routes, agent = sys.argv[1:]
plugin = greensplit.Plugin(scenario, config={"light": {agent: {"control": False}}})
detectors = plugin.write_detectors("detectors.add.xml")


class Beside(SumoEnvironment):
    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.ts_ids, self.observations, self.rewards = [agent], {}, {}  # Or it would set every light.

    def _start_simulation(self):
        super()._start_simulation()
        plugin.attach(self.sumo)

    def _sumo_step(self):
        super()._sumo_step()
        plugin.step()


env = Beside(net, routes, single_agent=True, num_seconds=200, additional_sumo_cmd=f"--no-step-log -a {detectors}")
for episode in (1, 2):
    env.reset(seed=episode)
    while not env.step(env.action_space.sample())[3]:
        pass
    print(f"Episode {episode}: greensplit left alone {plugin.left_alone}")
env.close()

"""Clear the way for an emergency vehicle:  python examples/preemption.py SCENARIO.sumocfg FIRST_EDGE LAST_EDGE

The script borrows each light as the vehicle nears it, and gives it back once it has passed. While it has a light,
the signals' safety is the script's own affair. For priority within the safety rules, see [priority] in the settings.
"""

import sys

import traci

import greensplit

CALL = 200  # m before a light
YELLOW, ALL_RED = 4, 2  # s

scenario, first, last = sys.argv[1:4]
plugin = greensplit.Plugin(scenario)
traci.start(plugin.command())
plugin.attach(traci)
lights = traci.trafficlight


def step(seconds=1):
    until = traci.simulation.getTime() + seconds
    while traci.simulation.getTime() < until:
        traci.simulationStep()
        plugin.step()


def preempt(light, link):
    """Stop everybody, and then give green to the vehicle's road alone."""
    plugin.borrow(light)
    roads = [traci.lane.getEdgeID(ways[0][0]) if ways else "" for ways in lights.getControlledLinks(light)]
    ours = [road == roads[link] for road in roads]
    state = lights.getRedYellowGreenState(light)
    kept = [letter if own and letter in "Gg" else "r" for letter, own in zip(state, ours, strict=True)]
    ending = ["y" if then == "r" and now in "Ggy" else then for now, then in zip(state, kept, strict=True)]
    for letters, seconds in ((ending, YELLOW), (kept, ALL_RED), (["G" if own else "r" for own in ours], 1)):
        lights.setRedYellowGreenState(light, "".join(letters))
        step(seconds)


step(120)
traci.vehicletype.copy("DEFAULT_VEHTYPE", "ambulance")
traci.vehicletype.setVehicleClass("ambulance", "emergency")
traci.route.add("to-hospital", traci.simulation.findRoute(first, last, "ambulance").edges)
traci.vehicle.add("ambulance", "to-hospital", "ambulance", departSpeed="max")
while "ambulance" not in traci.vehicle.getIDList():
    step()

borrowed = None
while "ambulance" in traci.vehicle.getIDList():
    light, link, metres, _ = next(iter(traci.vehicle.getNextTLS("ambulance")), (None, 0, 0, ""))
    if borrowed not in (None, light):
        print(f"Passed {borrowed}, having stood for {traci.vehicle.getAccumulatedWaitingTime('ambulance'):g} s")
        plugin.give_back(borrowed)
        borrowed = None
    if light and not borrowed and metres < CALL and light not in plugin.left_alone:
        preempt(borrowed := light, link)
    step()

step(60)
print(f"Lights not under control afterwards: {len(plugin.left_alone)}")
traci.close()

"""Add greensplit to your own TraCI loop:  python examples/own_loop.py SCENARIO.sumocfg [libsumo]"""

import sys

import greensplit

if "libsumo" in sys.argv[2:]:
    import libsumo as traci
else:
    import traci

plugin = greensplit.Plugin(sys.argv[1])  # added
traci.start(plugin.command())  # changed: the same scenario, with detectors
plugin.attach(traci)  # added

traci.simulation.subscribe([traci.constants.VAR_ARRIVED_VEHICLES_NUMBER])
arrived = 0
for second in range(300):
    traci.simulationStep()
    plugin.step()  # added
    arrived += traci.simulation.getSubscriptionResults()[traci.constants.VAR_ARRIVED_VEHICLES_NUMBER]
    if second == 100:
        plugin.detach()  # optional: the lights return to their own programs

programs = sorted({traci.trafficlight.getProgram(light) for light in traci.trafficlight.getIDList()})
print(f"{arrived} vehicles arrived; the lights run programs {programs}")
traci.close()

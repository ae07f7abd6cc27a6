"""Let greensplit join your SUMO as a second client:  python examples/second_client.py SCENARIO.sumocfg"""

import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import sumo
import traci
from sumolib.miscutils import getFreeSocketPort

scenario, port = sys.argv[1], getFreeSocketPort()
greensplit = [sys.executable, "-m", "greensplit"]

with tempfile.TemporaryDirectory() as folder:
    detectors = f"{folder}/detectors.add.xml"
    subprocess.run([*greensplit, "detectors", scenario, "--out", detectors], check=True)
    client = subprocess.Popen([*greensplit, "join", scenario, "--port", str(port), "--order", "2", "--until", "100"])

    binary = str(Path(sumo.SUMO_HOME) / "bin" / "sumo")
    traci.start([binary, "-c", scenario, "+a", detectors, "--num-clients", "2", "--no-step-log", "true"], port=port)
    traci.setOrder(1)
    light, states = traci.trafficlight.getIDList()[0], []
    for _ in range(300):
        traci.simulationStep()
        states.append(traci.trafficlight.getRedYellowGreenState(light))
    greens = [len(list(steps)) for state, steps in groupby(states) if "y" not in state]
    print(f"{light} showed greens of {greens} steps", flush=True)
    traci.close()
    sys.exit(client.wait())

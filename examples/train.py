"""Trains a policy for one junction with Stable-Baselines3, and compares it with fixed time and `adaptive`.

pip install "greensplit[rl]" stable-baselines3    # PyTorch's CPU build is enough.
python train.py [STEPS]
"""

import subprocess
import sys
from statistics import mean

import torch
from stable_baselines3 import PPO

import greensplit

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
subprocess.run([sys.executable, "-m", "greensplit", "grid", "1", "1", "--out", "out/junction"], check=True)
scenario = "out/junction/grid.sumocfg"

torch.set_num_threads(1)  # For so small a network, more only get in each other's way.
env = greensplit.env(scenario, observation="counts", sumo_options=["--end", "900"])
model = PPO("MlpPolicy", env, n_steps=512, gamma=0.9, learning_rate=1e-3, seed=0, device="cpu").learn(steps)
env.close()

controllers = {"fixed": "fixed", "adaptive": "adaptive", "ppo": env.controller(model)}
rows = greensplit.compare(scenario, "out/trained", controllers=controllers, seeds=3)
for label in controllers:
    print(f"{label}: {mean(row['mean_delay'] for row in rows if row['controller'] == label):.1f} s")
print("The report is in out/trained/report.html.")

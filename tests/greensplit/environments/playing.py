"""Plays whole episodes."""

import numpy as np


def busiest(observation, info):
    """A policy that turns on every number that it is shown, and on the mask."""
    possible = np.flatnonzero(info["action_mask"])
    return possible[int(97 * np.abs(observation).sum()) % len(possible)]


def play(env, policy=busiest, seed=1, **reset):
    """The steps of a Gymnasium episode, as (observation, reward, info). The first is that of `reset`."""
    observation, info = env.reset(seed=seed, **reset)
    steps, over = [(observation, 0.0, info)], False
    while not over:
        observation, reward, terminated, truncated, info = env.step(policy(observation, info))
        steps.append((observation, reward, info))
        over = terminated or truncated
    return steps


def play_all(env, policy=busiest, seed=1):
    """The same for PettingZoo, with dicts by light."""
    observations, infos = env.reset(seed=seed)
    steps = [(observations, {}, infos)]
    while env.agents:
        actions = {light: policy(observations[light], infos[light]) for light in env.agents}
        observations, rewards, _, _, infos = env.step(actions)
        steps.append((observations, rewards, infos))
    return steps


def trace(steps):
    return [(observation.tolist(), reward) for observation, reward, _ in steps]

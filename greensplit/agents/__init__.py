"""Lights whose stages a learning agent chooses, alike in an environment and in a run."""

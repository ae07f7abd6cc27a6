"""Checks SUMO's own signal log, with no code from `signals`."""

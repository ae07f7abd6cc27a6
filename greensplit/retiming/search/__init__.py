"""Finds timings: on the traffic model first, and then in SUMO."""

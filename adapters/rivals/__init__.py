"""The rivals that SUMO runs by itself."""

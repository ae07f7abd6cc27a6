"""Signal control on arrays: estimates, the problem, its solvers, and greens. Knows nothing of SUMO."""

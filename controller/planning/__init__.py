"""From estimates to plans: the problem to solve, and the greens that follow."""

"""A user's own controller in a run: its name and parameters, its copies, and all that its results depend on."""

"""A user's rules for a light: its greens, its walks, the order of its stages, and its cycle."""

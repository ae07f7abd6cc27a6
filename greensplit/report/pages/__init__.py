"""The pages: the report with its junctions, and the replay. `templates/` and `scripts/` go into them."""

"""Running SUMO's lights: taking them over, showing what the guard allows, and giving them up."""

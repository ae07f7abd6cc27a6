"""What may be timed at a light, and the programs that SUMO runs for a timing."""

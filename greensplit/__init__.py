"""Network-wide traffic signal control for any SUMO scenario."""

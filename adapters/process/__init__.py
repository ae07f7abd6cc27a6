"""Finding, starting and stopping SUMO."""

"""All that knows SUMO: scenario files, networks, programs, detectors, signals and the connection."""

"""The detectors that a scenario has of its own: finding them, and which approach each one watches."""

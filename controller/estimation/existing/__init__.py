"""Stands in for zones, where there are only the detectors that a city happens to have."""

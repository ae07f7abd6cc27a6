"""Stands in for zones, where there are only induction loops."""

"""Generates grids, their demand and their fixed-time plans."""

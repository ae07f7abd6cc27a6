"""Reads the equipment of a running simulation."""

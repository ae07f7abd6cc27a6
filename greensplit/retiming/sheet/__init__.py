"""The timing sheet."""

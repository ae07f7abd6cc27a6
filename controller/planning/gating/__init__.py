"""Holds traffic back where it blocks nobody, so that the roads beyond keep moving."""

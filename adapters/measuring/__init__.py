"""Measures each approach as a survey crew would. It sees every vehicle, so no controller may use it."""

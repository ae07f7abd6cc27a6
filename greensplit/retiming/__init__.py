"""Timing plans to hand over, for plain SUMO or a street."""

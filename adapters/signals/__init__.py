"""Programs, their stages and limits, and the safety guard."""

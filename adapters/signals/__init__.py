"""Programs, their stages, the safety guard, and showing and handing back the lights."""

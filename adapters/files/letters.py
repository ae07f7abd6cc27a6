"""The letters of a signal state."""

GREEN = "GgOo"  # A dark signal (O, o) lets traffic pass, with or without priority.
PRIORITY = "GO"
YELLOW = "yY"


def rank(letter: str) -> int:
    """2 for a green with priority, 1 for one that yields, 0 for the rest."""
    return (letter in GREEN) + (letter in PRIORITY)

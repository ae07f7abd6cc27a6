"""The one error that users are meant to see."""


class GreensplitError(Exception):
    """Bad input or a failed run. The message names the cause and the fix."""

"""The one error, and the one warning, that users are meant to see."""

import warnings


class GreensplitError(Exception):
    """Bad input or a failed run. The message names the cause and the fix."""


class GreensplitWarning(UserWarning):
    """Something that was asked for is not done as asked."""


def warn(message: str) -> None:
    """Python shows each text once."""
    warnings.warn(message, GreensplitWarning, stacklevel=1)

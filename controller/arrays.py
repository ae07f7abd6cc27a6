"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
HUGE = 1e30  # Compiled code takes this for infinity.

Records: TypeAlias = Any  # an array of a `record` type; compiled code reads its fields as attributes


def record(fields: list[Any]) -> np.dtype:
    return np.dtype((np.record, fields), align=True)  # Attributes then work with NUMBA_DISABLE_JIT too.

"""The array type of every signature."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def frozen(values: Any) -> Array:
    """A read-only copy in floating point, for the fields of immutable objects."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def compilable(array: Array) -> Array:
    """The one kind of array that kernels are compiled for; any other would compile them anew."""
    usual = array.flags.carray and array.dtype == float
    return array if usual else np.array(array, float, order="C")

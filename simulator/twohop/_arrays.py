"""Names for the kinds of array that the simulator passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twohop_device._engine import RESULT

People = NDArray[np.int64]
"""Some people, by index."""
Mask = NDArray[np.bool_]
"""A yes or no for everybody."""
Floats = NDArray[np.float64]
Integers = NDArray[Any]
Records = NDArray[Any]

NOBODY: People = np.zeros(0, np.int64)
NEWS = np.dtype([("person", "i8"), ("result", RESULT)], align=True)
"""A test's result or a report of symptoms, and whose it is. It is all that the world tells an engine of infections."""

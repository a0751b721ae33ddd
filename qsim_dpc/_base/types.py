"""Names for the types of arrays and of result fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Numbers = NDArray[Any]  # an array of any real type

# Fields of a result: a scalar for one trial, and an array for many.
Counts = int | Indices
Reals = float | Floats
Flags = bool | Mask

"""`Box`: the simplest region."""

import numpy as np
from numpy.typing import ArrayLike

from locbb import checks
from locbb.checks import Floats
from locbb.errors import InputError
from locbb.frozen import Frozen


class Box(Frozen):
    """The points x with `lower` ≤ x ≤ `upper` in every coordinate."""

    lower: Floats
    upper: Floats

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = checks.floats("lower", lower), checks.floats("upper", upper)
        if low.ndim != 1 or low.size < 2 or low.shape != high.shape:
            raise InputError(
                f"lower and upper have shapes {low.shape} and {high.shape}; "
                "give two corners with the same two or more coordinates"
            )
        if (low > high).any():
            axis = int(np.argmax(low > high))
            raise InputError(f"lower exceeds upper in coordinate {axis}; swap them")
        self._set(lower=low, upper=high)

    def __repr__(self) -> str:
        return f"Box({tuple(self.lower.tolist())}, {tuple(self.upper.tolist())})"

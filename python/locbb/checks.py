"""Turn what users pass into clean values, or raise an `InputError` that names the argument."""

import math
import numbers
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locbb.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

LARGEST = 1e60
"""Bounds multiply a weight by the cube of a length, which must not overflow."""


def floats(name: str, value: Any, *, infinite: bool = False) -> Floats:
    """A read-only, C-ordered copy. Entries are finite, or also ±inf with `infinite`."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; drop or fill them")
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex numbers")
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a regular array of real numbers ({error})") from None
    if array.size and not (array.min() >= -LARGEST and array.max() <= LARGEST):
        bad = np.atleast_1d(~(np.abs(array) <= LARGEST) & ~(infinite & np.isinf(array)))
        if bad.any():
            found = np.atleast_1d(array)[bad][0]
            cure = f"rescale it below {LARGEST:g}" if np.isfinite(found) else "drop or correct it"
            raise InputError(f"{name} has {found} in row {np.argwhere(bad)[0][0]}; {cure}")
    array.flags.writeable = False
    return array


def coordinates(name: str, value: Any, k: int | None = None) -> Floats:
    """An `(m, k)` array. Where `k` is given, it may be empty or a single flat point."""
    array = floats(name, value)
    if k is not None and (array.size == 0 or array.shape == (k,)):
        return array.reshape(-1, k)
    if array.size == 0:
        raise InputError(f"{name} is empty; give at least one point")
    if array.ndim != 2 or array.shape[1] < 2 or k not in (None, array.shape[1]):
        wanted = "(n, k) with k ≥ 2" if k is None else f"(m, {k})"
        raise InputError(f"{name} has shape {array.shape}; give one point a row, shape {wanted}")
    return array


def one_each(name: str, value: Any, count: int, of: str) -> Floats:
    """A `(count,)` array with one entry for each of the things named by `of`."""
    array = floats(name, value)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}; give one for each of the {count} {of}")
    return array


def non_negative(name: str, array: Floats, cure: str = "it must be at least 0") -> Floats:
    """The same array, if no entry is negative."""
    if array.size and array.min() < 0:
        bad = np.atleast_1d(array < 0)
        found = np.atleast_1d(array)[bad][0]
        raise InputError(f"{name} has {found:g} in row {np.argwhere(bad)[0][0]}; {cure}")
    return array


def number(name: str, value: Any, *, least: float = -math.inf, above: float = -math.inf) -> float:
    """A finite real number that is at least `least` and greater than `above`."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not abs(value) <= LARGEST:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number below {LARGEST:g}, not {value}")
    real = float(value)
    if real < least:
        raise InputError(f"{name} must be at least {least:g}, not {real:g}")
    if real <= above:
        raise InputError(f"{name} must be greater than {above:g}, not {real:g}")
    return real


def integer(name: str, value: Any, *, least: int) -> int:
    """A whole number that is at least `least`; 1e6 counts as one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if operator.index(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value

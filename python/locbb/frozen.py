"""Immutability for classes that check and convert their arguments."""

from typing import Any

import numpy as np


def read_only(attributes: dict[str, Any]) -> dict[str, Any]:
    """The same attributes, with the arrays among them locked."""
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return attributes


def aligned(value: Any) -> Any:
    """`value`, with every array in it at an address that the core can read.

    Dask unpickles arrays in place, at any offset in the message that brought them.
    """
    if isinstance(value, np.ndarray):
        return value if value.flags.aligned else value.copy()
    if type(value) in (tuple, list):
        return type(value)(map(aligned, value))
    if type(value) is dict:
        return {key: aligned(entry) for key, entry in value.items()}
    holders = ("locbb.problems", "locbb.instances", "locbb.geometry")
    if type(value).__module__.startswith(holders) and hasattr(value, "__dict__"):
        vars(value).update(aligned(vars(value)))
    return value


class Frozen:
    """Attributes are set once, through `_set`. Arrays stay read-only through pickling."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(read_only(attributes))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**aligned(state))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

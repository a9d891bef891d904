"""Immutability for classes that check and convert their arguments."""

from typing import Any

import numpy as np


def read_only(attributes: dict[str, Any]) -> dict[str, Any]:
    """The same attributes, with the arrays among them locked."""
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return attributes


class Frozen:
    """Attributes are set once, through `_set`. Arrays stay read-only through pickling."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(read_only(attributes))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

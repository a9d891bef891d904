"""What is slow to build and does not pickle, on its way to other processes."""

import pickle
import threading
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Blueprint(Generic[T]):
    """It travels as the function that builds it. Each process builds it once."""

    def __init__(self, build: Callable[[], T], built: T | None = None) -> None:
        self._build, self._built, self._lock = build, built, threading.Lock()

    @classmethod
    def of(cls, thing: T) -> "Blueprint[T]":
        """For a `thing` that pickles, but works out much on first use."""
        return cls(partial(_itself, thing), thing)

    def built(self) -> T:
        """The thing, which the threads of a process share."""
        with self._lock:
            if self._built is None:
                self._built = self._build()
            return self._built

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._build)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._pickled,)


def _itself(thing: T) -> T:
    return thing


@lru_cache(maxsize=2)
def _arrive(pickled: bytes) -> Blueprint[Any]:
    return Blueprint(pickle.loads(pickled))

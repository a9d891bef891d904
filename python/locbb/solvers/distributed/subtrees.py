"""A task of a shared search: some subtrees, searched for a while by any thread or process."""

import pickle
import threading
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from locbb import _core
from locbb.checks import Floats
from locbb.frozen import aligned
from locbb.solvers.exact.specs import Options


class Findings(NamedTuple):
    """What a shared search needs of the core's `Report`, in a form that pickles."""

    ending: str
    locations: Floats
    value: float
    closed_bound: float
    open: Floats
    nodes: int
    peak_queue: int

    @classmethod
    def of(cls, report: _core.Report) -> "Findings":
        """Copy from `report`."""
        return cls(*(getattr(report, name) for name in cls._fields))


class Blueprint:
    """A model that travels as the function that builds it. Each process builds it once."""

    def __init__(self, build: Callable[[], _core.Model], model: _core.Model | None = None) -> None:
        self._build, self._model, self._lock = build, model, threading.Lock()

    def model(self) -> _core.Model:
        """The model, which the threads of a process share."""
        with self._lock:
            if self._model is None:
                self._model = self._build()
            return self._model

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._build)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._pickled,)


@lru_cache(maxsize=2)
def _arrive(pickled: bytes) -> Blueprint:
    return Blueprint(pickle.loads(pickled))


def search_subtrees(blueprint: Blueprint, options: Options) -> Findings:
    """Search below `options.roots`."""
    options = options._replace(start=aligned(options.start), roots=aligned(options.roots))
    return Findings.of(blueprint.model().search(options))

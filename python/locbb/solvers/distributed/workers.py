"""Tasks on the user's executor, none of which is ever lost."""

import math
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, wait
from typing import TypeVar

from locbb.errors import InputError

T = TypeVar("T")


def check_executor(executor: object) -> Executor | None:
    """The argument `executor`."""
    if executor is None or isinstance(executor, Executor):
        return executor
    raise InputError(
        f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
        "try ProcessPoolExecutor(), or client.get_executor(pure=False) with Dask"
    )


class Workers:
    """An executor, with the calling thread as the stand-in for a worker that fails.

    A task must give the same result wherever it runs. So an error that is the task's own is raised
    again here, and reaches the user; any other costs only time, and gives one warning.
    """

    def __init__(self, executor: Executor, patience: float = math.inf) -> None:
        self._executor = executor
        self._patience = patience
        """The seconds without any result after which the workers are not waited for."""
        self._heard = time.perf_counter()
        self._warned = self._silent = False

    def results(
        self, tasks: Sequence[Callable[[], T]], pause: Callable[[], float] = lambda: 1.0
    ) -> Generator[T | None]:
        """The results in order, with `None` after each wait of `pause()` seconds in vain.

        Closing the generator cancels the tasks that have not begun.
        """
        futures: list[Future[T]] = []
        if not self._silent:  # the time without any task is not held against the workers
            self._heard = time.perf_counter()
        try:
            futures.extend(map(self._submit, tasks))
            for task, future in zip(tasks, futures, strict=True):
                while not future.done() and time.perf_counter() < self._heard + self._patience:
                    if not wait([future], pause()).done:
                        yield None
                yield self._collect(task, future)
        finally:
            for future in futures:
                future.cancel()

    def _submit(self, task: Callable[[], T]) -> Future[T]:
        try:
            return self._executor.submit(task)
        except Exception as error:  # a broken pool takes no more tasks
            refused: Future[T] = Future()
            refused.set_exception(error)
            return refused

    def _collect(self, task: Callable[[], T], future: Future[T]) -> T:
        self._silent = not future.done()
        if self._silent:
            cause = f"no result for {self._patience:g} s"
        elif future.cancelled():
            cause = "it was cancelled"
        elif (error := future.exception()) is not None:
            cause = f"{type(error).__name__}: {error}"
        else:
            self._heard = time.perf_counter()
            return future.result()
        result = task()
        if not self._warned:
            self._warned = True
            message = f"the executor lost a task ({cause}); such tasks run in this process instead"
            warnings.warn(message, stacklevel=2)
        return result

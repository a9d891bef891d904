"""Long calls into libraries, which Ctrl-C does not have to wait for."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

_POLL_SECONDS = 0.1


def aside(work: Callable[[], T], waiting: U) -> Generator[U, None, T]:
    """The result of `work`, which runs on a thread of its own while this yields `waiting`.

    Closing the generator leaves the thread to end by itself. Python waits for it before shutting
    down, since a library that returned into a dying interpreter would abort the process.
    """
    pool = ThreadPoolExecutor(1)
    try:
        job = pool.submit(work)
        while not wait([job], _POLL_SECONDS).done:
            yield waiting
        return job.result()
    finally:
        pool.shutdown(wait=False)

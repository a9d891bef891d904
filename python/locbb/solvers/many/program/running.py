"""HiGHS beside the solve, so that Ctrl-C and the limits do not have to wait for it.

HiGHS cannot be interrupted within a linear program. A small one is soon over, and runs on a thread.
A large one gets a process, which can be killed.
"""

import math
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread

from locbb.solvers.many.program import highs, limits

Post = Callable[[highs.Event], object]

_POLL_SECONDS = 0.05
_LOST: highs.Event = (None, -math.inf, 0, 0, "it ended, perhaps for lack of memory")


@contextmanager
def running(job: highs.Job, entries: int) -> Iterator[Iterator[highs.Event | None]]:
    """The events of `job`, with `None` for each short wait. HiGHS stops with the block."""
    queue: SimpleQueue[highs.Event] = SimpleQueue()
    apart = entries > limits.ON_A_THREAD and sys.executable and not hasattr(sys, "frozen")
    with (_in_process if apart else _on_thread)(job, queue.put):
        yield _events(queue)


def _events(queue: SimpleQueue[highs.Event]) -> Iterator[highs.Event | None]:
    while True:
        try:
            event = queue.get(timeout=_POLL_SECONDS)
        except Empty:
            yield None
            continue
        yield event
        if event[-1]:
            return


@contextmanager
def _on_thread(job: highs.Job, post: Post) -> Iterator[None]:
    """Python waits for the thread before shutting down, since HiGHS would abort the process if it
    called back into a dying interpreter."""
    halted = Event()

    def work() -> None:
        try:
            highs.search(job, post, halted.is_set)
        finally:
            post(_LOST)

    try:
        Thread(target=work, name="locbb-highs").start()
        yield
    finally:
        halted.set()


@contextmanager
def _in_process(job: highs.Job, post: Post) -> Iterator[None]:
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", highs.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        with _on_thread(job, post):
            yield
        return

    def relay() -> None:
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError), child:
                pickle.dump(job, child.stdin)
                child.stdin.flush()
                while True:
                    post(pickle.load(child.stdout))
        finally:
            post(_LOST)

    try:
        Thread(target=relay, name="locbb-highs").start()
        yield
    finally:
        child.kill()

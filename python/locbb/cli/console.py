"""The terminal: notes, exit statuses and Ctrl-C."""

import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from locbb.errors import InputWarning

SOLVED, UNSOLVED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141


def printable(text: str) -> str:
    """The text with control characters spelled out, so that no file can steer the terminal."""
    return re.sub(r"[\0-\t\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def note(text: object) -> None:
    """Tell the user something that is not the result."""
    print(printable(str(text)), file=sys.stderr)


_said: set[str] = set()


def remark(*sentences: str, prefix: str = "") -> None:
    """Tell what a reader decided or doubted, unless this command has told it already."""
    for sentence in sentences:
        if sentence not in _said:
            _said.add(sentence)
            note(prefix + sentence)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """The run of one command, in which each warning is a line on standard error."""
    _said.clear()
    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = lambda message, *_, **__: remark(str(message), prefix="Warning: ")
        yield


def status(solved: bool, interrupted: bool) -> int:
    """The exit status of a command that ran to its report."""
    return INTERRUPTED if interrupted else SOLVED if solved else UNSOLVED


@contextmanager
def gentle_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that a solve can stop with its best so far."""
    pressed = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield pressed
        return

    def handle(*_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)

"""What holds for every test."""

import signal

import pytest


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A script's background job starts with SIGINT ignored, and so would its children."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)

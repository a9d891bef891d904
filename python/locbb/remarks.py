"""What a reader decided or doubted. It travels with the table, the problem and the result."""

import sys
import warnings
from collections.abc import Iterator, Sequence

from locbb.errors import InputWarning

NAMED = 10
"""A message names so many rows, and counts the rest."""


class Remarks:
    """Sentences for the user, each kept once, in order."""

    def __init__(self) -> None:
        self._sentences: dict[str, None] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._sentences)

    def note(self, *sentences: str) -> None:
        """Keep a decision, or what was already warned of."""
        self._sentences |= dict.fromkeys(sentences)

    def doubt(self, sentence: str) -> None:
        """Keep what may well be a mistake, and warn of it at the user's own line."""
        if sentence not in self._sentences:
            self.note(sentence)
            warnings.warn(sentence, InputWarning, stacklevel=_depth())


def some(things: Sequence[object]) -> str:
    """The first ten, and how many more there are."""
    rest = len(things) - NAMED
    return ", ".join(map(str, things[:NAMED])) + f" and {rest:,} more" * (rest > 0)


def _depth() -> int:
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("locbb."):
        frame, depth = frame.f_back, depth + 1
    return depth

"""The progress bar of a solve, on standard error."""

import math
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from locbb.solvers.run import Run
from locbb.status import Progress

_WIDTH = 16


@contextmanager
def showing_progress(run: Run, wanted: bool) -> Iterator[None]:
    """Let a bar listen to `run` meanwhile, if one is wanted."""
    if not wanted:
        yield
        return
    bar = _Bar(run)
    run.listeners += (bar,)
    try:
        yield
    finally:
        bar.close()


class _Bar:
    """A listener that shows value, bound and gap on one line.

    The bar fills with the digits of the gap that are closed, or with the time used if that is more.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._terminal = run, sys.stderr.isatty()
        self._due, self._shown, self._share = 0.0, 0, 0.0

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= self._due:
            self._due = progress.seconds + (0.1 if self._terminal else 1.0)
            self._show(progress)

    def close(self) -> None:
        """Wipe the line from a terminal. In a log or a notebook, leave the last state."""
        if self._terminal:
            self._write("\r" + " " * self._shown + "\r")
        elif self._run.history:
            self._show(self._run.history[-1])
            self._write("\n")

    def _show(self, progress: Progress) -> None:
        self._share = max(self._share, min(1.0, self._done(progress)))
        bar = "#" * round(_WIDTH * self._share)
        value, bound, nodes, seconds = progress
        line = (
            f"[{bar:-<{_WIDTH}}] value {value:.7g}  bound {bound:.7g}  gap {progress.gap:.1e}"
            f"  {seconds:.1f} s  {nodes:,} nodes"
        )
        if self._terminal:
            line = line[: shutil.get_terminal_size().columns - 1]
        self._write("\r" + line.ljust(self._shown))
        self._shown = len(line)

    def _done(self, progress: Progress) -> float:
        run = self._run
        if run.closed(progress.value, progress.bound) or progress.seconds >= run.time_limit:
            return 1.0
        digits = -math.log10(min(progress.gap, 1)) if progress.gap > 0 else 0.0
        wanted = -math.log10(min(max(run.rtol, 1e-12), 0.1))
        return max(digits / wanted, progress.seconds / run.time_limit)

    def _write(self, text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)

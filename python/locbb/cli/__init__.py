"""The `locbb` command."""

import io
import os
import sys
from collections.abc import Sequence

from locbb.cli import console
from locbb.cli.parser import build_parser
from locbb.errors import InputError, UnsupportedError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names, on a console that lacks letters
    options = build_parser().parse_args(argv)
    try:
        with console.showing_warnings():
            status: int = options.run(options)
        sys.stdout.flush()
        return status
    except (InputError, UnsupportedError, ImportError) as error:
        console.note(f"locbb: error: {error}")
        return console.BAD_INPUT
    except KeyboardInterrupt:
        console.note("Interrupted.")
        return console.INTERRUPTED
    except BrokenPipeError:  # as under `| head`; keep Python from failing again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return console.PIPE_CLOSED

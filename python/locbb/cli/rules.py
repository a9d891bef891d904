"""The options for the number of facilities, their costs and capacities, and service limits."""

import argparse
import re
from typing import Any

from locbb.errors import InputError
from locbb.problems.rules import Count, Rules


def add_options(parser: argparse.ArgumentParser) -> None:
    """Give a command the options."""
    add = parser.add_argument_group(
        "costs, capacities and service limits",
        "One number for all, or the name of a column. Opening costs and capacities go\n"
        "with sums that never improve with distance; capacities also with center.",
    ).add_argument
    each: dict[str, Any] = {"type": number_or_name, "metavar": "X|COL"}
    add("--opening-cost", **each, help="paid for each new facility; COL of --candidates")
    add("--capacity", **each, help="the most load that a new facility serves; COL of --candidates")
    add("--existing-capacity", **each, help="the same for --existing (default: no limit)")
    add("--loads", **each, help="what each point takes of a capacity (default: its weight)")
    add("--split", action="store_true", help="several facilities may share a point's load")
    add(
        "--max-distance",
        type=number_or_name,
        metavar="D|COL",
        help="every point is served from within this distance",
    )


def arguments(options: argparse.Namespace) -> dict[str, Any]:
    """What the options give to a problem."""
    given = {name: getattr(options, name) for name in Rules._fields}
    if not Rules(**given).capacitated and (options.split or options.loads is not None):
        flag = "--split" if options.split else "--loads"
        raise InputError(f"{flag} has no effect without --capacity; give that, or drop it")
    return given | {"p": options.p}


def columns(options: argparse.Namespace) -> tuple[str, ...]:
    """The columns that the options name, which are therefore no coordinates."""
    named = (getattr(options, name) for name in Rules._fields)
    return tuple(name for name in named if isinstance(name, str))


def count(text: str) -> Count:
    """N, or LEAST..MOST, in which either end may be left out."""
    try:
        if ends := re.fullmatch(r"\s*(\d*)\s*\.\.\s*(\d*)\s*", text):
            return int(ends[1] or 0), int(ends[2]) if ends[2] else None
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a whole number nor a range such as 2..5"
        ) from None


def number_or_name(text: str) -> str | float:
    """The number that `text` spells, or else itself."""
    try:
        return float(text)
    except ValueError:
        return text

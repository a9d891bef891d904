"""The sizes and the effort of the 0–1 program. None of them bears on a bound's truth."""

from locbb.errors import UnsupportedError

MOST_ENTRIES, MOST_UNTIMED = 5_000_000, 600_000
"""In the program's matrix: about 3 GB in HiGHS. Counted effort cannot end its first linear program,
so without a time limit that must be smaller."""

ON_A_THREAD = 6000
"""With more entries, HiGHS can go for a second without heeding an interrupt."""

LINKS, LEAST_LINKS, MOST_LINKS = 1.5, 10, 30_000
"""Under capacities, only a point's cheapest sites get a row each that ties it to them: so many
times the sites for each facility, within a least number a point and a most in all."""

STEP, STEP_AN_ENTRY = 1_000_000, 3000
"""The work of one step of HiGHS."""

REPORT = 3e7
"""The work between two reports."""

ROUNDS = 8
"""The most searches of one program, each with a better scale or finer tolerances."""


class TooLargeError(UnsupportedError):
    """The program has too many entries."""


def check_size(entries: int, timed: bool = True) -> None:
    """Refuse a program with so many `entries`."""
    if entries > (most := MOST_ENTRIES if timed else MOST_UNTIMED):
        cure = "" if timed else "give a time_limit, or "
        raise TooLargeError(
            f"these options need a 0–1 program of more than {most:,} entries; {cure}use fewer "
            "sites or points, or a max_distance"
        )

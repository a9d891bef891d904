"""Every limit and tuning constant of the engine. None of them bears on a bound's truth.

Work is counted, not timed, so that results repeat. Its unit is about a nanosecond of one thread.
"""

from typing import NamedTuple

# Effort

DEFAULT_WORK = 6e10
"""What a solve without a time limit may take."""

PAIR_NODES = 20_000
"""Two facilities first get so many nodes of the exact search."""

BEFORE_SEARCH, BEFORE_SEPARATED = 0.7, 0.03
"""The share of the effort before the search of all facilities together. A few that must keep apart
are proven sooner by that."""

ROUND = 1_000_000
"""What Python adds to one round of prices."""

WEBER_NODE, FORMULA_NODE = 3000, 5000
"""A node of the pricing search, besides its points."""

SHORTEST_TASK, LONGEST_TASK = 1e7, 3e8
"""Tasks start short, while a better choice may still make them vain."""

MOST_TASKS, CROWD = 32, 12
"""A round has one more task for so many open nodes. Only the weakest nodes hold the bound down."""

WORKERS_SILENCE = 60.0
"""The seconds after which an executor that returns nothing is not waited for."""

# Prices

POOL_ENTRIES = 4_000_000
"""A pool's table has about this many entries at most, of 12 bytes each."""

KEPT = 12
"""A region's pool keeps so many idle places for each facility."""

FIRST_SOFTNESS, LEAST_SOFTNESS = 0.1, 1e-7
"""The share of its scale over which each price's creases are rounded."""

TEMPERATURE = 0.1
"""The choice of columns is rounded by this share of the widths of one facility's points."""

HEADROOM = 0.25
"""A price may rise by this share of its scale while one table serves."""

STEPS = 40
"""Of the quasi-Newton method, in one round."""

COOLING = ((0.02, 0.3), (0.04, 0.7), (0.1, 1.0), (float("inf"), 2.0))
"""Below each residual, the factor on the softness. Prices that lag behind need it back."""

LEAST_BLUR = 0.03
"""Prices are warmed again if their rounding makes up less than this share of the gap."""

FIRST_CELLS = 2000
"""The most cells in the search of one parcel, until that proves too few."""

HALVINGS = 3
"""Under capacities, a round may halve a parcel of a region so often."""

# Branching


class Care(NamedTuple):
    """How a node is split."""

    settled: float
    """It is, once better prices could close no more than this share of its gap."""
    probes: int
    """So many sets are tried."""
    thaw: float
    """A child starts this much softer than its parent."""


USUAL, WITH_CAPACITIES = Care(0.3, 6, 3.0), Care(0.2, 2, 1.5)
"""Knapsacks make each step dear."""

PATIENCE = 8
"""A node is also split after so many rounds that each close less than `HEADWAY` of the gap."""
HEADWAY = 0.03

LEAST_DOUBT = 0.02
"""A count that is nearer to a whole number is taken for one."""

PROBE_STEPS = 15
"""On each side of a set that is tried."""

FAVOUR = 30
"""The temperatures by which the best choice is favoured, to break ties."""

RESTART = 0.3
"""The tree is grown again once a better choice leaves only this share of the root's gap."""

VIOLATION = 0.03
"""A cut that is broken by less is added only where there is nothing to branch on."""

# Heuristics

ROUNDING_SHARE, BREEDING_SHARE = 0.25, 0.25
"""Of all work. Each gets less while nothing better is found."""

POPULATION, LOCAL_STARTS = 12, 8

BLENDING = 20
"""From so many facilities on, a new choice may be better in patches while it is worse in all."""

ROUGHNESS = 3e-4
"""In a region, a choice is polished to this share of the gap."""

DIVE = 20
"""The most sites that one dive opens."""

EXCHANGES = 700
"""Under capacities, the work of one local search for each pair of a point and a facility."""

MENDING = 3e8
"""The most that one polish of all facilities together may take."""

# Covers, and very many points

LISTING = 6e9
"""The most that a list of a region's covers may take."""

DOUBTS = 200
"""So many covers that the list is not sure of get a search for their place."""

LARGEST_TABLE = 5e7
"""The most distances that are held for a list of covers, or for an allocation."""

PLACES_APART = 600
"""Covers that must keep apart are chosen among about so many places."""

BEFORE_PROGRAM = 3e4
"""For each pair of a point and a site, the work before HiGHS takes over whole assignments."""

WHOLE_WORK, WHOLE_STEPS, LEAST_STRIDE = 2e9, 200, 2e-4
"""The ascent on 0–1 knapsacks: its least allowance, its steps between reports, and its end."""

FEW_POINTS = 12
"""In a region, so many whole points are parted among the facilities in every way."""

WHOLE_POINTS = 40
"""With more points to a facility, whole ones fill it about as well as shares do."""

FIRST_DECISION = 1e8
"""What the p-centre first spends on one set cover. It grows once all limits need more."""

PART = 1e9
"""What an ordered median spends on the bound of the plain sum."""

DELEGATES = 4000
"""Far more points than this first send about so many to speak for them."""

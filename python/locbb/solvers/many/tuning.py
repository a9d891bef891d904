"""Every limit and tuning constant of the engine. None of them bears on a bound's truth.

Work is counted, not timed, so that results repeat. Its unit is about a nanosecond of one thread.
"""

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
MOST_TASKS = 32
"""Tasks start short and few, while a better choice may still make them vain."""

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

FIRST_CELLS = 2000
"""The most cells in the search of one parcel, until that proves too few."""

HALVINGS = 3
"""Under capacities, a round may halve a parcel of a region so often."""

# Branching

SETTLED = 0.3
"""A node branches once better prices could close no more than this share of its gap."""

PATIENCE = 8
"""It also does after so many rounds that each close less than `HEADWAY` of the gap."""
HEADWAY = 0.03

LEAST_DOUBT = 0.02
"""A count that is nearer to a whole number is taken for one."""

PROBES, PROBE_STEPS = 6, 15
"""So many sets are tried, with so many steps on each side."""

FAVOUR = 30
"""The temperatures by which the best choice is favoured, to break ties."""

RESTART = 0.3
"""The tree is grown again once a better choice leaves only this share of the root's gap."""

THAW = 3
"""A child starts this much softer than its parent."""

VIOLATION = 0.03
"""A cut that is broken by less is added only where there is nothing to branch on."""

# Heuristics

ROUNDING_SHARE, BREEDING_SHARE = 0.25, 0.25
"""Of all work. Breeding gets less while it finds nothing."""

POPULATION, LOCAL_STARTS = 12, 8

BLENDING = 20
"""From so many facilities on, a new choice may be better in patches while it is worse in all."""

ROUGHNESS = 3e-4
"""In a region, a choice is polished to this share of the gap."""

EXCHANGES = 2000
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

FIRST_DECISION = 1e8
"""What the p-centre first spends on one set cover. It grows once all limits need more."""

PART = 1e9
"""What an ordered median spends on the bound of the plain sum."""

DELEGATES = 4000
"""Far more points than this first send about so many to speak for them."""

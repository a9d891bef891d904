"""The bounds that need no search of all facilities, against enumeration."""

import numpy as np

from locbb.solvers.exact.listed import Catalogue
from locbb.solvers.general.bounds import bound_repelling, floor
from locbb.solvers.general.searches import Searches
from locbb.solvers.run import Run
from tests.cases.listed import ListedCase

REPELLING = ["nuisance", "mincover", "maximin", "antikcentrum", "expropriation"]


def test_no_choice_beats_the_floor_of_a_cost_with_a_direction():
    for seed in range(400):
        case = ListedCase(seed, m=1 + seed % 5, matrix=seed % 3 > 0)
        assert floor(case.instance) <= case.best + 1e-12 * case.instance.scale, seed


def test_no_choice_beats_its_worst_site_in_the_repelling_direction():
    for seed in range(400):
        case = ListedCase(seed, name=REPELLING[seed % 5], m=2 + seed % 7)
        instance = case.instance
        searches = Searches(instance, Run(), Catalogue(instance).prepare)
        bound_repelling(searches)
        case.check(searches.incumbent.outcome(""))
        whole = np.isfinite(instance.from_sites(np.arange(instance.count))).all()
        if case.name == "maximin" and whole and not instance.separation:
            assert searches.incumbent.over

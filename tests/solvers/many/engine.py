"""Ways into branch and price, for any number of facilities and whatever `auto` would choose."""

import os
from contextlib import contextmanager
from functools import partial
from unittest import mock

import numpy as np

import locbb
from locbb.api.judging import default_atol, judge
from locbb.instances.listed import CandidateInstance, MatrixInstance
from locbb.instances.network import NetworkInstance
from locbb.solvers.exact.listed import Catalogue
from locbb.solvers.exact.network import ShortestPaths
from locbb.solvers.exact.search import prepare_points
from locbb.solvers.many import Geometry, branch_and_price
from locbb.solvers.many.heuristics import Heuristics
from locbb.solvers.many.sources.candidates import Candidates
from locbb.solvers.many.sources.matrix import Matrix
from locbb.solvers.many.sources.network import Edges
from locbb.solvers.many.sources.points import PointRegion
from locbb.solvers.run import Run
from tests.cases.points import Case

TIMES = int(os.environ.get("LOCBB_ROUNDS", "1"))
"""The long run has so many times the cases."""

RISING = ["weber", "power", "cube", "limited", "maxcover", "gradual", "tariff", "center"]


def geometry_of(instance):
    if isinstance(instance, NetworkInstance):
        paths = ShortestPaths(instance)
        return Geometry(partial(Edges, paths=paths), paths.prepare)
    source = {MatrixInstance: Matrix, CandidateInstance: Candidates}.get(type(instance))
    if source is None:
        return Geometry(PointRegion, prepare_points)
    return Geometry(source, Catalogue(instance).prepare)


def engine(instance, **options):
    """The judged outcome. A bound that passes its value raises."""
    run = Run(**{"atol": default_atol(instance), **options})
    return judge(instance, run, branch_and_price(instance, run, geometry_of(instance)))


@contextmanager
def blindfolded(blind=True):
    """Without local search, the best choice is still in the tree when nodes are closed."""

    def take_as_they_are(self, starts, *_):
        starts = [start for start in starts if start is not None]
        for start in starts[:1]:
            self.consider(start)
        return starts

    with mock.patch.object(
        Heuristics, "improve", take_as_they_are if blind else Heuristics.improve
    ):
        yield


def attracting(seed, **arguments):
    """A random case whose weights are not negative."""
    case = Case(seed, **arguments)
    case.weights = np.abs(case.weights)
    case.problem = locbb.Problem(case.points, case.weights, **case.arguments)
    return case


def published(n, **arguments):
    """An instance of Kalczynski and Drezner."""
    columns = [[seed * pow(12219, k, 100_000) % 100_000 for k in range(n)] for seed in (97, 367)]
    region = locbb.Box((0, 0), (10, 10))
    return locbb.Problem(np.array(columns).T / 10_000, region=region, **arguments)


def uniform(n, seed=0):
    return np.random.default_rng(seed).random((n, 2))

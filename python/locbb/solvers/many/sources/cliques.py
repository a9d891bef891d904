"""Cuts for the separation on a list of sites."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.listed import ListedInstance
from locbb.solvers.many.sources.base import Columns


@dataclass(frozen=True, eq=False)
class Clique:
    """Sites of which each two are too close together, so that at most one is chosen."""

    ids: Ints

    def __call__(self, columns: Columns) -> Floats:
        found = self.ids.take(self.ids.searchsorted(columns.ids), mode="clip")
        return np.asarray(found == columns.ids, float)


def overfull(instance: ListedInstance, sites: Ints, shares: Floats, most: float) -> Iterator[Ints]:
    """Greedy cliques of `sites` whose shares add up to more than `most`."""
    clashes, covered = instance.clash(sites[:, None], sites), np.zeros(len(sites), bool)
    for first in np.argsort(-shares, kind="stable"):
        members: list[int] = []
        joinable = clashes[first] & ~covered[first]
        while joinable.any():
            members.append(int(np.argmax(shares * joinable) if members else first))
            joinable = joinable & clashes[members[-1]]
            joinable[members[-1]] = False
        if shares[members].sum() > most:
            covered[members] = True
            yield sites[members]


def filled(instance: ListedInstance, members: Ints, others: Ints, features: Floats) -> list[int]:
    """The clique `members` with those of `others` that fit, from its middle outward."""
    others = np.setdiff1d(others[instance.clash(members[0], others)], members)
    others = others[instance.clash(members[:, None], others).all(axis=0)]
    away = np.linalg.norm(features[others] - features[members].mean(axis=0), axis=1)
    others, chosen = others[np.argsort(away, kind="stable")], members.tolist()
    while len(others):
        chosen.append(others[0])
        others = others[1:][instance.clash(others[0], others[1:])]
    return list(chosen)

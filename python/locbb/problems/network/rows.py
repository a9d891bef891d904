"""Arguments that have one number for each of some nodes."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from locbb.checks import Floats, Ints
from locbb.errors import InputError
from locbb.instances.listed import Wording
from locbb.problems.rules import Rows
from locbb.reading.formats import frames

_AT_JUNCTIONS = {"loads": 0.0, "max_distance": math.inf}
"""What a node of weight 0 has that a mapping leaves out."""


def node_rows(nodes: Ints, noun: str, names: Sequence[Hashable], weights: Floats) -> Rows:
    """A list is in the order of `nodes`. A mapping or a Series goes by the nodes' `names`."""

    def call(rows: Ints) -> str:
        return Wording(names, "node").call(nodes[rows])

    def order(name: str, value: Any) -> Any:
        if isinstance(value, str):
            raise InputError(
                f"{name} is the column name {value!r}, but the {noun} have no columns; "
                "give the numbers"
            )
        if frames.is_series(value):
            counted = list(value.index) == list(range(len(nodes)))
            if counted and not (len(nodes) == len(names) and set(names) == set(value.index)):
                return value  # labels that merely count the rows are not those of nodes
            if not value.index.is_unique:
                raise InputError(f"{name} has a label twice; give each node one number")
        elif not isinstance(value, Mapping):
            return value
        given, found = dict(value.items()), []
        for node in nodes.tolist():
            spare = _AT_JUNCTIONS.get(name) if weights[node] == 0 else None
            found.append(given.get(names[node], spare))
            if found[-1] is None:
                raise InputError(f"{name} has no number for node {names[node]!r}; give it one")
        return found

    return Rows(len(nodes), noun, call, order)

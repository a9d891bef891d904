"""A task of a shared search: some subtrees, searched for a while by any thread or process."""

from typing import NamedTuple

from locbb import _core
from locbb.checks import Floats
from locbb.frozen import aligned
from locbb.solvers.distributed.blueprint import Blueprint
from locbb.solvers.exact.specs import Options


class Findings(NamedTuple):
    """What a shared search needs of the core's `Report`, in a form that pickles."""

    ending: str
    locations: Floats
    value: float
    closed_bound: float
    open: Floats
    nodes: int
    peak_queue: int

    @classmethod
    def of(cls, report: _core.Report) -> "Findings":
        """Copy from `report`."""
        return cls(*(getattr(report, name) for name in cls._fields))


def search_subtrees(blueprint: Blueprint[_core.Model], options: Options) -> Findings:
    """Search below `options.roots`."""
    options = options._replace(start=aligned(options.start), roots=aligned(options.roots))
    return Findings.of(blueprint.built().search(options))

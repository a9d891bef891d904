"""Where facilities may stand, as the solvers of many facilities see it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from locbb.solvers.general.searches import Prepare
from locbb.solvers.many.sources.instance import InstanceSource


class Geometry(NamedTuple):
    """Both take the instance, or a copy with other rules or another cost."""

    source: Callable[[Any], InstanceSource]
    prepare: Prepare

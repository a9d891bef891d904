"""Who takes opening costs, capacities, service limits and a range of counts."""

from dataclasses import replace

from locbb.errors import UnsupportedError
from locbb.instances.nearest import NearestInstance
from locbb.solvers.many import is_exact

_SEARCHES = ("auto", "boxes", "triangles", "segments", "alternate")


def check_options(instance: NearestInstance, method: str) -> None:
    """Raise `UnsupportedError` unless `method` honours all that `instance` asks."""
    if _needs_engine(instance):
        if not is_exact(instance):
            raise UnsupportedError(
                "opening costs and capacities need a sum of costs that never fall with the "
                "distance to the nearest facility, such as Weber() or MaxCover(radius)"
            )
        if method != "auto":
            raise UnsupportedError(
                f"method={method!r} takes no opening costs, capacities, SetCover, times or radius "
                "for each site; use method='auto'"
            )
    elif instance.max_distance is not None and method not in _SEARCHES:
        raise UnsupportedError(f"method={method!r} takes no max_distance; use method='auto'")


def by_counts(instance: NearestInstance, method: str) -> bool:
    """Whether each count of a range is solved by itself."""
    if instance.least is None or _needs_engine(instance):
        return False
    free_to_add = instance.cost.monotone and not instance.separation
    return free_to_add or method != "auto" or not is_exact(instance)


def by_rule(instance: NearestInstance, method: str) -> bool:
    """Whether `max_distance` is all that is not plain, and the exact search takes it."""
    if instance.max_distance is None or instance.least is not None or _needs_engine(instance):
        return False
    return instance.p <= 2 or method != "auto" or not is_exact(instance)


def _needs_engine(instance: NearestInstance) -> bool:
    return not (instance.plain or replace(instance, least=None, max_distance=None).plain)

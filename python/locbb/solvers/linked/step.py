"""What the methods yield."""

from typing import NamedTuple

from locbb.checks import Floats
from locbb.solvers.linked.certificate import Dual


class Step(NamedTuple):
    """A method's latest iterate, in unit coordinates. `Step()` only lets the clock be checked."""

    x: Floats | None = None
    dual: Dual | None = None
    blur: float = 0.0
    """Ends that are this close may be meant to coincide."""
    ripe: bool = True
    """Whether it is worth judging now, rather than only if the solve stops here."""
    iterations: int = 0
    conflict: Dual | None = None
    """Multipliers that may prove the constraints contradictory."""
    by_coordinate: bool = False
    """Whether ends may coincide in one coordinate alone."""

"""Expressions as plain data: they pickle, run in NumPy, and are what the core is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from locbb.checks import Floats

Step = tuple[str, tuple[int, ...]] | float | Floats
"""A NumPy function of earlier steps, an "input", a number, or one number a demand point."""

_MOST_NUMBERS = 2**23
"""How many numbers the steps of one evaluation hold together. Larger ones are done in parts."""


@dataclass(frozen=True, eq=False)
class Expression:
    """A straight-line program. Its value is that of its last step, and NaN where undefined."""

    steps: tuple[Step, ...]

    def __call__(self, *inputs: Any) -> Any:
        """Evaluate on arrays, or on traced values to build a larger expression."""
        if len(inputs) == 1 and isinstance(x := inputs[0], np.ndarray | float):
            shape = np.broadcast_shapes(np.shape(x), *(column.shape for column in self.columns[:1]))
            if math.prod(shape) * len(self.steps) > _MOST_NUMBERS:
                return self._in_halves(np.broadcast_to(x, shape))
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if not isinstance(step, tuple):
                    values.append(step)
                elif step[0] == "input":
                    values.append(inputs[step[1][0]])
                else:
                    values.append(_apply(step[0], [values[operand] for operand in step[1]]))
        return values[-1]

    def magnitude(self, inputs: Sequence[Any], sizes: Sequence[Any]) -> Any:
        """The size that the value would have if nothing cancelled, for `inputs` of such `sizes`."""
        steps: list[tuple[Any, Any]] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if not isinstance(step, tuple):
                    steps.append((step, np.abs(step)))
                elif step[0] == "input":
                    steps.append((inputs[step[1][0]], sizes[step[1][0]]))
                else:
                    operands, theirs = zip(*(steps[operand] for operand in step[1]), strict=True)
                    value = _apply(step[0], operands)
                    steps.append((value, _size(step[0], value, operands, theirs)))
        return steps[-1][1]

    def _in_halves(self, x: Floats) -> Floats:
        axis, values = int(np.argmax(x.shape)), np.empty(x.shape)
        for half in (slice(x.shape[axis] // 2), slice(x.shape[axis] // 2, None)):
            part = (slice(None),) * axis + (half,)
            values[part] = (self.of_rows(half) if axis == x.ndim - 1 else self)(x[part])
        return values

    @property
    def columns(self) -> list[Floats]:
        """The arrays that hold one number a demand point."""
        return [step for step in self.steps if isinstance(step, np.ndarray)]

    def of_rows(self, rows: Any) -> "Expression":
        """The same expression for some of the demand points."""
        return Expression(tuple(s[rows] if isinstance(s, np.ndarray) else s for s in self.steps))


def _apply(name: str, operands: Sequence[Any]) -> Any:
    result = getattr(np, name)(*operands)
    if not isinstance(result, np.ndarray | np.generic):
        return result
    # NumPy would hide an undefined operand in these.
    if name in ("less", "less_equal", "power"):
        return np.where(np.isnan(operands[0]) | np.isnan(operands[1]), np.nan, result)
    return np.where(np.isnan(operands[0]), np.nan, result) if name == "where" else result


def _size(name: str, value: Any, operands: Sequence[Any], sizes: Sequence[Any]) -> Any:
    """The magnitude of one step, given those of its operands."""
    match name:
        case "add" | "subtract" | "negative" | "absolute":
            return sum(sizes)
        case "multiply" | "square":
            return sizes[0] * sizes[-1]
        case "divide":
            return sizes[0] / np.abs(operands[1])
        case "minimum" | "maximum":
            return np.where(value == operands[0], *sizes)
        case "where":
            return np.where(operands[0], *sizes[1:])
        case "power" | "sqrt":  # as for a square, so that a high power stays steep
            q = operands[1] if name == "power" else 0.5
            share = np.clip(q, 0, 2)
            return sizes[0] ** share * np.abs(operands[0]) ** (q - share)
        case "log" | "sin" | "cos":
            return np.abs(value) + 1
    return np.abs(value)


IDENTITY = Expression((("input", (0,)),))

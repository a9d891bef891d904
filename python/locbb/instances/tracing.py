"""Turn NumPy code into an `Expression`, by running it once on a stand-in for the distances."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from locbb.errors import InputError
from locbb.instances.expression import Expression, Step

MOST_STEPS = 10_000

_HELP = (
    "use + - * / **, comparisons, and NumPy's sqrt, exp, log, log1p, sin, cos, tanh, abs, "
    "minimum, maximum, clip and where"
)


class _UntraceableError(TypeError):
    """The message says what the function did, and what to write instead."""


def trace(name: str, function: Callable[..., Any], inputs: int = 1) -> Expression:
    """The expression that `function` computes. Errors call it `name`."""
    if not callable(function):
        raise InputError(
            f"{name} must be a function, such as lambda d: np.exp(-d), not {function!r}"
        )
    tape = _Tape()
    try:
        with np.errstate(all="ignore"):
            arguments = [tape.record(("input", (k,))) for k in range(inputs)]
            return tape.expression(tape.lift(function(*arguments)))
    except _UntraceableError as error:
        raise InputError(f"{name} cannot be traced: {error}") from None
    except (TypeError, AttributeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{name} cannot be traced ({error}); {_HELP}") from error


class _Tape:
    """The steps so far. A step that repeats an earlier one is recorded once."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.known: dict[Any, int] = {}

    def record(self, step: Step, *, truth: bool = False) -> "Traced":
        key = (step.tobytes(),) if isinstance(step, np.ndarray) else repr(step)
        if key not in self.known:
            if len(self.steps) == MOST_STEPS:
                raise _UntraceableError(f"it has more than {MOST_STEPS:,} steps; simplify it")
            self.known[key] = len(self.steps)
            self.steps.append(step)
        return Traced(self, self.known[key], truth)

    def lift(self, value: Any) -> "Traced":
        """`value` as a step of this tape."""
        if isinstance(value, Traced):
            if value.tape is not self:
                raise _UntraceableError("it keeps a value from another call; compute it afresh")
            return value
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise _UntraceableError(f"it gives {value!r} where a real number is needed")
        array = np.array(value, dtype=np.float64)
        if array.ndim > 1:
            raise _UntraceableError(
                f"it uses an array of shape {array.shape}; give one number a point"
            )
        if np.isnan(array).any() and array.ndim == 1:
            raise _UntraceableError(f"it uses an array with NaN in row {np.isnan(array).argmax()}")
        return self.record(array if array.size != 1 else float(array.item()))

    def expression(self, result: "Traced") -> Expression:
        """The steps that `result` depends on."""
        needed = {result.index}
        for index in range(result.index, -1, -1):
            step = self.steps[index]
            if index in needed and isinstance(step, tuple) and step[0] != "input":
                needed.update(step[1])
        new = {old: index for index, old in enumerate(sorted(needed))}

        def renumbered(step: Step) -> Step:
            if isinstance(step, tuple) and step[0] != "input":
                return step[0], tuple(new[operand] for operand in step[1])
            return step

        return Expression(tuple(renumbered(self.steps[old]) for old in new))


class Traced(NDArrayOperatorsMixin):
    """A value that depends on the distances. With `truth`, it is 0 or 1."""

    def __init__(self, tape: _Tape, index: int, truth: bool) -> None:
        self.tape, self.index, self.truth = tape, index, truth

    def step(self, name: str, *operands: Any, truth: bool = False) -> "Traced":
        """Record one of the core's operations."""
        indices = tuple(self.tape.lift(operand).index for operand in operands)
        return self.tape.record((name, indices), truth=truth)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        out = options.pop("out", ())
        if method != "__call__" or options or not all(isinstance(o, Traced) for o in out):
            raise _UntraceableError(
                f"np.{name} is used with `out`, `where` or as a reduction; {_HELP}"
            )
        if name in _CORE:
            return self.step(name, *operands, truth=name.startswith("less"))
        if name == "power":
            return self._power(*operands)
        if name not in _DERIVED:
            raise _UntraceableError(f"there is no bound for np.{name}; {_HELP}")
        result = _DERIVED[name](*operands)
        return Traced(self.tape, result.index, True) if name in _LOGICAL else result

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            return self.step("where", _truth(args[0]), *args[1:])
        if function is np.clip:
            return _clip(*args, **options)
        if function in (np.zeros_like, np.ones_like):
            return float(function is np.ones_like)
        raise _UntraceableError(f"there is no bound for np.{function.__name__}; {_HELP}")

    def _power(self, base: Any, exponent: Any) -> Any:
        """The core's power takes a fixed exponent and no negative base."""
        if isinstance(exponent, Traced):
            return np.exp(exponent * np.log(base))
        q = np.asarray(exponent, dtype=np.float64)
        if not np.isfinite(q).all():
            raise _UntraceableError("it has an exponent that is not finite")
        if q.ndim == 0 and abs(q) <= 64 and 2 * q == round(2 * float(q)):
            return _small_power(base, float(q))
        if not (q == np.round(q)).any():
            return self.step("power", base, q)
        sign = np.select([q % 2 == 0, q % 2 == 1], [1.0, -1.0], 0.0)
        whole = self.step("power", abs(base), q) * np.where(base < 0, sign, 1.0)
        return whole if sign.all() else np.where(sign != 0, whole, self.step("power", base, q))

    def clip(self, min: Any = None, max: Any = None) -> Any:
        """As `numpy.clip`."""
        return _clip(self, min, max)

    def astype(self, kind: Any) -> "Traced":
        """Truth values and floats are floats already."""
        if not (self.truth or np.issubdtype(kind, np.floating)):
            raise _UntraceableError(f"it converts to {kind}; {_HELP}")
        return self

    def __bool__(self) -> NoReturn:
        raise _UntraceableError(
            "it branches on the distance with `if`, `and`, `or`, `min` or `max`; "
            "write np.where(d < 1, a, b), &, |, np.minimum or np.maximum"
        )

    def __float__(self) -> NoReturn:
        raise _UntraceableError(
            "it needs a plain number, as `math` does; write np.exp(d) for math.exp(d)"
        )

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise _UntraceableError(
            f"it converts the distances to an array, or indexes with them; {_HELP}"
        )

    __hash__ = None  # type: ignore[assignment]


def _small_power(base: Any, q: float) -> Any:
    """Whole and half powers by squaring, which is fast and keeps the sign."""
    if q < 0:
        return np.reciprocal(_small_power(base, -q))
    if q <= 1:
        return np.sqrt(base) if q == 0.5 else base if q else 1.0
    if q % 2 == 0:
        return np.square(_small_power(base, q / 2))
    rest = q % 1 or 1
    return _small_power(base, q - rest) * _small_power(base, rest)


def _clip(x: Any, a_min: Any = None, a_max: Any = None, **limits: Any) -> Any:
    low, high = limits.get("min", a_min), limits.get("max", a_max)
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


def _truth(x: Any) -> Any:
    """1 where `x` is not 0, and else 0."""
    return x if isinstance(x, Traced) and x.truth else np.not_equal(x, 0)


_CORE = frozenset(
    (
        "negative",
        "absolute",
        "square",
        "sqrt",
        "reciprocal",
        "exp",
        "log",
        "log1p",
        "sin",
        "cos",
        "tanh",
    )
) | {"add", "subtract", "multiply", "divide", "minimum", "maximum", "less", "less_equal"}

_LOGICAL: dict[str, Callable[..., Any]] = {
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "equal": lambda a, b: np.less_equal(a, b) & np.less_equal(b, a),
    "not_equal": lambda a, b: np.less(a, b) | np.less(b, a),
    "logical_and": lambda a, b: np.where(a, _truth(b), 0),
    "logical_or": lambda a, b: np.where(a, 1, _truth(b)),
    "logical_not": lambda a: np.where(a, 0, 1),
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "invert": np.logical_not,
}

_DERIVED: dict[str, Callable[..., Any]] = {
    **_LOGICAL,
    "positive": lambda x: x,
    "fabs": np.absolute,
    "float_power": np.power,
    "hypot": lambda a, b: np.sqrt(np.square(a) + np.square(b)),
    "expm1": lambda x: np.exp(x) - 1,
    "exp2": lambda x: np.exp(x * math.log(2)),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "expit": lambda x: np.reciprocal(1 + np.exp(-x)),
}

"""The look that all plots share. No global setting of Matplotlib is touched."""

import math
import textwrap
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from locbb.problems.nearest import NearestProblem
from locbb.reporting.solution import Solution

INK, MUTED, FAINT = "#1d2733", "#66727f", "#c9d0d8"
DEMAND, REPELLING, FACILITY = "#2f6db5", "#c8452f", "#ffc21a"
REGION, FORBIDDEN, CONTOUR, EDGE = "#f3f5f0", "#f4d5cf", "#8fa396", "#aab3bd"
GROUPS = ("#2f6db5", "#1a9a7a", "#8a5bc0", "#d98a1f", "#3aa9d6", "#c95c9b", "#76902a", "#7d6a58")
"""For the demand that each facility serves. Red is kept for what repels or is forbidden."""

_PANEL = (5.8, 5.8)
_DIGITS = 7


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure, in the house style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_PANEL, layout="constrained").add_subplot()
    ax.tick_params(colors=MUTED, labelsize=8, length=3, which="both")
    for spine in ax.spines.values():
        spine.set_color(FAINT)
    return ax


def label(ax: Axes, x: str, y: str) -> None:
    """Name the axes."""
    ax.set_xlabel(x, color=MUTED, fontsize=9)
    ax.set_ylabel(y, color=MUTED, fontsize=9)


def title(ax: Axes, text: str) -> None:
    """Set the title. Dollar signs stay text."""
    ax.set_title(text, loc="left", fontsize=9.5, color=INK, parse_math=False)


def verdict(result: Solution) -> str:
    """The status, value and bound in one line."""
    status = result.status.replace("_", " ").capitalize()
    if result.locations is None:
        return f"{status}: no locations"
    if not math.isfinite(result.bound):
        return f"{status}: value {number(result.value)}, no bound"
    gap = "" if result.status == "optimal" else f", gap {result.gap * 100:.2g}%"
    bound = number(result._short_bound(_DIGITS))
    return f"{status}: value {number(result.value)}, proven bound {bound}{gap}"


def is_alone(problem: NearestProblem) -> bool:
    """Whether one facility serves everybody, so that colours would tell nothing."""
    return problem.p == 1 and not len(problem.existing) and problem.loads is None


def number(value: float) -> str:
    """A few digits, without an exponent where a reader would not expect one."""
    short = float(f"{value:.{_DIGITS}g}")
    return f"{short:,.13g}"


def legend(ax: Axes, handles: list[Any]) -> None:
    """A key below the axes, where it hides nothing."""
    figure: Any = ax.figure
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, figure, y=-28, units="points"),
        ncols=len(handles) if len(handles) <= 4 else math.ceil(len(handles) / 2),
        frameon=False,
        fontsize=8,
        labelcolor=INK,
        handletextpad=0.5,
        columnspacing=1.4,
    )


def panels(drawings: Mapping[str, Callable[[Axes], object]]) -> Figure:
    """A figure with one labelled panel for each drawing. It needs no display."""
    count = len(drawings)
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
    for index, (name, draw) in enumerate(drawings.items(), 1):
        ax = figure.add_subplot(rows, columns, index)
        draw(ax)
        if name:
            shown = "".join(letter if letter.isprintable() else " " for letter in name)
            title(ax, "\n".join([*textwrap.wrap(shown, 70, max_lines=2), ax.get_title("left")]))
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write the figure, at most about 4,000 pixels wide."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # one warning for each letter the font lacks
        figure.savefig(path, dpi=min(150, 4000 / figure.get_figwidth()), bbox_inches="tight")

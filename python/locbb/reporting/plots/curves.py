"""Value and bound as curves: over the time of a solve, and along a frontier."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from locbb.checks import Floats, Ints
from locbb.reporting.plots import style
from locbb.reporting.solution import Solution


def history(result: Solution, ax: Axes | None) -> Axes:
    """How value and bound closed in on each other."""
    ax = style.axes(ax)
    values, bounds, _, seconds = np.array(result.stats.history, dtype=float).reshape(-1, 4).T
    quick = seconds.max(initial=0) < 1
    handles = _band(ax, seconds * (1000 if quick else 1), values, bounds, step="post")
    # The first bounds are often very loose, and would flatten all the rest.
    if result.locations is not None and result.value and ax.dataLim.height > abs(result.value):
        low, high = ax.get_ylim()
        reach = max(abs(result.value), 1.2 * abs(result.value - result.bound))
        ax.set_ylim(max(low, result.value - reach), min(high, result.value + reach))
    ax.set_xlim(left=0)
    style.label(ax, "milliseconds" if quick else "seconds", "objective")
    style.title(ax, style.verdict(result))
    style.legend(ax, handles)
    return ax


def frontier(distances: Floats, results: Sequence[Solution], ax: Axes | None) -> Axes:
    """What each minimum distance costs."""
    ax = style.axes(ax)
    values, bounds = np.array([(r.value, r.bound) for r in results]).reshape(-1, 2).T
    handles = _band(ax, distances, values, bounds, step=None)
    infeasible = [d for d, r in zip(distances, results, strict=True) if r.status == "infeasible"]
    if infeasible:
        edge = min(infeasible)
        handles.append(ax.axvline(edge, color=style.REPELLING, ls=":", label="proven infeasible"))
    unit = results[0]._unit if results else None
    style.label(ax, f"minimum distance ({unit})" if unit else "minimum distance", "objective")
    style.title(ax, f"The cost of keeping away: {_proven(results)}")
    style.legend(ax, handles)
    return ax


def counts(numbers: Ints, results: Sequence[Solution], ax: Axes | None) -> Axes:
    """What each further facility buys."""
    ax = style.axes(ax)
    values, bounds = np.array([(r.value, r.bound) for r in results]).T
    handles = _band(ax, numbers, values, bounds, step=None)
    infeasible = numbers[[result.status == "infeasible" for result in results]]
    look: dict[str, Any] = {"color": style.FORBIDDEN, "lw": 0, "label": "proven infeasible"}
    handles += [ax.axvspan(p - 0.5, p + 0.5, **look) for p in infeasible.tolist()][:1]
    ax.set_xlim(numbers[0] - 0.5, numbers[-1] + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    style.label(ax, "new facilities", "objective")
    style.title(ax, f"What one more facility buys: {_proven(results)}")
    style.legend(ax, handles)
    return ax


def _proven(results: Sequence[Solution]) -> str:
    statuses = [result.status.value for result in results]
    possible = len(statuses) - statuses.count("infeasible")
    return f"{statuses.count('optimal')} of {possible} points proven optimal"


def _band(ax: Axes, x: Any, values: Floats, bounds: Floats, step: Any) -> list[Any]:
    """Both curves, and the gap between them, within which the optimum lies."""
    values, bounds = (np.where(np.isfinite(y), y, np.nan) for y in (values, bounds))
    look: dict[str, Any] = {
        "drawstyle": f"steps-{step}" if step else "default",
        "markersize": 4 * (len(x) < 60),
    }
    handles: list[Any] = [
        *ax.plot(x, values, "o-", color=style.DEMAND, label="best value found", zorder=3, **look),
        *ax.plot(x, bounds, ".--", color=style.GROUPS[3], label="proven bound", zorder=4, **look),
        ax.fill_between(
            x, values, bounds, step=step, color=style.FAINT, alpha=0.4, lw=0, label="gap"
        ),
    ]
    ax.grid(color=style.FAINT, linewidth=0.5, alpha=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:,.12g}"))
    return handles

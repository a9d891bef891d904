"""The general method: cone programs over the terms and constraints that turn out to matter."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from locbb.checks import Floats, Ints
from locbb.instances.base import LEEWAY
from locbb.instances.linked import Mask, Model
from locbb.solvers.linked.formulation import Chosen, Formulation
from locbb.solvers.linked.hap import tempered
from locbb.solvers.linked.step import Step
from locbb.solvers.run import Run

_TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-10, "tol_feas": 1e-11, "tol_ktratio": 1e-9}
_CAREFUL = {**_TIGHT, "max_step_fraction": 0.8, "min_switch_step_length": 1e-3}
_ATTEMPTS: tuple[tuple[float, dict[str, Any]], ...] = (
    (1e2, _TIGHT),
    (1e2, {**_CAREFUL, "static_regularization_constant": 1e-11}),
    (np.inf, {**_CAREFUL, "equilibrate_enable": False}),
    (np.inf, _TIGHT),
    (np.inf, {**_CAREFUL, "static_regularization_constant": 1e-13}),
)
"""How heavy links may be, and Clarabel's settings. A later one runs only if the gap is open."""

_ITERATIONS = 200
_LEAST_UNIT = 1e-6
_PER_FACILITY = 8
_NEAR = 2.0
"""Constraints with more room than this, in diameters, are left out until they are broken."""


def cone(model: Model, run: Run) -> Iterator[Step]:
    """Solve, add for each facility the few rows that are broken most, and repeat."""
    chosen = _first_choice(model)
    x = None
    for heaviest, options in _ATTEMPTS:
        working = tempered(model, heaviest * (1e5 if model.minimax else 1))
        unit = 1.0 if x is None else max(working.cost(x), _LEAST_UNIT)
        growing = True
        while growing:
            form = Formulation(working, chosen, unit=unit)
            x = yield from _solve(form, options, run)
            growing = x is not None and _extend(working, chosen, x, _level(working, chosen, x), 0)


def conflicts(model: Model, run: Run) -> Iterator[Step]:
    """Minimise the worst violation, which gives a feasible point or a proof that there is none."""
    chosen = _first_choice(model)
    for _, options in _ATTEMPTS:
        growing = True
        while growing:
            x = yield from _solve(Formulation(model, chosen, conflict=True), options, run)
            if x is not None and model.violation(x) <= LEEWAY / 10:
                return
            growing = x is not None and _extend(model, chosen, x, np.inf, 0)


def _first_choice(model: Model) -> Chosen:
    ties = [np.full(len(group), not model.minimax) for group in model.ties]
    caps = [np.zeros(len(group), dtype=bool) for group in model.caps]
    chosen = Chosen(ties, caps, np.zeros(len(model.walls or ()), dtype=bool))
    _extend(model, chosen, np.zeros((model.k, model.p)), -np.inf, _NEAR)
    return chosen


def _solve(
    form: Formulation, options: dict[str, Any], run: Run
) -> Generator[Step, None, Floats | None]:
    """Yield what Clarabel finds, and return its locations if they mean anything."""
    allowed = _ITERATIONS if run.node_limit is None else run.node_limit - run.history[-1].nodes
    program = form.program
    iterations = yield from program.solve(options, min(allowed, _ITERATIONS))
    tame = all((np.abs(part) < 1e30).all() for part in (program.values, program.multipliers))
    if not tame or "Infeasible" in program.status:
        yield Step(iterations=iterations)
        return None
    x = form.locations()
    if form.conflict:
        yield Step(x, conflict=form.dual(), blur=1e-8, iterations=iterations)
    else:
        yield Step(x, form.dual(), blur=1e-7, iterations=iterations)
    return x


def _level(model: Model, chosen: Chosen, x: Floats) -> float:
    """The largest cost among the chosen ties."""
    pairs = zip(model.ties, chosen.ties, strict=True)
    return max(float((t.weight * t.distances(x))[mask].max(initial=0)) for t, mask in pairs)


def _extend(model: Model, chosen: Chosen, x: Floats, level: float, room: float) -> bool:
    """Choose ties that cost more than `level`, and constraints with less than `room`."""
    grown = [
        _choose(mask, ties.weight * ties.distances(x), level, ties.head)
        for ties, mask in zip(model.ties, chosen.ties, strict=True)
    ]
    grown += [
        _choose(mask, caps.distances(x) - caps.weight, -room, caps.head)
        for caps, mask in zip(model.caps, chosen.caps, strict=True)
    ]
    if (walls := model.walls) is not None:
        first = np.append(walls.normals.indices, 0)[walls.normals.indptr[:-1]]
        grown.append(_choose(chosen.walls, walls.excess(x), -room, first // model.k))
    return any(grown)


def _choose(mask: Mask, score: Floats, above: float, facility: Ints) -> bool:
    """Add to `mask` each facility's highest scores; more of them once it has many."""
    rows = np.flatnonzero(~mask & (score > above))
    rows = rows[np.lexsort((-score[rows], facility[rows]))]
    owners = facility[rows]
    rank = np.arange(len(rows)) - np.searchsorted(owners, owners)
    held = np.bincount(facility, mask)[owners]
    mask[rows[rank < np.maximum(_PER_FACILITY, held // 2)]] = True
    return bool(len(rows))

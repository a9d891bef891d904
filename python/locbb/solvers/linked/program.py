"""A small builder for Clarabel's cone programs, in which every row stands for many."""

from collections.abc import Generator, Sequence
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from locbb.checks import Floats, Ints
from locbb.solvers.aside import aside
from locbb.solvers.linked.step import Step

Term = tuple[Floats | float, Ints]
"""Coefficients, and the variables that they multiply."""

ONE = np.zeros(1, dtype=np.intp)
"""The variable that is fixed at 1."""


class Program:
    """Minimise a linear cost while vectors of affine rows stay in cones.

    A variable may be an alias for an affine function of others. It is substituted away, but its
    price is kept: for the offset of a tie, that is the force on it.
    """

    def __init__(self) -> None:
        self.columns, self.rows = 1, 0
        self.cones: list[Any] = []
        self.cost: list[Term] = []
        self._entries: list[tuple[Any, Any, Any]] = []
        self._aliases: list[tuple[Any, Any, Any]] = [(np.ones(1), ONE, ONE)]
        self._unknowns: list[Ints] = []
        self.status = ""
        self.values = self.multipliers = self.prices = np.zeros(0)
        """After `solve`: of each variable, of each row, and of each variable."""

    def variables(self, *shape: int) -> Ints:
        """New unknowns."""
        numbers = self._take(int(np.prod(shape)))
        self._unknowns.append(numbers)
        self._aliases.append((np.ones(len(numbers)), numbers, numbers))
        return numbers.reshape(shape)

    def alias(self, matrix: Any, of: Ints, constant: Floats) -> Ints:
        """Names for `matrix` @ `of` + `constant`."""
        numbers, entries = self._take(len(constant)), sparse.coo_array(matrix)
        self._aliases.append((entries.data, numbers[entries.row], of[entries.col]))
        self._aliases.append((constant, numbers, np.zeros_like(numbers)))
        return numbers

    def non_negative(self, *terms: Term) -> Ints:
        """Require each sum of terms to be at least 0. Returns the rows."""
        rows: Ints = self._add([terms])[0]
        self.cones.append(clarabel.NonnegativeConeT(len(rows)))
        return rows

    def zero(self, *terms: Term) -> None:
        """Require each sum of terms to be 0."""
        self.cones.append(clarabel.ZeroConeT(self._add([terms]).size))

    def second_order(self, *rows: Sequence[Term]) -> None:
        """Require each first row to be at least the Euclidean norm of the others."""
        self.cones += [clarabel.SecondOrderConeT(len(rows))] * self._add(rows).shape[1]

    def one_second_order(self, top: Ints, *terms: Term) -> list[Ints]:
        """Require `top` to be at least the norm of all the terms. Returns the rows of each."""
        rows = [self._add([[term]])[0] for term in ((1.0, top), *terms)]
        self.cones.append(clarabel.SecondOrderConeT(sum(map(len, rows))))
        return rows[1:]

    def power(self, exponent: float, a: Ints, b: Ints, c: Ints) -> None:
        """Require each a^exponent · b^(1 − exponent) to be at least |c|."""
        rows = self._add([[(1.0, variable)] for variable in (a, b, c)])
        self.cones += [clarabel.PowerConeT(exponent)] * rows.shape[1]

    def solve(self, options: dict[str, Any], limit: int) -> Generator[Step, None, int]:
        """Run Clarabel for at most `limit` iterations, and return how many it took.

        It runs in a thread while this yields, so that the clock, the callback and Ctrl-C work.
        """
        full = _assemble(self._entries, (self.rows, self.columns))
        aliases = _assemble(self._aliases, (self.columns, self.columns))
        unknowns = np.concatenate(self._unknowns)
        rows, cost = (full @ aliases).tocsc(), np.zeros(self.columns)
        for coefficients, variables in self.cost:
            cost[variables] += coefficients
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.max_threads = False, limit, 1
        for name, value in options.items():
            setattr(settings, name, value)
        flat = sparse.csc_array((len(unknowns),) * 2)
        data = flat, cost[unknowns], -rows[:, unknowns], rows[:, ONE].toarray().ravel()
        abandoned = False

        def work() -> Any:
            solver = clarabel.DefaultSolver(*data, self.cones, settings)
            solver.set_termination_callback(lambda _: abandoned)
            return solver.solve()

        try:
            solution = yield from aside(work, Step())
        finally:
            abandoned = True
        values = np.ones(self.columns)
        values[unknowns] = solution.x
        self.status, self.multipliers = str(solution.status), np.array(solution.z)
        self.values, self.prices = aliases @ values, -(full.T @ self.multipliers)
        return int(solution.iterations)

    def _take(self, count: int) -> Ints:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def _add(self, rows: Sequence[Sequence[Term]]) -> Ints:
        """Append rows so that those of one cone are adjacent. Returns `(len(rows), count)`."""
        (count,) = np.broadcast_shapes(*(v.shape for row in rows for _, v in row))
        numbers = self.rows + np.arange(count * len(rows)).reshape(count, len(rows)).T
        self.rows += numbers.size
        for row, terms in zip(numbers, rows, strict=True):
            for coefficients, variables in terms:
                values, _, columns = np.broadcast_arrays(coefficients, row, variables)
                self._entries.append((values, row, columns))
        return numbers


def _assemble(parts: list[tuple[Any, Any, Any]], shape: tuple[int, int]) -> sparse.csr_array:
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=shape)

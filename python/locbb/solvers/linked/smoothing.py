"""Hyperboloids: smooth, convex stand-ins for each distance, which approach it as ε shrinks."""

from typing import NamedTuple

import numpy as np

from locbb.checks import Floats
from locbb.problems.linked_model import Ties, norm


class Smoothed(NamedTuple):
    """Smoothed lengths `(m,)` with their gradients `(k, m)` and Hessians `(k, k, m)`."""

    length: Floats
    slope: Floats
    bend: Floats


def smoothed_lengths(ties: Ties, offsets: Floats, epsilon: float) -> Floats:
    """The lengths alone, which is all that a line search needs."""
    if ties.metric == 2:
        return np.sqrt(np.einsum("cm,cm->m", offsets, offsets) + epsilon**2)
    return smooth(ties, offsets, epsilon).length


def smooth(ties: Ties, offsets: Floats, epsilon: float) -> Smoothed:
    """The stand-in for the ties' metric at `offsets`."""
    if ties.half is not None:
        return _rectangles(offsets, ties.half, epsilon)
    if ties.metric == "squared":
        return Smoothed((offsets**2).sum(axis=0), 2 * offsets, _diagonal(np.full_like(offsets, 2)))
    if ties.metric == 2:
        length = smoothed_lengths(ties, offsets, epsilon)
        slope = offsets / length
        return Smoothed(length, slope, _diagonal_less_square(1 / length, slope, 1 / length))
    # The other norms are taken of the smoothed sizes of the coordinates.
    sizes = np.sqrt(offsets**2 + epsilon**2)
    signs, turns = offsets / sizes, epsilon**2 / sizes**3
    q = float(ties.metric)
    if q == 1:
        return Smoothed(sizes.sum(axis=0), signs, _diagonal(turns))
    if q == np.inf:
        return _largest(sizes, signs, turns, epsilon)
    length = norm(sizes, q)
    shares = (sizes / length) ** (q - 1)
    slope, diagonal = shares * signs, shares * (turns + (q - 1) * signs**2 / sizes)
    return Smoothed(length, slope, _diagonal_less_square(diagonal, slope, (q - 1) / length))


def _diagonal(entries: Floats) -> Floats:
    return np.eye(len(entries))[:, :, np.newaxis] * entries


def _diagonal_less_square(diagonal: Floats, vector: Floats, factor: Floats) -> Floats:
    matrix = (vector * -factor)[:, np.newaxis] * vector
    np.einsum("ccm->cm", matrix)[...] += diagonal
    return matrix


def _largest(sizes: Floats, signs: Floats, turns: Floats, epsilon: float) -> Smoothed:
    """Fold max(a, b) = (a + b + |a − b|) / 2 over the coordinates, with |·| smoothed too."""
    slopes = _diagonal(signs)
    length, slope, bend = sizes[0], slopes[0], np.zeros_like(slopes)
    bend[0, 0] = turns[0]
    for c in range(1, len(sizes)):
        lead, tilt = length - sizes[c], slope - slopes[c]
        apart = np.sqrt(lead**2 + epsilon**2)
        share = (1 + lead / apart) / 2
        bend = share * bend + tilt[:, np.newaxis] * tilt * (epsilon**2 / (2 * apart**3))
        bend[c, c] += (1 - share) * turns[c]
        length, slope = (length + sizes[c] + apart) / 2, slopes[c] + share * tilt
    return Smoothed(length, slope, bend)


def _rectangles(offsets: Floats, half: Floats, epsilon: float) -> Smoothed:
    """The mean of √((s − U)² + ε²) over U in [−h, h], in a form that survives h → 0."""
    half = np.maximum(half, 1e-3 * epsilon)
    ahead, behind = offsets + half, offsets - half
    far, near = np.sqrt(ahead**2 + epsilon**2), np.sqrt(behind**2 + epsilon**2)
    slope = 2 * offsets / (far + near)
    turn = np.arcsinh(ahead / epsilon) - np.arcsinh(behind / epsilon)
    length = (offsets * slope + (far + near) / 2 + epsilon**2 * turn / (2 * half)) / 2
    bend = (2 - slope * (ahead / far + behind / near)) / (far + near)
    return Smoothed(length.sum(axis=0), slope, _diagonal(np.maximum(bend, 0)))

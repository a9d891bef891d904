"""Hyperboloids: smooth, convex stand-ins for each distance, which approach it as ε shrinks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locbb.checks import Floats
from locbb.instances.linked import Ties, norm


class Smoothed(NamedTuple):
    """Smoothed lengths `(m,)`, and their gradients `(k, m)`."""

    length: Floats
    slope: Floats
    bend: Callable[[Floats], Floats]
    """Takes weights to the weighted Hessians `(k, k, m)`, which cost more than all the rest."""


def smooth(ties: Ties, offsets: Floats, epsilon: float) -> Smoothed:
    """The stand-in for the ties' metric at `offsets`."""
    if ties.half is not None:
        return _rectangles(offsets, ties.half, epsilon)
    if ties.metric == "squared":
        twos = np.full_like(offsets, 2)
        return Smoothed((offsets**2).sum(axis=0), 2 * offsets, lambda w: _diagonal(w * twos))
    if ties.metric == 2:
        return _euclidean(offsets, epsilon)
    # The other norms are taken of the smoothed sizes of the coordinates.
    sizes = np.sqrt(offsets**2 + epsilon**2)
    signs, turns = offsets / sizes, (epsilon / sizes) ** 2 / sizes
    if ties.metric == 1:
        return Smoothed(sizes.sum(axis=0), signs, lambda w: _diagonal(w * turns))
    if ties.metric == np.inf:
        return _largest(sizes, signs, turns, epsilon)
    return _power(sizes, signs, turns, float(ties.metric))


def _diagonal(entries: Floats) -> Floats:
    return np.eye(len(entries))[:, :, np.newaxis] * entries


def _diagonal_less_square(diagonal: Floats, vector: Floats, factor: Floats) -> Floats:
    matrix = (vector * -factor)[:, np.newaxis] * vector
    np.einsum("ccm->cm", matrix)[...] += diagonal
    return matrix


def _euclidean(offsets: Floats, epsilon: float) -> Smoothed:
    length = np.sqrt(np.einsum("cm,cm->m", offsets, offsets) + epsilon**2)
    slope = offsets / length

    def bend(weight: Floats) -> Floats:
        pull = weight / length
        return _diagonal_less_square(pull, slope, pull)

    return Smoothed(length, slope, bend)


def _power(sizes: Floats, signs: Floats, turns: Floats, q: float) -> Smoothed:
    length = norm(sizes, q)
    shares = (sizes / length) ** (q - 1)
    slope = shares * signs

    def bend(weight: Floats) -> Floats:
        diagonal = weight * shares * (turns + (q - 1) * signs**2 / sizes)
        return _diagonal_less_square(diagonal, slope, weight * (q - 1) / length)

    return Smoothed(length, slope, bend)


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
    return Smoothed(length, slope, lambda w: w * bend)


def _rectangles(offsets: Floats, half: Floats, epsilon: float) -> Smoothed:
    """The mean of √((s − U)² + ε²) over U in [−h, h], in a form that survives h → 0."""
    half = np.maximum(half, 1e-3 * epsilon)
    ahead, behind = offsets + half, offsets - half
    far, near = np.sqrt(ahead**2 + epsilon**2), np.sqrt(behind**2 + epsilon**2)
    slope = 2 * offsets / (far + near)
    turn = np.arcsinh(ahead / epsilon) - np.arcsinh(behind / epsilon)
    length = (offsets * slope + (far + near) / 2 + epsilon**2 * turn / (2 * half)) / 2
    bend = np.maximum(2 - slope * (ahead / far + behind / near), 0) / (far + near)
    return Smoothed(length.sum(axis=0), slope, lambda w: _diagonal(w * bend))

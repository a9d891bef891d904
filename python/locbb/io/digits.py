"""Read a million plain numbers at once, straight from the bytes of a file.

NumPy's own readers stop at the first odd cell, and are several times slower than pandas on long
decimals. Here the cells of a batch advance together, one character position at a time, and odd
ones are only marked. The values are exactly those of `float`.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.io.sheet import Plain

Bytes = NDArray[np.uint8]

_WIDTH = 32
"""The longest cell read here."""

_DIGITS = 19  # as many as 64 bits hold
_TENS = np.array([float(10**k) for k in range(_DIGITS + 1)])
_FIVES = np.array([5**k for k in range(_DIGITS + 1)])
_POSITIONS = np.arange(_WIDTH, dtype=np.uint8)[:, None]


def read(buffer: bytes, starts: Ints, ends: Ints) -> Plain:
    """The cells between `starts` and `ends`: ascending, at least one, and few enough to cache."""
    length = np.minimum(ends - starts, _WIDTH + 1).astype(np.uint8)
    width = min(_WIDTH, max(4, -(-int(length.max()) // 4) * 4))
    if starts[-1] + width > len(buffer):
        buffer, starts = buffer[starts[0] :] + bytes(width), starts - starts[0]
    windows = np.ndarray(len(buffer) - width + 1, f"V{width}", buffer, strides=(1,))
    text = np.ascontiguousarray(windows[starts].view(np.uint8).reshape(-1, width).T)
    text *= (_POSITIONS[:width] < length).view(np.uint8)

    # The arrays of characters are reused, for the work is bound by memory.
    digit = text - np.uint8(ord("0"))
    is_digit = (digit < 10).view(np.uint8)
    spare = text | np.uint8(2)
    is_mark = np.equal(spare, ord("."), out=spare.view(np.bool_)).view(np.uint8)  # or a comma
    count, marks = _sum(is_digit), _sum(is_mark)
    negative = text[0] == ord("-")
    signed = negative | (text[0] == ord("+"))
    plain = (count + marks + signed == length) & (marks <= 1) & (count > 0) & (count <= _DIGITS)
    mark = _sum(is_mark * text)
    position = _sum(np.multiply(is_mark, _POSITIONS[:width], out=spare))
    decimals = (length - 1 - position) * (plain & (marks == 1))

    values = _quotient(_integer(digit, is_digit), decimals.astype(np.intp))
    if negative.any():
        values *= 1 - 2 * negative.view(np.int8)
    values[~plain] = np.nan
    rest = np.flatnonzero(np.isnan(values) & (count > 0))
    if rest.size:
        values[rest] = _scientific(text[:, rest], length[rest])
    first = text[0] * ~signed + text[1] * signed
    return Plain(values, mark, (decimals == 3) & (count <= 6) & (first > ord("0")))


def _sum(rows: Bytes) -> Bytes:
    return np.asarray(rows.sum(axis=0, dtype=np.uint8))


def _integer(digit: Bytes, is_digit: Bytes) -> NDArray[np.uint64]:
    """Horner's rule down each column, joining neighbours in the narrowest type that holds them.

    Both arguments are overwritten.
    """
    digit *= is_digit
    scale = np.multiply(is_digit, 9, out=is_digit)
    scale += 1
    twos, scale = digit[::2] * scale[1::2] + digit[1::2], scale[::2] * scale[1::2]
    fours = np.multiply(twos[::2], scale[1::2], dtype=np.uint16) + twos[1::2]
    factors = np.multiply(scale[::2], scale[1::2], dtype=np.uint16)
    whole: NDArray[np.uint64] = fours[0].astype(np.uint64)
    for four, factor in zip(fours[1:], factors[1:], strict=True):
        whole *= factor
        whole += four
    return whole


def _quotient(whole: NDArray[np.uint64], k: Ints) -> Floats:
    """`whole` / 10ᵏ correctly rounded, or NaN for the few that are too large for this method."""
    quotient: Floats = whole.astype(np.float64) / _TENS.take(k, mode="clip")
    if whole.max() <= 2**53:
        return quotient  # both operands are exact, so that this is the only rounding
    # With quotient = m·2ᵉ, the true value is (m + r / 5ᵏ)·2ᵉ, where r = whole·2^(−e−k) − m·5ᵏ. As r
    # is small, arithmetic modulo 2⁶⁴ finds it exactly. As 5ᵏ is odd and below 2⁴⁵, r / 5ᵏ is at
    # least 2⁻⁴⁷ from any tie, which its own rounding cannot bridge.
    bits, five = quotient.view(np.int64), _FIVES.take(k, mode="clip")
    exponent = bits >> 52
    shift = 1075 - exponent - k
    remainder = (whole.view(np.int64) << shift) - (bits - ((exponent - 1) << 52)) * five
    quotient += remainder / five * 2.0**-52 * (exponent << 52).view(np.float64)
    quotient[shift < 0] = np.nan
    return quotient


def _scientific(text: Bytes, length: Bytes) -> Floats:
    """Cells with an exponent or very many digits, if `float` takes all of them."""
    known = np.zeros(256, dtype=np.uint8)
    known[list(b"0123456789+-.eE")] = 1
    likely = _sum(known[text]) == length
    values = np.full(len(length), np.nan)
    cells = np.ascontiguousarray(text.T[likely]).view(f"S{len(text)}").ravel()
    with suppress(ValueError), np.errstate(over="ignore"):
        values[likely] = cells.astype(np.float64)
    return values

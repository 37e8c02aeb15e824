"""Reads lines that hold nothing but numbers, as most of a long recording does.

Cells such as -12.345 are read with array arithmetic on their bytes. That makes reading a file about
three times as fast as `numpy.loadtxt` does. Exponents and padding are left to `numpy.loadtxt`,
which in turn is up to twice as fast as reading cell by cell. tests/benchmarks/reading.py measures
both. Anything else is declined, and goes the general way.
"""

import numpy as np
from numpy.typing import NDArray

from reviewer.recording.timing.sample_times import Floats, Indices

_NEWLINE, _MINUS, _ZERO = b"\n-0"
_LONGEST_RUN = 24
_POWERS_OF_TEN = 10.0 ** np.arange(_LONGEST_RUN + 1)
# By the number of digits: keeps their values from the eight bytes that end with them.
_DIGIT_MASKS = np.array(
    [0x0F0F0F0F0F0F0F0F >> (8 * spare) << (8 * spare) for spare in range(8, -1, -1)], np.uint64
)


def read_numbers(lines: str, separator: str, mark: str, width: int) -> Floats | None:
    """Return a row of `width` numbers for each line, or None if the lines hold anything else.

    `mark` is the decimal mark, or empty while that is not known. Empty cells become NaN.
    """
    if not lines.isascii() or not lines.endswith("\n") or lines.isspace():
        return None
    table = _read_plain_decimals(lines.encode(), ord(separator), ord(mark or "\n"), width)
    if table is None and mark and (mark == "." or "." not in lines):
        table = _read_any_floats(lines.replace(mark, "."), separator, width)
    return table


def _read_any_floats(lines: str, separator: str, width: int) -> Floats | None:
    """Read the lines with NumPy, which also takes exponents and padding."""
    try:
        table = np.loadtxt(
            lines.split("\n"), delimiter=separator.strip(" ") or None, comments=None, ndmin=2
        )
    except ValueError:
        return None
    return table if table.shape == (lines.count("\n"), width) else None


def _read_plain_decimals(lines: bytes, separator: int, mark: int, width: int) -> Floats | None:
    """Read cells such as -12.345, or return None if any cell has another form.

    The digits before and after the decimal mark are each read as an integer, and then joined:
    12.345 is (12 x 1000 + 345) / 1000.
    """
    padded = bytes(8) + lines
    text = np.frombuffer(padded, np.uint8, offset=8)
    is_other = text - _ZERO > 9
    is_minus = text == _MINUS
    stops = np.flatnonzero(is_other ^ is_minus)  # where each run of digits ends
    stop_marks = text.take(stops)
    is_end = (stop_marks == separator) | (stop_marks == _NEWLINE)
    if not (is_end | (stop_marks == mark)).all() or (~is_end[1:] & ~is_end[:-1]).any():
        return None
    starts = np.zeros_like(stops)
    np.add(stops[:-1], 1, out=starts[1:])
    has_minus = is_minus.take(starts)
    lengths = np.subtract(stops, starts, out=starts)
    lengths -= has_minus
    last_runs: Indices | slice  # of each cell
    first_runs: Indices | slice
    if 2 * np.count_nonzero(is_end) == len(stops):  # every cell has a decimal mark
        first_runs, last_runs = slice(0, None, 2), slice(1, None, 2)
    else:
        last_runs = np.flatnonzero(is_end)
        first_runs = np.append(0, last_runs[:-1] + 1)
    is_negative = has_minus[first_runs]
    ends_line = stop_marks[last_runs] == _NEWLINE
    if (
        len(ends_line) != width * np.count_nonzero(ends_line)
        or not ends_line[width - 1 :: width].all()
        or lengths.max() > _LONGEST_RUN
        or np.count_nonzero(is_negative) != np.count_nonzero(is_minus)
    ):
        return None
    words = np.ndarray(len(lines) + 1, "<u8", padded, strides=(1,))  # the 8 bytes before each
    runs = _integers(words, stops, lengths)
    places, fractions = lengths[last_runs], runs[last_runs]
    if not isinstance(last_runs, slice):
        has_mark = last_runs != first_runs
        places, fractions = places * has_mark, fractions * has_mark
    scale = _POWERS_OF_TEN.take(places)
    numbers: Floats = runs[first_runs] * scale
    numbers += fractions
    numbers /= scale
    numbers *= 1 - 2 * is_negative.view(np.int8)
    if lengths.min() == 0:
        is_empty = lengths[first_runs] + places == 0
        # Spaces also pad, so they make no empty cells; and a blank row is the table's to judge.
        if separator == ord(" ") or is_empty.reshape(-1, width).all(axis=1).any():
            return None
        numbers[is_empty] = np.nan
    return numbers.reshape(-1, width)


def _integers(words: NDArray[np.uint64], stops: Indices, lengths: Indices) -> Floats:
    """Return the value of each run of digits, given where it stops and how long it is.

    Eight digits are held in one 64-bit word. Three multiplications join neighbouring digits into
    pairs, the pairs into fours, and the fours into one number. Longer runs take another round.
    """
    digits = words.take(stops)
    digits &= _DIGIT_MASKS.take(lengths, mode="clip")
    for bits, factor, mask in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF)):
        digits *= np.uint64(1 + (factor << bits))
        digits >>= np.uint64(bits)
        digits &= np.uint64(mask)
    digits *= np.uint64(1 + (10_000 << 32))
    digits >>= np.uint64(32)
    integers = digits.view(np.int64).astype(float)
    longer = np.flatnonzero(lengths > 8)
    if len(longer):
        integers[longer] += 1e8 * _integers(words, stops[longer] - 8, lengths[longer] - 8)
    return integers

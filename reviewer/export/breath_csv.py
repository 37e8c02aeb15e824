"""Writes the CSV of `capno-reviewer analyze`: automatic results, unrounded, a row per breath."""

from typing import TextIO

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.results import Analysis

_ROWS_AT_ONCE = 1000  # bounds the memory that a day's recording needs as text


def write_breath_csv(analysis: Analysis, stream: TextIO) -> None:
    """Write the header and all the breaths of an analysis.

    No cell can hold a comma or a quote, so the rows are joined directly, which is quicker than the
    csv module.
    """
    table, alignment = analysis.breaths, analysis.alignment
    delays_ms = alignment.delay_ms + alignment.delay_change_ms(table.markers["start"]).round(1)
    stream.write(",".join(["breath", "start_s", "end_s", "delay_ms", "flags", *MEASURES]) + "\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = slice(first, min(first + _ROWS_AT_ONCE, len(table)))
        # Writing a number is slow, and many columns are twins, such as the net dead spaces.
        contents = [table.measures[key][rows].tobytes() for key in MEASURES]
        cells = {values: _cells(np.frombuffer(values)) for values in set(contents)}
        columns = [
            [str(index + 1) for index in range(rows.start, rows.stop)],
            _cells(table.markers["start"][rows]),
            _cells(table.markers["end"][rows]),
            _cells(delays_ms[rows].round(6)),
            [";".join(flags) for flags in table.flags[rows]],
            *(cells[values] for values in contents),
        ]
        stream.write("".join(",".join(row) + "\n" for row in zip(*columns, strict=True)))


def _cells(values: Floats) -> list[str]:
    """Write each number with all its digits, and a missing one as an empty cell."""
    present = np.isfinite(values)
    if not present.any():
        return [""] * len(values)
    cells = list(map(repr, values.tolist()))
    for index in np.flatnonzero(~present).tolist():
        cells[index] = ""
    return cells

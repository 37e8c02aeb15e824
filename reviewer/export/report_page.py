"""An A4 page that is filled from the top down with headings, text, tables and plots."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

# All lengths are in points.
_WIDTH, _HEIGHT, _MARGIN = 595.3, 841.9, 42.0
_TEXT_WIDTH = _WIDTH - 2 * _MARGIN
_SIZE, _SMALL, _LINE = 8.5, 7.5, 12.0
_LETTERS_A_LINE = 108
_FIRST_COLUMN, _WIDEST_COLUMN = 175.0, 100.0
_PLOT_HEIGHT, _AXIS_ROOM = 140.0, 36.0


class ReportPage:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72))
        self._y = _HEIGHT - _MARGIN

    @property
    def lines_left(self) -> int:
        return max(1, int((self._y - _MARGIN) // _LINE))

    def title(self, text: str) -> None:
        self._y -= 12
        self._write(_MARGIN, _fitted(text, 14, 0.88 * _TEXT_WIDTH), size=14, weight="bold")
        self._y -= 6

    def heading(self, text: str) -> None:
        self._y -= _LINE + 8
        self._write(_MARGIN, text, size=10, weight="bold")
        self._y -= 2

    def text(self, text: str, *, most_lines: int = 1, small: bool = False) -> None:
        """Write a paragraph. One that is too long ends in a sign that it was cut."""
        size = _SMALL if small else _SIZE
        letters = round(_LETTERS_A_LINE * _SIZE / size)
        one_line = " ".join(text.split())
        for line in textwrap.wrap(one_line, letters, max_lines=most_lines, placeholder=" […]"):
            self._y -= _LINE
            self._write(_MARGIN, _fitted(line, size, _TEXT_WIDTH + _MARGIN / 2), size=size)

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """The first column holds names, and the others numbers, which are never cut."""
        count = len(headings) - 1
        width = min(_WIDEST_COLUMN, (_TEXT_WIDTH - _FIRST_COLUMN) / count)
        right = _MARGIN + _FIRST_COLUMN + count * width
        widest = max(_width(cell, _SIZE) for row in rows for cell in row[1:])
        size = min(_SIZE, _SIZE * (width - 4) / widest)
        for row in (headings, *rows):
            self._y -= _LINE
            self._write(_MARGIN, _fitted(row[0], size, _FIRST_COLUMN), size=size)
            for column, cell in enumerate(row[1:], 1):
                cell = _fitted(cell, size, width - 4) if row is headings else cell
                self._write(_MARGIN + _FIRST_COLUMN + column * width, cell, size=size, ha="right")
            if row is headings or row is rows[-1]:
                y = (self._y - 4) / _HEIGHT
                rule = Line2D([_MARGIN / _WIDTH, right / _WIDTH], [y, y], color="black", lw=0.5)
                self.figure.add_artist(rule)
                self._y -= 2

    def plots(self, count: int) -> list[Axes]:
        """Make room for plots side by side."""
        self._y -= _PLOT_HEIGHT + 2 * _LINE
        each, bottom = _TEXT_WIDTH / count, self._y / _HEIGHT
        width, height = (each - _AXIS_ROOM - 8) / _WIDTH, _PLOT_HEIGHT / _HEIGHT
        lefts = ((_MARGIN + place * each + _AXIS_ROOM) / _WIDTH for place in range(count))
        self._y -= _AXIS_ROOM - 6
        return [self.figure.add_axes((left, bottom, width, height)) for left in lefts]

    def footer(self, text: str) -> None:
        self._y = _MARGIN - _LINE
        self._write(_MARGIN, text, size=_SMALL)

    def _write(self, x: float, text: str, **look: Any) -> None:
        self.figure.text(x / _WIDTH, self._y / _HEIGHT, text, parse_math=False, **look)


def _width(text: str, size: float) -> float:
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def _fitted(text: str, size: float, room: float) -> str:
    while _width(text, size) > room:
        text = f"{text.rstrip('…')[:-1]}…"
    return text

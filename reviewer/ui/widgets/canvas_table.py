"""A table drawn on a canvas, for those that change with every breath.

A Treeview draws all of its cells again when one changes, which takes longer than the plots do.
"""

import tkinter as tk
from collections.abc import Callable, Sequence
from functools import lru_cache
from tkinter import font
from typing import Generic, Literal, NamedTuple, TypeVar

import ttkbootstrap as ttk

from reviewer.plots.style import LIGHT, Palette
from reviewer.ui.widgets.basic import SCROLLBAR_STYLE, bind_wheel, focus_home, scaled
from reviewer.ui.widgets.table import HoverTip

Key = TypeVar("Key")

_FONT, _ROWS_PER_NOTCH = "TkDefaultFont", 3
_PADDING, _ROW_SPACE, _HEADING_SPACE, _ICON_ROOM = 6, 6, 12, 16  # in unscaled pixels


class Column(NamedTuple):
    """`width` is for its text. The columns that stretch share what is spare, or lacking."""

    key: str
    heading: str
    width: int
    numeric: bool = False
    stretch: bool = False


class Line(NamedTuple):
    """One row: its cells by column, and an icon before the first."""

    cells: dict[str, str]
    colour: str
    icon: str = ""
    selected: bool = False


class CanvasTable(tk.Canvas, Generic[Key]):
    """Lay out its `frame`. Only the rows in view exist, so that any number costs the same.

    `explain` gives the tooltip of a row, and `explain_heading` that of a column.
    """

    def __init__(
        self,
        parent: tk.Misc,
        line_of: Callable[[Key], Line],
        explain: Callable[[Key], str],
        explain_heading: Callable[[str], str] = lambda _: "",
        *,
        rows: int = 1,
        icons: bool = False,
    ) -> None:
        self.frame = ttk.Frame(parent)
        text = font.nametofont(_FONT, parent)
        self.text_width = lru_cache(maxsize=2048)(text.measure)
        self.row_height = text.metrics("linespace") + scaled(parent, _ROW_SPACE)
        self._heading_height = text.metrics("linespace") + scaled(parent, _HEADING_SPACE)
        height = self._heading_height + rows * self.row_height + 2
        super().__init__(self.frame, width=1, height=height, highlightthickness=0, takefocus=False)
        self._line_of, self._explain, self._explain_heading = line_of, explain, explain_heading
        self._padding, self._indent = scaled(self, _PADDING), scaled(self, _ICON_ROOM * icons)
        self.on_row: Callable[[Key], object] = lambda _: None
        self.on_heading: Callable[[str], object] = lambda _: None
        self.columns: Sequence[Column] = ()
        self.top, self.room = 0, 1  # the first row in view, and how many fit
        self._keys: Sequence[Key] = ()
        self._palette, self._size = LIGHT, (1, 1)
        self._spans: dict[str, tuple[int, int]] = {}
        self._items: list[list[int]] = []  # of each row in view: its ground, its icon, its cells
        self._looks: dict[int, tuple[str, ...]] = {}  # of each item
        self._shown: list[tuple[Key, Line]] = []
        self._scrollbar = ttk.Scrollbar(self.frame, command=self._scroll, bootstyle=SCROLLBAR_STYLE)
        self._thumb = (0.0, 1.0)
        self.pack(side="left", fill="both", expand=True)
        self.bind("<Configure>", self._resized)
        self.bind("<Button-1>", self._click)
        bind_wheel(self, self._wheel)
        self.tip = HoverTip(self, self._tip_at)

    def width_for(self, columns: Sequence[Column]) -> int:
        return sum(column.width + 2 * self._padding for column in columns) + self._indent + 2

    def show(self, columns: Sequence[Column], keys: Sequence[Key], palette: Palette) -> None:
        """Touch only the cells that differ from what is shown."""
        self._keys = keys
        if (columns, palette) != (self.columns, self._palette):
            self.columns, self._palette = columns, palette
            self._lay_out()
        self._fill()

    def scroll_to(self, top: int) -> None:
        self.top = top
        self._fill()

    def in_view(self) -> dict[Key, Line]:
        """The rows as they read: with only the columns shown, and shortened if they had to be."""
        return {
            key: line._replace(
                cells={
                    column.key: self.tk.call(self, "itemcget", item, "-text")
                    for column, item in zip(self.columns, items[2:], strict=True)
                }
            )
            for (key, line), items in zip(self._shown, self._items, strict=False)
        }

    def middle_of(self, key: Key | None, column: str) -> tuple[int, int]:
        """The pixel in the middle of a cell in view, or with None of the column's heading."""
        across = sum(self._spans[column]) // 2
        if key is None:
            return across, self._heading_height // 2
        return across, self._top_of(list(self.in_view()).index(key)) + self.row_height // 2

    def _top_of(self, slot: int) -> int:
        return self._heading_height + slot * self.row_height

    def _lay_out(self) -> None:
        (width, height), palette = self._size, self._palette
        self.delete("all")
        self.configure(background=palette.background)
        self._looks.clear()
        spare = width - self.width_for(self.columns)
        share = spare // max(sum(column.stretch for column in self.columns), 1)
        left, self._spans = 1 + self._indent, {}
        for column in self.columns:
            right = left + max(column.width + share * column.stretch, 0) + 2 * self._padding
            self._spans[column.key], left = (left + self._padding, right - self._padding), right
            self._make_cell(column, self._heading_height // 2, column.heading, palette.muted)
        self._items = []
        for top in map(self._top_of, range(self.room)):
            middle = top + self.row_height // 2
            ground = self.create_rectangle(1, top, width - 1, top + self.row_height, width=0)
            picture = self.create_image(self._padding + 1, middle, anchor="w")
            cells = [self._make_cell(column, middle) for column in self.columns]
            self._items.append([ground, picture, *cells])
        edge, under = palette.border, self._heading_height - 1
        self.create_line(0, under, width, under, fill=edge)
        self.create_rectangle(0, 0, width - 1, height - 1, outline=edge)

    def _make_cell(self, column: Column, middle: int, text: str = "", colour: str = "") -> int:
        across = self._spans[column.key][column.numeric]
        anchor: Literal["e", "w"] = "e" if column.numeric else "w"
        text = self._fitted(text, column)
        return self.create_text(across, middle, text=text, anchor=anchor, fill=colour, font=_FONT)

    def _fitted(self, text: str, column: Column) -> str:
        """Words that do not fit end in dots. A number is never cut, and reaches to the left."""
        left, right = self._spans[column.key]
        room = right - left + self._padding
        if column.numeric or self.text_width(text) <= room:
            return text
        while text and self.text_width(f"{text}…") > room:
            text = text[:-1].rstrip()
        return f"{text}…"

    def _fill(self) -> None:
        count, palette = len(self._keys), self._palette
        self.top = max(0, min(self.top, count - self.room))
        keys = self._keys[self.top : self.top + self.room]
        if list(keys) != [key for key, _ in self._shown]:
            self.tip.forget()
        self._shown = [(key, self._line_of(key)) for key in keys]
        lines = [line for _, line in self._shown] + [Line({}, "")] * (self.room - len(keys))
        for line, (ground, picture, *cells) in zip(lines, self._items, strict=False):
            self._restyle(ground, "-fill", palette.selection if line.selected else "")
            self._restyle(picture, "-image", line.icon)
            for column, cell in zip(self.columns, cells, strict=True):
                text = self._fitted(line.cells.get(column.key, ""), column)
                self._restyle(cell, "-text", text, "-fill", line.colour if text else "")
        thumb = self.top / max(count, 1), min((self.top + self.room) / max(count, 1), 1.0)
        if thumb != self._thumb:
            self._thumb = thumb
            self._scrollbar.set(*thumb)
            if count > self.room:
                self._scrollbar.pack(side="right", fill="y", before=self)
            else:
                self._scrollbar.pack_forget()

    def _restyle(self, item: int, *options: str) -> None:
        if self._looks.get(item) != options:
            self._looks[item] = options
            self.tk.call(self, "itemconfigure", item, *options)

    def _resized(self, event: "tk.Event[tk.Misc]") -> None:
        self._size = event.width, event.height
        self.room = max(1, (event.height - self._heading_height - 1) // self.row_height)
        self._lay_out()
        self._fill()

    def _scroll(self, action: str, amount: str, unit: str = "") -> None:
        if action == "moveto":
            self.scroll_to(round(float(amount) * len(self._keys)))
        else:
            self.scroll_to(self.top + round(float(amount) * (self.room if unit == "pages" else 1)))

    def _wheel(self, _: object, notches: float) -> str:
        self.scroll_to(self.top - round(notches * _ROWS_PER_NOTCH))
        return "break"

    def _column_at(self, x: int) -> str:
        ends = ((key, right + self._padding) for key, (_, right) in self._spans.items())
        return next((key for key, right in ends if x < right), self.columns[-1].key)

    def _row_at(self, y: int) -> Key | None:
        slot = (y - self._heading_height) // self.row_height
        return self._shown[slot][0] if 0 <= slot < len(self._shown) else None

    def _click(self, event: "tk.Event[tk.Misc]") -> str:
        if event.y < self._heading_height:
            self.on_heading(self._column_at(event.x))
        elif (key := self._row_at(event.y)) is not None:
            self.on_row(key)
        return focus_home(self)

    def _tip_at(self, x: int, y: int) -> str:
        if y < self._heading_height:
            return self._explain_heading(self._column_at(x))
        key = self._row_at(y)
        return "" if key is None else self._explain(key)

"""A table whose rows are given anew at each refresh, and tooltips for its rows."""

import tkinter as tk
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import ttkbootstrap as ttk

from reviewer.ui.widgets.basic import focus_home, scroll_when_needed, tooltip

Row: TypeAlias = tuple[tuple[str, ...], str]  # the cells, and a tag


class Table(ttk.Treeview):
    """Lay out its `frame`, which also holds a scroll bar whenever one is needed."""

    def __init__(self, parent: tk.Misc, columns: Sequence[str], **options: Any) -> None:
        self.frame = ttk.Frame(parent)
        super().__init__(
            self.frame,
            columns=list(columns),
            show="headings",
            bootstyle="table",
            takefocus=False,
            **options,
        )
        self._rows: dict[str, Row] = {}
        self.pack(side="left", fill="both", expand=True)
        self.bind("<ButtonRelease-1>", lambda _: focus_home(self) and None)
        scroll_when_needed(self)

    def show_rows(self, rows: Mapping[str, Row]) -> None:
        """Touch only the rows that differ from what is shown."""
        if gone := [key for key in self._rows if key not in rows]:
            self.delete(*gone)
        for key, (cells, tag) in rows.items():
            if key not in self._rows:
                self.insert("", "end", key)
            if self._rows.get(key) != (cells, tag):
                self.item(key, values=cells, tags=tag)
        if list(rows) != list(self._rows):
            self.set_children("", *rows)
        self._rows = dict(rows)


class HoverTip:
    """A tooltip whose text depends on where in the widget the pointer rests."""

    def __init__(self, widget: tk.Misc, text_at: Callable[[int, int], str]) -> None:
        self._text_at = text_at
        self._tip = tooltip(widget, "")
        widget.unbind("<Enter>")
        widget.bind("<Motion>", self._moved, add=True)
        for sequence in ("<Leave>", "<MouseWheel>", "<Button-4>", "<Button-5>"):
            widget.bind(sequence, lambda _: self.forget(), add=True)

    def forget(self) -> None:
        """Something else is under the pointer now."""
        self._tip.leave()
        self._tip.configure(text="")

    def _moved(self, event: "tk.Event[tk.Misc]") -> None:
        text = self._text_at(event.x, event.y)
        if text != self._tip.text:
            self._tip.leave()
            self._tip.configure(text=text)
            if text:
                self._tip.schedule()


def row_tips(
    table: Table, of_row: Callable[[str], str], of_heading: Callable[[str], str] = lambda _: ""
) -> HoverTip:
    def text_at(x: int, y: int) -> str:
        if table.identify_region(x, y) == "heading":
            return of_heading(table.column(table.identify_column(x), "id"))
        row = table.identify_row(y)
        return of_row(row) if row else ""

    return HoverTip(table, text_at)

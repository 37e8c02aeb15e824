"""A table that is cheap to refresh many times a second, and tooltips for its rows."""

import tkinter as tk
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import ttkbootstrap as ttk

from reviewer.ui.widgets import focus_home, scaled, scroll_when_needed, tooltip

Row: TypeAlias = tuple[tuple[str, ...], str]  # the cells, and a tag
TreeCell: TypeAlias = tuple[str, str]  # text and image


class Table(ttk.Treeview):
    """Lay out its `frame`, which also holds a scroll bar whenever one is needed."""

    def __init__(
        self,
        parent: tk.Misc,
        columns: Sequence[str],
        *,
        tree: bool = False,
        scroll: bool = True,
        **options: Any,
    ) -> None:
        self.frame = ttk.Frame(parent)
        super().__init__(
            self.frame,
            columns=list(columns),
            show="tree headings" if tree else "headings",
            bootstyle="table",
            takefocus=False,
            **options,
        )
        self._rows: dict[str, tuple[Row, TreeCell]] = {}
        self._shown_columns = list(columns)
        self.pack(side="left", fill="both", expand=True)
        self.bind("<ButtonRelease-1>", lambda _: focus_home(self) and None)
        if scroll:
            scroll_when_needed(self)

    def show_columns(self, columns: list[str]) -> None:
        if columns != self._shown_columns:
            self._shown_columns = columns
            self.configure(displaycolumns=columns)
            # Tk shares out the width again only when the widget is resized.
            shown = [*columns, *(["#0"] if "tree" in str(self.cget("show")) else [])]
            spare = self.winfo_width() - 2 - sum(self.column(name, "width") for name in shown)
            wide = next(name for name in shown if self.column(name, "stretch"))
            if self.winfo_ismapped():
                self.column(wide, width=max(self.column(wide, "width") + spare, scaled(self, 40)))

    def show_rows(
        self, rows: Mapping[str, Row], tree: Mapping[str, TreeCell] | None = None
    ) -> None:
        """Touch only the rows that differ from what is shown."""
        wanted = {key: (row, tree[key] if tree else ("", "")) for key, row in rows.items()}
        if gone := [key for key in self._rows if key not in wanted]:
            self.delete(*gone)
        for key, row in wanted.items():
            if key not in self._rows:
                self.insert("", "end", key)
            if self._rows.get(key) != row:
                (cells, tag), (text, image) = row
                self.item(key, values=cells, tags=tag, text=text, image=image)
        if list(wanted) != list(self._rows):
            self.set_children("", *wanted)
        self._rows = wanted

    def rows_that_fit(self) -> int:
        row = int(self.tk.call("ttk::style", "lookup", self.cget("style"), "-rowheight"))
        heading = self.winfo_reqheight() - row * int(self.cget("height"))
        return max(1, (self.winfo_height() - heading) // row)


class HoverTip:
    """A tooltip whose text depends on where in the widget the pointer rests."""

    def __init__(self, widget: tk.Misc, text_at: Callable[[int, int], str]) -> None:
        self._text_at = text_at
        self._tip = tooltip(widget, "")
        widget.unbind("<Enter>")
        widget.bind("<Motion>", self._moved, add=True)
        widget.bind("<Leave>", lambda _: self._tip.configure(text=""), add=True)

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

"""The table, the notes and the drop-down list that the study windows are made of."""

import tkinter as tk
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

import ttkbootstrap as ttk

from reviewer.plots.style import Palette
from reviewer.ui.widgets.basic import scaled, scroll_when_needed, tooltip
from reviewer.ui.widgets.table import Table

T = TypeVar("T")

_MOST_LINES = 5


class Column(NamedTuple):
    heading: str
    width: int
    anchor: Literal["w", "e", "center"] = "e"
    stretch: bool = False


class TextTable(ttk.Frame):
    """Rows of text that can be copied. Filling it again keeps the selection and the scrolling."""

    def __init__(
        self,
        parent: tk.Misc,
        columns: Sequence[Column],
        *,
        height: int = 4,
        select: Literal["browse", "extended", "none"] = "none",
    ) -> None:
        super().__init__(parent)
        self.rows: dict[str, Sequence[str]] = {}
        names = [str(index) for index in range(len(columns))]
        self.tree = Table(self, names, height=height, selectmode=select)
        self.tree.frame.pack(fill="both", expand=True)
        if select != "none":  # unlike the main window's tables, these take the arrow keys
            self.tree.unbind("<ButtonRelease-1>")
            self.tree.configure(takefocus=True)
        for name, column in zip(names, columns, strict=True):
            self.tree.heading(name, text=column.heading, anchor=column.anchor)
            width = scaled(self, column.width)
            self.tree.column(name, width=width, anchor=column.anchor, stretch=column.stretch)
        self.tree.tag_configure("strong", font="CapnoStrong")

    def fill(
        self, rows: Mapping[str, Sequence[str]], tags: Mapping[str, str] | None = None
    ) -> None:
        self.rows = {key: [" ".join(text.split()) for text in row] for key, row in rows.items()}
        self.tree.show_rows(
            {key: (tuple(row), (tags or {}).get(key, "")) for key, row in self.rows.items()}
        )

    def fill_lines(self, lines: Iterable[Sequence[str]]) -> None:
        self.fill({str(index): line for index, line in enumerate(lines)})

    def as_text(self) -> str:
        """With tabs between the cells, which is how spreadsheets and word processors paste."""
        headings = [self.tree.heading(name, "text") for name in self.tree["columns"]]
        return "\n".join("\t".join(cells) for cells in (headings, *self.rows.values()))


class Notes(ttk.Frame):
    """Sentences that wrap, and scroll where there are many."""

    def __init__(self, parent: tk.Misc) -> None:
        super().__init__(parent)
        self._text = tk.Text(
            self, height=1, width=20, wrap="word", font="TkDefaultFont", takefocus=False
        )
        self._text.configure(state="disabled", cursor="arrow")
        self._text.tag_configure("note", lmargin2=scaled(self, 10))
        self._text.bind("<Configure>", lambda _: self._fit())
        self._text.pack(side="left", fill="both", expand=True)
        scroll_when_needed(self._text)

    def show(self, notes: Iterable[str], palette: Palette) -> None:
        text = self._text
        text.configure(state="normal", background=palette.background, foreground=palette.foreground)
        text.delete("1.0", "end")
        text.insert("end", "\n".join(f"• {note}" for note in notes), "note")
        text.configure(state="disabled", borderwidth=0, highlightthickness=0, padx=0, pady=0)
        self._fit()

    def _fit(self) -> None:
        lines = self.tk.call(self._text, "count", "-update", "-displaylines", "1.0", "end")
        self._text.configure(height=min(max(int(lines), 1), _MOST_LINES))

    def as_text(self) -> str:
        return self._text.get("1.0", "end-1c")


class Choice(ttk.Frame, Generic[T]):
    """A labelled drop-down list. It returns to the user's choice whenever that is on offer."""

    def __init__(
        self, parent: tk.Misc, label: str, on_change: Callable[[], object], hint: str = ""
    ) -> None:
        super().__init__(parent)
        self.wanted: T | None = None
        self._values: list[T] = []
        self._on_change = on_change
        self.label = ttk.Label(self, text=label, bootstyle="secondary")
        self.label.pack(anchor="w")
        self.box = ttk.Combobox(self, state="readonly", width=1, height=18)
        self.box.pack(fill="x")
        self.box.bind("<<ComboboxSelected>>", self._chosen)
        if hint:
            tooltip(self.label, hint)
            tooltip(self.box, hint)

    @property
    def value(self) -> T:
        return self._values[self.box.current()]

    def offer(self, options: Mapping[T, str], default: T | None = None) -> T:
        """There has to be at least one option. Returns the one now shown."""
        self._values = list(options)
        self.box.configure(values=list(options.values()))
        shown = next(value for value in (self.wanted, default, *options) if value in options)
        self.box.current(list[T | None](options).index(shown))
        return self.value

    def _chosen(self, _: object) -> None:
        self.box.selection_clear()
        self.wanted = self.value
        self._on_change()

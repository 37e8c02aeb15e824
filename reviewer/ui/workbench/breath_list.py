"""The list of breaths. Only the rows in view exist, so a night's recording costs no more."""

import tkinter as tk
from dataclasses import replace
from functools import partial
from tkinter import font
from typing import Literal

import ttkbootstrap as ttk

from reviewer.analysis.measures import MEASURES
from reviewer.session.state import BreathState
from reviewer.ui.order import FILTERS, Arrangement
from reviewer.ui.table import Table, row_tips
from reviewer.ui.widgets import SCROLLBAR_STYLE, bind_wheel, choice_box, focus_home, icon, scaled
from reviewer.ui.workbench.editor import Values
from reviewer.ui.workbench.wording import badge, clock, remarks
from reviewer.ui.workspace import Workspace

_VALUE_COLUMNS = {"end_tidal_pco2_mmhg": "ET", "vd_fowler_ml": "VD"}
_VALUE_COLUMNS_WITHOUT_FLOW = {"end_tidal_pco2_mmhg": "ET", "te_s": "tE"}
_ROWS_PER_NOTCH = 3
_ROWS_AHEAD = 2  # kept in view beyond the current breath


class BreathList(ttk.Frame):
    def __init__(self, parent: tk.Misc, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        has_flow = workspace.session.signals.has_flow
        self._measures = _VALUE_COLUMNS if has_flow else _VALUE_COLUMNS_WITHOUT_FLOW
        self._headings = {"time": "Breath", **self._measures, "status": " Status"}
        self._top, self._room = 0, 1
        self._cache: dict[int, tuple[BreathState, Values]] = {}
        self.columnconfigure(0, weight=1)
        self.rowconfigure(1, weight=1)
        self.filter = choice_box(self, list(FILTERS), self._filter)
        self.filter.grid(columnspan=2, sticky="ew", pady=(0, scaled(self, 6)))

        self.table = Table(self, [*self._measures, "status"], height=1, tree=True, scroll=False)
        self.table.frame.grid(sticky="nsew")
        width = font.nametofont("TkDefaultFont").measure
        for key in self._headings:
            column = self._column(key)
            anchor: Literal["e", "w"] = "e" if key in self._measures else "w"
            sample = {"time": "000000a", "status": " Interrupted flow"}.get(key, "000.0")
            self.table.heading(column, anchor=anchor, command=partial(self._sort, key))
            self.table.column(
                column,
                width=width(sample) + scaled(self, 10),
                anchor=anchor,
                stretch=key in ("time", "status"),
            )
        self.full_width = sum(self.table.column(self._column(k), "width") for k in self._headings)
        self.narrow_width = (
            self.full_width - self.table.column("status", "width") + scaled(self, 16)
        )
        self._scrollbar = ttk.Scrollbar(self, command=self._scroll, bootstyle=SCROLLBAR_STYLE)
        self._scrollbar.grid(row=1, column=1, sticky="ns")
        self._empty = ttk.Label(self.table, text="No such breaths", bootstyle="secondary")
        self.table.bind("<Configure>", lambda _: self._resized(), add=True)
        self.table.bind("<Button-1>", self._click)
        bind_wheel(self.table, self._wheel)
        row_tips(self.table, self._explain, self._explain_heading)

    def forget_values(self) -> None:
        self._cache.clear()

    def refresh(self) -> None:
        """Bring the current breath into view."""
        workspace = self._workspace
        arrangement = workspace.order.arrangement
        if self.filter.get() != arrangement.filter:
            self.filter.set(arrangement.filter)
        words = ["status"] if self.winfo_width() >= self.full_width else []  # the icons say as much
        self.table.show_columns(["status"] if workspace.blind else [*self._measures, *words])
        arrow = " \N{DOWNWARDS ARROW}" if arrangement.descending else " \N{UPWARDS ARROW}"
        for key, heading in self._headings.items():
            sorted_by = key == arrangement.sort and (key != "time" or arrangement.descending)
            self.table.heading(self._column(key), text=heading + arrow * sorted_by)
        row = workspace.order.row(workspace.breath)
        if row is not None:
            ahead = min(_ROWS_AHEAD, (self._room - 1) // 2)
            self._top = min(max(self._top, row + ahead + 1 - self._room), row - ahead)
        self._fill()

    def numbers_in_view(self) -> list[int]:
        return list(self._workspace.order.numbers[self._top : self._top + self._room])

    @staticmethod
    def _column(key: str) -> str:
        return "#0" if key == "time" else key

    def _fill(self) -> None:
        workspace, table = self._workspace, self.table
        count, palette = len(workspace.order.numbers), workspace.palette
        self._top = max(0, min(self._top, count - self._room))
        rows, trees, cache = {}, {}, {}
        for state in map(workspace.review.state, self.numbers_in_view()):
            known = self._cache.get(state.number)
            values = known[1] if known and known[0] == state else self._values(state)
            cache[state.number] = (state, values)
            cells = [
                MEASURES[k].format(values.get(k), workspace.pressure_unit) for k in self._measures
            ]
            mark = badge(state, palette)
            text = "" if mark.icon == "circle" else f" {mark.text}"
            tag = "rejected" if state.status == "rejected" else ""
            rows[str(state.number)] = ((*cells, text), tag)
            label = f" {state.label}" + " \N{BULLET}" * bool(state.note)
            trees[str(state.number)] = (label, icon(mark.icon, 11, mark.colour))
        self._cache = cache
        table.tag_configure("rejected", foreground=palette.rejected)
        table.show_rows(rows, trees)
        table.selection_set([row for row in rows if row == str(workspace.breath)])
        self._scrollbar.set(self._top / max(count, 1), (self._top + self._room) / max(count, 1))
        if (count > self._room) != bool(self._scrollbar.winfo_manager()):
            (self._scrollbar.grid if count > self._room else self._scrollbar.grid_remove)()
        if count:
            self._empty.place_forget()
        else:
            self._empty.place(relx=0.5, y=scaled(self, 60), anchor="center")

    def _values(self, state: BreathState) -> Values:
        """The values that count: the operator's where they changed the breath."""
        workspace = self._workspace
        if workspace.blind:
            return {}
        if state.status == "corrected" or not state.has_automatic:
            return workspace.review.manual(state.number)
        return workspace.session.automatic(state.number)

    def _resized(self) -> None:
        self._room = self.table.rows_that_fit()
        self.refresh()

    def _scroll(self, action: str, amount: str, unit: str = "") -> None:
        if action == "moveto":
            self._top = round(float(amount) * len(self._workspace.order.numbers))
        else:
            self._top += round(float(amount) * (self._room if unit == "pages" else 1))
        self._fill()

    def _wheel(self, _: object, notches: float) -> str:
        self._scroll("scroll", str(-notches * _ROWS_PER_NOTCH))
        return "break"

    def _click(self, event: "tk.Event[ttk.Treeview]") -> str | None:
        if self.table.identify_region(event.x, event.y) in ("heading", "separator"):
            return None
        if row := self.table.identify_row(event.y):
            self._workspace.go_to(int(row))
        return focus_home(self)

    def _filter(self, name: str) -> None:
        workspace = self._workspace
        self._arrange(replace(workspace.order.arrangement, filter=name))
        if workspace.order.numbers and workspace.order.row(workspace.breath) is None:
            workspace.go_to(workspace.order.numbers[0])

    def _sort(self, key: str) -> None:
        now = self._workspace.order.arrangement
        self._arrange(replace(now, sort=key, descending=now.sort == key and not now.descending))
        focus_home(self)

    def _arrange(self, arrangement: Arrangement) -> None:
        self._workspace.arrange(arrangement)
        self.refresh()
        self._top = 0
        self._fill()

    def _explain(self, row: str) -> str:
        state = self._workspace.review.state(int(row))
        note = [f"Note: {state.note}"] if state.note else []
        return "\n".join(
            [f"Breath {state.label}, at {clock(state.start_s, 1)}", *remarks(state), *note]
        )

    def _explain_heading(self, column: str) -> str:
        if column not in self._measures:
            return "Click to sort"
        heading = MEASURES[column].heading(self._workspace.pressure_unit)
        return f"{heading}: manual where you corrected the breath. Click to sort."

"""The table of automatic, manual and difference, with the reasons for what is missing."""

import tkinter as tk
from collections.abc import Mapping, Sequence
from tkinter import font

import ttkbootstrap as ttk

from reviewer.analysis.flags import cautions
from reviewer.analysis.measures import (
    MAIN_MEASURES,
    MAIN_MEASURES_WITHOUT_FLOW,
    MEASURES,
    METHODS,
    SIDE_BY_SIDE,
)
from reviewer.ui.preferences import Preferences
from reviewer.ui.table import Table, row_tips
from reviewer.ui.widgets import WrappingLabel, choice_box, scaled
from reviewer.ui.workbench.editor import Editor, Values

MAIN = "Main measures"
_PLANIMETER = "planimeter:"
_MISSING = "\N{EN DASH}"
_COLUMNS = {"automatic": "Automatic", "manual": "Manual", "difference": "Diff."}


def measure_groups(*, has_flow: bool) -> dict[str, Sequence[str]]:
    return {
        MAIN: MAIN_MEASURES if has_flow else MAIN_MEASURES_WITHOUT_FLOW,
        **{f"{name} by each method": keys for name, keys in SIDE_BY_SIDE.items()},
        **{
            name: [key for key, measure in MEASURES.items() if measure.method == method]
            for method, name in METHODS.items()
        },
        "All measures": list(MEASURES),
    }


class Results(ttk.Frame):
    def __init__(self, parent: tk.Misc, editor: Editor, preferences: Preferences) -> None:
        super().__init__(parent)
        self._editor, self._preferences = editor, preferences
        self._groups = measure_groups(has_flow=editor.scene.signals.has_flow)
        self._planimeter: Values = {}
        gap = scaled(self, 6)
        self.columnconfigure(1, weight=1)
        self.rowconfigure(1, weight=1)
        ttk.Label(self, text="Results", font="CapnoStrong").grid(row=0, column=0, padx=(0, 2 * gap))
        chosen = preferences.measure_group if preferences.measure_group in self._groups else MAIN
        self.group = choice_box(self, list(self._groups), self._choose)
        self.group.set(chosen)
        self.group.grid(row=0, column=1, sticky="ew")

        self.table = Table(
            self, ["measure", *_COLUMNS], height=len(MAIN_MEASURES), selectmode="none"
        )
        self.table.frame.grid(row=1, column=0, columnspan=2, sticky="nsew", pady=(gap, 0))
        self.table.heading("measure", text="Measure", anchor="w")
        measure_text = font.nametofont("TkHeadingFont").measure
        longest = sorted((measure.heading() for measure in MEASURES.values()), key=len)[-8:]
        self.table.column("measure", width=max(map(measure_text, longest)) + scaled(self, 10))
        for name, heading in _COLUMNS.items():
            width = max(measure_text(heading), measure_text("+000.0")) + scaled(self, 16)
            self.table.heading(name, text=heading, anchor="e")
            self.table.column(name, width=width, anchor="e", stretch=False)
        self.full_width = sum(self.table.column(name, "width") for name in ("measure", *_COLUMNS))
        row_tips(self.table, self.explain)
        self.remarks = WrappingLabel(self, bootstyle="secondary")
        self.remarks.grid(row=2, column=0, columnspan=2, sticky="ew", pady=(gap // 2, 0))
        self.remarks.grid_remove()

    def refresh(self) -> None:
        editor, workspace = self._editor, self._editor.workspace
        self._planimeter = workspace.review.planimeter(editor.number) or {}
        self.table.tag_configure("changed", foreground=workspace.palette.manual)
        self.table.tag_configure("missing", foreground=workspace.palette.muted)
        shown = ["measure", "manual"] if workspace.blind else ["measure", *_COLUMNS]
        self.table.show_columns(shown)
        self.preview()
        text = "\n".join(self._remarks())
        if text != self.remarks.cget("text"):
            self.remarks.configure(text=text)
            (self.remarks.grid if text else self.remarks.grid_remove)()

    def preview(self) -> None:
        manual = self._editor.manual
        rows = {key: self._row(key, manual) for key in self._keys()}
        if self._planimeter:
            rows[_PLANIMETER] = (("By planimeter:", "", "", ""), "missing")
        for key in self._planimeter:
            rows[_PLANIMETER + key] = self._row(key, self._planimeter)
        self.table.show_rows(rows)

    def explain(self, row: str) -> str:
        """The tooltip of a row: what the measure is, and why it is missing or in doubt."""
        if row == _PLANIMETER:
            return "The rows below set the results of your outlines beside the automatic ones."
        measure = MEASURES[row.removeprefix(_PLANIMETER)]
        heading = measure.heading(self._editor.workspace.pressure_unit)
        lines = [f"{heading}, {METHODS[measure.method]}", measure.definition]
        if row.startswith(_PLANIMETER):
            lines.append("The manual value comes from your outlines alone.")
        elif reason := self._missing().get(measure.key):
            lines.append(f"Missing: {reason}")
        if caution := self._cautions().get(measure.method):
            lines.append(f"Caution: {caution}")
        return "\n".join(lines)

    def _choose(self, name: str) -> None:
        self._preferences.measure_group = name
        self.refresh()

    def _keys(self) -> Sequence[str]:
        return self._groups[self.group.get()]

    def _row(self, key: str, manual: Values) -> tuple[tuple[str, ...], str]:
        measure, automatic = MEASURES[key], self._editor.automatic
        unit = self._editor.workspace.pressure_unit
        first, second = automatic.get(key), manual.get(key)
        cells = [
            (measure.format(value, unit) or _MISSING) if source else ""
            for source, value in ((automatic, first), (manual, second))
        ]
        difference, tag = "", "missing" if first is None and second is None else ""
        if first is not None and second is not None:
            difference = measure.format(second - first, unit, signed=True)
            difference, tag = (difference, "changed") if float(difference) else (difference[1:], "")
        return (measure.heading(unit), *cells, difference), tag

    def _missing(self) -> Mapping[str, str]:
        scene = self._editor.scene
        return scene.breath.result.missing if scene.measured else {}

    def _cautions(self) -> Mapping[str, str]:
        scene = self._editor.scene
        return cautions(scene.breath.result.measures) if scene.measured else {}

    def _remarks(self) -> list[str]:
        keys, missing = self._keys(), self._missing()
        methods = {MEASURES[key].method for key in keys} | set(self._preferences.methods)
        lines = [f"Caution: {text}" for name, text in self._cautions().items() if name in methods]
        reasons = dict.fromkeys(missing[key] for key in keys if key in missing)
        return [*lines, *(f"Missing ({_MISSING}): {reason}" for reason in list(reasons)[:2])]

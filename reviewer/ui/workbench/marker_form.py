"""Choose a marker, type its position or reset it."""

import tkinter as tk
from collections.abc import Callable
from functools import partial
from typing import Literal

import ttkbootstrap as ttk

from reviewer.analysis.markers import ENDS, MARKERS
from reviewer.errors import InputError
from reviewer.typed import typed_number
from reviewer.ui.dialogs import show_error
from reviewer.ui.widgets import choice_box, enable, focus_home, scaled, tooltip
from reviewer.ui.workbench.editor import Editor

Field = Literal["time", "volume"]

_NONE = "None selected"
_UNITS: dict[Field, tuple[str, str, int]] = {
    "time": ("Time", "s", 3),
    "volume": ("Volume", "mL", 1),
}


class MarkerForm(ttk.Frame):
    """Positions read as on the axes: seconds from the start of expiration, and mL expired."""

    def __init__(self, parent: tk.Misc, editor: Editor, on_reset: Callable[[], None]) -> None:
        super().__init__(parent)
        self._editor = editor
        self._keys: dict[str, str] = {}
        self._shown: dict[Field, str] = {}
        gap = scaled(self, 6)
        top, bottom = ttk.Frame(self), ttk.Frame(self)
        top.pack(fill="x")
        bottom.pack(fill="x", pady=(gap, 0))
        ttk.Label(top, text="Marker", font="CapnoStrong").pack(side="left", padx=(0, 2 * gap))
        self.choice = choice_box(top, [], lambda name: editor.select(self._keys[name]))
        self.choice.pack(side="left", fill="x", expand=True)
        self.reset = ttk.Button(bottom, text="Reset", command=on_reset, takefocus=False)
        self.reset.pack(side="right")
        tooltip(self.reset, "Take back your position for this marker (Delete)")
        self.fields: dict[Field, ttk.Entry] = {}
        for field, (name, unit, _) in _UNITS.items():
            if field == "time" or editor.scene.signals.has_flow:
                ttk.Label(bottom, text=name).pack(side="left")
                entry = self.fields[field] = ttk.Entry(bottom, width=7, justify="right")
                entry.pack(side="left", padx=gap // 2)
                ttk.Label(bottom, text=unit, bootstyle="secondary").pack(side="left", padx=(0, gap))
                tooltip(entry, f"Type the position in {unit}, as on the axis, and press Enter")
                for key in ("<Return>", "<KP_Enter>"):
                    entry.bind(key, partial(self._enter, field))
                entry.bind("<Escape>", lambda _: focus_home(self))
                entry.bind("<FocusOut>", lambda _: self.refresh())

    def refresh(self) -> None:
        editor, key = self._editor, self._editor.selected
        if editor.marker_keys != tuple(self._keys.values()):
            self._keys = {MARKERS[key].label: key for key in editor.marker_keys}
            self.choice.configure(values=list(self._keys))
        label = MARKERS[key].label if key else _NONE
        if self.choice.get() != label:
            self.choice.set(label)
        time_s = editor.scene.markers.get(key or "")
        enable(self.reset, editor.editable and key in editor.scene.breath.pins)
        for field, entry in self.fields.items():
            usable = key is not None and (field == "time" or key not in ENDS)
            text = self._shown[field] = "" if time_s is None else self._format(field, time_s)
            if entry.get() != text:
                enable(entry, True)
                entry.delete(0, "end")
                entry.insert(0, text)
            enable(entry, usable and editor.editable)

    def start_typing(self) -> None:
        for entry in reversed(self.fields.values()):
            if entry.instate(["!disabled"]):
                entry.focus_set()
                entry.selection_range(0, "end")
                return

    def _value(self, field: Field, time_s: float) -> float:
        scene = self._editor.scene
        if field == "time":
            return time_s - scene.origin_s
        return scene.breath.curves.position_at(time_s)

    def _format(self, field: Field, time_s: float) -> str:
        return f"{self._value(field, time_s):z.{_UNITS[field][2]}f}"

    def _enter(self, field: Field, _: object) -> str:
        """The number as shown is rounded, so Enter on it unchanged is no move."""
        editor, key, text = self._editor, self._editor.selected, self.fields[field].get().strip()
        focus_home(self)
        if key is None or text == self._shown[field]:
            return "break"
        limits = editor.limits(key)
        try:
            value = typed_number(text)
        except InputError as error:
            show_error(self, error)
            return "break"
        _, unit, decimals = _UNITS[field]
        low, high = (round(self._value(field, limit), decimals) for limit in limits)
        if low <= value <= high:
            scene = editor.scene
            time_s = (
                scene.origin_s + value if field == "time" else scene.breath.curves.time_at(value)
            )
            editor.move(key, min(max(time_s, limits[0]), limits[1]))
        else:
            show_error(
                self,
                f"{MARKERS[key].label} cannot go to {text} {unit}. Type a number from {low:zg} to "
                f"{high:zg} {unit}: a marker stays inside the breath and between its neighbours.",
            )
        return "break"

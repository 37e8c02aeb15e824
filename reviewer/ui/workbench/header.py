"""Above the plots: which breath this is, what is amiss with it, and the buttons that judge it."""

import tkinter as tk
from typing import TYPE_CHECKING

import ttkbootstrap as ttk

from reviewer.analysis.markers import BLIND_MARKERS, MARKERS
from reviewer.ui.widgets import WrappingLabel, icon, scaled, tooltip
from reviewer.ui.workbench.editor import Editor
from reviewer.ui.workbench.wording import badge, clock, remarks

if TYPE_CHECKING:
    from reviewer.ui.workbench.toolbar import Buttons

_TOOL_HINTS = {
    "split": "Click where this breath should be cut in two. Esc cancels.",
    "add": "Drag across the missed expiration, in the time capnogram or the overview. Esc cancels.",
}


class Header(ttk.Frame):
    """Its height never changes, so that the plots below it stay put from breath to breath."""

    def __init__(self, parent: tk.Misc, editor: Editor, buttons: "Buttons") -> None:
        super().__init__(parent, padding=(scaled(parent, 8), 0))
        self._editor = editor
        gap = scaled(self, 6)
        row = ttk.Frame(self)
        row.pack(fill="x")
        buttons.make(row, "accept", style="primary").pack(side="right")
        buttons.make(row, "reject", style="neutral").pack(side="right", padx=gap)
        for name in ("previous", "next"):
            buttons.make(row, name, text="", style="ghost").pack(side="left")
        self.title = ttk.Label(row, font="CapnoHeading")
        self.title.pack(side="left", padx=gap)
        self.status = ttk.Label(row, compound="left")
        self.status.pack(side="left", padx=gap)
        self._when = ttk.Label(row, bootstyle="secondary")
        self._when.pack(side="left", padx=gap)

        lines = self.tk.call("font", "metrics", "TkDefaultFont", "-linespace")
        strip = ttk.Frame(self, height=2 * int(lines) + gap)
        strip.pack(fill="x", pady=(gap // 2, 0))
        strip.pack_propagate(False)
        self.remarks = WrappingLabel(strip, anchor="nw")
        self.remarks.pack(fill="both", expand=True, padx=gap // 2)
        self._tip = tooltip(self.remarks, "")

    def refresh(self) -> None:
        editor, state = self._editor, self._editor.state
        palette = editor.workspace.palette
        mark = badge(state, palette)
        text = "Flagged" if mark.icon == "flag-fill" else mark.text
        text += " in bulk" if state.bulk and not state.recheck else ""
        self.title.configure(text=f"Breath {state.label}")
        self.status.configure(
            text=f" {text}", image=icon(mark.icon, 12, mark.colour), foreground=mark.colour
        )
        self._when.configure(text=f"at {clock(state.start_s, 1)}")
        self.preview()

    def preview(self) -> None:
        editor, palette = self._editor, self._editor.workspace.palette
        if editor.dragging:
            return
        lines = remarks(editor.state) + [editor.problem] * bool(editor.problem)
        absent = [key for key in editor.marker_keys if key not in editor.scene.markers]
        if absent and editor.scene.measured and not editor.problem:
            names = ", ".join(MARKERS[key].label for key in absent)
            lines.append(f"Not found: {names}. Choose one under Marker to place it.")
        colour = palette.flagged if editor.state.flags or editor.state.recheck else palette.muted
        if instruction := self._instruction():
            lines, colour = [instruction], palette.automatic
        elif not lines:
            lines = ["Every marker is placed." if editor.scene.blind else "Nothing was flagged."]
        shown = lines
        if len(lines) > 2:
            others = ", ".join(line.partition(":")[0] for line in lines[1:])
            shown = [lines[0], f"Also: {others}. Point here for the reasons."]
        self.remarks.configure(text="\n".join(shown), foreground=colour)
        self._tip.configure(text="\n".join(lines))

    def _instruction(self) -> str:
        editor = self._editor
        if editor.tool is not None:
            return _TOOL_HINTS[editor.tool]
        if editor.placing is None:
            return ""
        marker, left = MARKERS[editor.placing], len(editor.scene.to_place)
        count = f" ({len(BLIND_MARKERS) - left + 1} of {len(BLIND_MARKERS)})" if left else ""
        return f"Click in a capnogram to place: {marker.label}{count}.\n{marker.definition}"

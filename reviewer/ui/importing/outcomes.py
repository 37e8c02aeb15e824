"""The report after importing many recordings: which failed, and the warnings about the rest."""

import tkinter as tk
from collections.abc import Callable, Sequence

import ttkbootstrap as ttk

from reviewer.importing.batch import Failed, Outcome
from reviewer.importing.job import Imported
from reviewer.plots.style import Palette
from reviewer.recording.model import Note
from reviewer.ui.shell.notes_view import NotesView
from reviewer.ui.widgets.basic import scaled
from reviewer.ui.widgets.dialogs import Dialog


class OutcomesDialog(Dialog):
    """Only one file was previewed, so this is where the warnings about the others are seen."""

    def __init__(
        self,
        parent: tk.Misc,
        outcomes: Sequence[Outcome],
        total: int,
        palette: Palette,
        open_study: Callable[[], object],
    ) -> None:
        imported = [outcome for outcome in outcomes if isinstance(outcome, Imported)]
        failed = [outcome for outcome in outcomes if isinstance(outcome, Failed)]
        title = f"Imported {len(imported)} of {total}"
        super().__init__(parent, title, size=(760, 480), modal=True)
        self._open_study, self._is_complete = open_study, len(imported) == total
        gap = scaled(self, 8)
        stopped = ", then stopped as asked" if len(outcomes) < total else ""
        ttk.Label(self.body, text=title + stopped, font="CapnoHeading").pack(anchor="w")

        buttons = ttk.Frame(self.body)
        buttons.pack(side="bottom", anchor="e")
        self.notes = NotesView(self.body, palette, lines=8)
        self.notes.pack(fill="both", expand=True, pady=gap)
        for failure in failed:
            heading = f"{failure.job.paths[0].name}: not imported"
            self.notes.add([Note(failure.message)], heading)
        for each in sorted(imported, key=lambda each: not any(note.warning for note in each.notes)):
            notes = list(each.notes)
            self.notes.add(notes, each.summary)

        focus = None
        if imported:
            focus = ttk.Button(
                buttons, text="Open the study", bootstyle="primary", command=self._open
            )
            focus.pack(side="left")
        if not self._is_complete:
            focus = ttk.Button(buttons, text="Back to the others", command=self.destroy)
            focus.pack(side="left", padx=(gap, 0))
        self.show(focus)

    def close(self) -> None:
        if self._is_complete:
            self._open()
        else:
            self.destroy()

    def _open(self) -> None:
        self.destroy()
        self._open_study()

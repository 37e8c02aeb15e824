"""The About box, and the window that lists what the analysis inferred about the open session."""

import tkinter as tk

import ttkbootstrap as ttk

from reviewer.recording.model import Note
from reviewer.ui.shell.failures import log_path
from reviewer.ui.shell.notes_view import NotesView
from reviewer.ui.shell.option_places import notes_with_places
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.widgets import dialogs
from reviewer.ui.widgets.basic import scaled
from reviewer.version import __version__

PURPOSE = "Review, correct and export time and volume capnograms, breath by breath."
DISCLAIMER = "A research tool, and not a medical device."
_NOTHING = "Nothing had to be inferred, and nothing looks wrong."


def show_about(parent: tk.Misc) -> None:
    message = f"{PURPOSE}\n{DISCLAIMER}\n\nUnexpected errors are logged in {log_path()}"
    dialogs.show_info(parent, message, f"{dialogs.PRODUCT} {__version__}")


class NotesWindow(dialogs.Dialog):
    def __init__(self, parent: tk.Misc, workspace: Workspace) -> None:
        super().__init__(parent, "What the analysis inferred", size=(720, 440), modal=True)
        close = ttk.Button(self.body, text="Close", width=-9, command=self.close)
        close.pack(side="bottom", anchor="e", pady=(scaled(self, 8), 0))
        self.notes = NotesView(self.body, workspace.palette, lines=3)
        self.notes.pack(fill="both", expand=True)
        self.notes.add(notes_with_places(workspace.session.notes) or [Note(_NOTHING)])
        self.show(close)

"""What the window says about itself, and about the open session's analysis."""

from typing import TYPE_CHECKING

from reviewer.ui import dialogs
from reviewer.ui.failures import log_path
from reviewer.ui.option_words import worded_notes
from reviewer.version import __version__

if TYPE_CHECKING:
    from reviewer.ui.app import App

PURPOSE = "Review, correct and export time and volume capnograms, breath by breath."
DISCLAIMER = "A research tool, and not a medical device."


def show_about(app: "App") -> None:
    message = f"{PURPOSE}\n{DISCLAIMER}\n\nUnexpected errors are logged in {log_path()}"
    dialogs.show_info(app, message, f"{dialogs.PRODUCT} {__version__}")


def show_notes(app: "App") -> None:
    notes = sorted(worded_notes(app.workspace.session), key=lambda note: not note.warning)
    lines = [f"Warning: {note.text}" if note.warning else note.text for note in notes]
    message = "\n\n".join(lines) or "Nothing had to be inferred, and nothing looks wrong."
    dialogs.show_info(app, message, "What the analysis inferred")

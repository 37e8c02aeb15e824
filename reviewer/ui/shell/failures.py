"""Reports an error that no window has dealt with, so that the application can go on.

A `ReviewerError` is shown as it is. Any other error is a fault in the program, and its traceback is
also written to a log file.
"""

import logging
import platform
import tkinter as tk
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from reviewer.errors import CancelledError, ReviewerError
from reviewer.ui.shell.preferences import user_folder
from reviewer.ui.widgets import dialogs
from reviewer.version import __version__

_LOG_BYTES = 500_000


def log_path() -> Path:
    return user_folder() / "errors.log"


def log_failure(error: BaseException) -> bool:
    """Add the error to the log file, and return whether that worked.

    The file is open only for the moment of writing, because other running copies of the program
    share it.
    """
    message = (
        f"Capno Reviewer {__version__}, Python {platform.python_version()}, {platform.platform()}"
    )
    details = (type(error), error, error.__traceback__)
    try:
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), "a", _LOG_BYTES, 1, encoding="utf-8")
    except OSError:
        return False
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    handler.emit(logging.LogRecord("reviewer", logging.ERROR, "", 0, message, None, details))
    with suppress(OSError):
        handler.close()
        return True
    return False


class Reporter:
    """Shows errors one dialog at a time, since a fault in drawing recurs with every frame."""

    def __init__(self, window: tk.Misc) -> None:
        self._window = window
        self._showing = False

    def report(self, error: BaseException) -> None:
        if isinstance(error, CancelledError):
            return
        title, message = "That did not work", str(error)
        if not isinstance(error, ReviewerError):
            where = f"The details are in {log_path()}" if log_failure(error) else ""
            title = "Something unexpected happened"
            message = (
                f"{type(error).__name__}: {str(error)[:300]}\n\nThe last step may not have been "
                f"carried out. Your earlier work is saved, and you can go on. {where}"
            )
        if not self._showing:
            self._showing = True
            try:
                with suppress(tk.TclError):  # the application may be closing
                    dialogs.show_error(self._window, message, title)
            finally:
                self._showing = False

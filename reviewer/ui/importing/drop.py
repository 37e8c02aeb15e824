"""Files dropped on a window, where the tkdnd extension can be loaded."""

import logging
import tkinter as tk
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from reviewer.ui.widgets.dialogs import show_error, waits_for

if TYPE_CHECKING:
    from reviewer.ui.app import App


def accept_drops(window: tk.Misc, on_drop: Callable[[list[Path]], object]) -> bool:
    """False where dropping cannot work, which costs nothing but this convenience."""

    def dropped(data: str) -> str:
        paths = [Path(name) for name in window.tk.splitlist(data)]
        if paths and not waits_for(window):
            window.after_idle(on_drop, paths)  # the file manager waits for this to return
        return "copy"

    try:
        from tkinterdnd2 import TkinterDnD

        TkinterDnD.require(window.nametowidget("."))
        window.tk.call("tkdnd::drop_target", "register", window, "DND_Files")
    except (ImportError, RuntimeError, tk.TclError) as error:
        logging.getLogger(__name__).info("Files cannot be dropped on the window: %s", error)
        return False
    window.tk.call("bind", window, "<<Drop>>", f"{window.register(dropped)} %D")
    return True


def enable_drop(app: "App") -> bool:
    """Let the main window open what is dropped on it."""
    return accept_drops(app, lambda paths: open_dropped(app, paths))


def open_dropped(app: "App", paths: list[Path]) -> None:
    if len(paths) == 1:
        app.open_path(paths[0])
    elif any(path.suffix.lower() == ".capno" for path in paths):
        show_error(
            app,
            "Drop one session at a time, or their folder to open them all as a study.",
            "Several sessions were dropped",
        )
    else:
        from reviewer.ui.importing.dialog import open_import

        open_import(app, paths)

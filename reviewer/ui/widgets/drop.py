"""Lets files be dropped on a window, where the tkdnd extension can be loaded."""

import logging
import tkinter as tk
from collections.abc import Callable
from pathlib import Path

from reviewer.ui.widgets.dialogs import waits_for


def accept_drops(window: tk.Misc, on_drop: Callable[[list[Path]], object]) -> bool:
    """Call `on_drop` with the files dropped on `window`. Returns False if tkdnd is missing."""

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

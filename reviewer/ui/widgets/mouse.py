"""The mouse pointer and wheel, which each system reports in its own way."""

import tkinter as tk
from collections.abc import Callable
from typing import TypeAlias

Pointer: TypeAlias = "tk.Event[tk.Misc]"
SLACK_PIXELS = 3  # a click may wobble this much without becoming a drag
ZOOM_PER_NOTCH = 0.8


def bind_wheel(widget: tk.Misc, callback: Callable[["tk.Event[tk.Misc]", float], object]) -> None:
    """Call back with the notches turned, positive away from the user, on every system."""
    system = widget.tk.call("tk", "windowingsystem")
    per_notch = 1 if system == "aqua" and tk.TkVersion < 8.7 else 120
    widget.bind("<MouseWheel>", lambda event: callback(event, event.delta / per_notch))
    if system == "x11" and tk.TkVersion < 8.7:
        widget.bind("<Button-4>", lambda event: callback(event, 1))
        widget.bind("<Button-5>", lambda event: callback(event, -1))


def holds_control(event: "tk.Event[tk.Misc]") -> bool:
    return bool(int(event.state) & 0x4)

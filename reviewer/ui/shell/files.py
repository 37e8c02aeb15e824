"""The kinds of file that the windows ask for, and saving a plot as a picture."""

import tkinter as tk
from pathlib import Path

from matplotlib.figure import Figure

from reviewer.errors import ReviewerError
from reviewer.ui.widgets.dialogs import show_error
from reviewer.ui.widgets.pickers import FileTypes, ask_save_file

SESSION_FILES: FileTypes = (("Sessions", "*.capno"),)
_PICTURES: FileTypes = (("PNG image", "*.png"), ("SVG drawing", "*.svg"), ("PDF document", "*.pdf"))


def save_plot(parent: tk.Misc, figure: Figure, name: str) -> Path | None:
    """Ask where, and save as PNG, SVG or PDF. `name` has no suffix. None if nothing was saved."""
    from reviewer.export.figures import save_figure

    path = ask_save_file(parent, "Save the plot", f"{name}.png", _PICTURES)
    try:
        if path is not None:
            save_figure(figure, path)
    except ReviewerError as error:
        show_error(parent, error, "The plot was not saved")
        return None
    return path

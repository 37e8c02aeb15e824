"""The root window."""

from pathlib import Path

import ttkbootstrap as ttk

from reviewer.plots.style import DARK, LIGHT
from reviewer.resources import icon_path
from reviewer.ui.dialogs import PRODUCT
from reviewer.ui.preferences import Preferences
from reviewer.ui.widgets import make_fonts
from reviewer.ui.workspace import Workspace


class App(ttk.App):
    def __init__(self) -> None:
        self.preferences = Preferences.load()
        palette = DARK if self.preferences.theme == "dark" else LIGHT
        super().__init__(PRODUCT, f"bootstrap-{palette.name}", iconphoto=str(icon_path("app")))
        make_fonts(self)
        self.geometry("1280x680+0+0")
        self.workspace = Workspace(palette)

    def open_path(self, path: Path) -> None:
        self.open_session(path)

    def open_session(self, path: Path, breath: int | None = None) -> None:
        from reviewer.session.session import open_session

        self.workspace.open(open_session(path), self.preferences.operator or "AB", breath)

    def set_theme(self, name: str) -> None:
        self.theme_use(f"bootstrap-{name}")
        self.workspace.palette = DARK if name == "dark" else LIGHT
        self.workspace.notify("appearance")

    def destroy(self) -> None:
        self.workspace.close()
        super().destroy()


def run(path: Path | None = None) -> int:
    app = App()
    if path is not None:
        app.open_path(path)
    app.mainloop()
    return 0

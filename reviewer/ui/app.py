"""The root window: the welcome screen, or the workbench of the open session."""

import re
import sys
import tkinter as tk
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

import ttkbootstrap as ttk

from reviewer.analysis.measures import PressureUnit
from reviewer.errors import ReviewerError
from reviewer.plots.style import DARK, LIGHT
from reviewer.resources import icon_path
from reviewer.ui.commands import DRAWN_METHODS, window
from reviewer.ui.shell import operators
from reviewer.ui.shell.failures import Reporter
from reviewer.ui.shell.keyboard import handle_key
from reviewer.ui.shell.menus import menu_bar
from reviewer.ui.shell.opening import working_path
from reviewer.ui.shell.preferences import Preferences
from reviewer.ui.shell.tasks import Task
from reviewer.ui.shell.welcome import Welcome
from reviewer.ui.shell.workspace import Event, Workspace
from reviewer.ui.widgets import dialogs
from reviewer.ui.widgets.basic import Alarm, make_fonts, scaled
from reviewer.ui.widgets.theme import apply_theme

if TYPE_CHECKING:
    from reviewer.ui.workbench.frame import Workbench

_USUAL_SIZE, _LEAST_SIZE = (1560, 920), (1220, 600)
_SCREEN_MARGIN = (16, 96)  # for the window's frame, its menu bar and the task bar
_SETTLE_MS = 50


class App(ttk.App):
    preferences: Preferences
    workspace: Workspace

    def __init__(self) -> None:
        self.preferences = preferences = Preferences.load()
        preferences.methods[:] = [key for key in DRAWN_METHODS if key in preferences.methods]
        palette = DARK if preferences.theme == "dark" else LIGHT
        logo = icon_path("app.ico" if sys.platform == "win32" else "app")
        super().__init__(
            dialogs.PRODUCT,
            f"bootstrap-{palette.name}",
            iconphoto=str(logo),
            className="capno-reviewer",
        )
        make_fonts(self)
        apply_theme(self, palette)
        self.workspace = Workspace(palette, "kPa" if preferences.pressure_unit == "kPa" else "mmHg")
        self.workspace.stays_blind = preferences.stays_blind
        self.workspace.subscribe(self._follow)
        self._reporter = Reporter(self)
        self._workbench: Workbench | None = None
        self._welcome: Welcome | None = None
        self._takes_drops = False
        self._place()
        self.configure(menu=menu_bar(self))
        self.bind("<Key>", lambda event: handle_key(self, event))
        dialogs.on_close_box(self, self.close)
        self.protocol("WM_SAVE_YOURSELF", self._before_log_off)
        self.show_welcome()
        Alarm(self, _SETTLE_MS, self._take_drops).restart()

    @property
    def workbench(self) -> "Workbench":
        assert self._workbench is not None, "No session is open"
        return self._workbench

    def open_path(self, path: Path) -> None:
        """Open a session or a study, or import a recording."""
        try:
            path = working_path(path.resolve())
            is_folder = path.is_dir()
        except (ReviewerError, OSError) as error:
            dialogs.show_error(self, error, "That cannot be opened")
            return
        if is_folder:
            self.preferences.remember(path)
            window("study.window.open_study_window")(self, path)
        elif path.suffix.lower() == ".capno" or str(path) in self.preferences.recent:
            self.open_session(path)
        else:
            window("importing.dialog.open_import")(self, [path])

    def open_session(self, path: Path, breath: int | None = None) -> None:
        """If it cannot be opened, a message says why and the present session stays."""
        from reviewer.session.session import open_session  # the welcome screen starts without it

        workspace = self.workspace
        try:
            path = working_path(path.resolve())
            # After a failed write it is opened anew, since its file may have been replaced.
            is_sound = workspace.is_open and not self.workbench.editor.failed
            if is_sound and path == workspace.session.path:
                workspace.go_to(breath or workspace.breath)
                self._come_forward()
                return
            if workspace.is_open and not self._may_leave():
                return
            operator = operators.current_operator(self)
            blind = workspace.blind or operators.left_blind(self, operator, path)
            workspace.open(open_session(path), operator, breath, blind=blind)
        except (ReviewerError, OSError) as error:
            dialogs.show_error(self, error, "That session cannot be opened")
            return
        self.preferences.remember(path)
        self.preferences.save()
        self._come_forward()
        operators.welcome_operator(self)

    def close_session(self) -> None:
        if self._may_leave():
            self.workspace.close()
            self.show_welcome()

    def close(self) -> None:
        """Quit, unless that would lose something that the user wants to keep."""
        question = "Work is still under way. Quitting stops it, and leaves no half-written file."
        if any(not task.quiet for task in Task.running) and not dialogs.ask(
            self, question, "Quit now?", "Quit"
        ):
            return
        if not self.workspace.is_open or self._may_leave():
            self.destroy()

    def destroy(self) -> None:
        self._remember_place()
        self.workspace.close()
        self.preferences.save()
        super().destroy()

    def set_theme(self, name: str) -> None:
        self.preferences.theme = name
        self.workspace.palette = DARK if name == "dark" else LIGHT
        apply_theme(self, self.workspace.palette)
        self.workspace.notify("appearance")

    def set_pressure_unit(self, unit: PressureUnit) -> None:
        self.preferences.pressure_unit = self.workspace.pressure_unit = unit
        self.workspace.notify("appearance")

    def toggle_method(self, method: str) -> None:
        """Switch a method's drawing on or off."""
        methods = self.preferences.methods
        methods[:] = [key for key in DRAWN_METHODS if (key in methods) != (key == method)]
        self.workbench.plots.fit()
        self.workbench.results.refresh()

    def report_callback_exception(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        self._reporter.report(error)

    def _may_leave(self) -> bool:
        """Whether the session can close, with the windows that close with it."""
        for child in self.winfo_children():
            if isinstance(child, dialogs.Dialog) and child.has_changes:
                child.come_forward()
                question = "Your changes in this window have not been applied, and would be lost."
                if not dialogs.ask(child, question, "Discard the changes?", "Discard"):
                    return False
        return self.workbench.settle()

    def _come_forward(self) -> None:
        if self.state() == "iconic":  # on Windows, deiconify would also undo maximising
            self.deiconify()
        self.lift()
        self.focus_force()

    def _before_log_off(self) -> None:
        if self._workbench is not None:
            self._workbench.save_notes()

    def _follow(self, event: Event) -> None:
        if event == "closed" and self._workbench is not None:
            workbench, self._workbench = self._workbench, None
            workbench.destroy()
            self.title(dialogs.PRODUCT)
        elif event == "analysis":
            if self._workbench is None:
                self._show_workbench()
            session = self.workspace.session
            remarks = [
                session.details.subject,
                "simulated" * session.simulated,
                "read-only" * session.read_only,
            ]
            remark = ", ".join(filter(None, remarks))
            self.title(f"{session.path.name}{f' ({remark})' if remark else ''} - {dialogs.PRODUCT}")

    def _show_workbench(self) -> None:
        from reviewer.ui.workbench.frame import Workbench  # the welcome screen starts without it

        self._workbench = Workbench(self)
        if self._welcome is not None:
            self._welcome.destroy()
            self._welcome = None
        self._workbench.pack(fill="both", expand=True)

    def show_welcome(self) -> None:
        if self._welcome is not None:
            self._welcome.destroy()
        self._welcome = Welcome(self)
        self._welcome.pack(fill="both", expand=True)
        self._mention_drops()

    def _take_drops(self) -> None:
        self._takes_drops = window("importing.drop.enable_drop")(self)
        self._mention_drops()

    def _mention_drops(self) -> None:
        if self._takes_drops and self._welcome is not None:
            self._welcome.drop_hint.configure(text="Or drop a file or a folder on this window.")

    def _place(self) -> None:
        """As it was left, unless that is no longer on the screen."""
        screen = (self.winfo_screenwidth(), self.winfo_screenheight())
        room = [
            length - scaled(self, margin)
            for length, margin in zip(screen, _SCREEN_MARGIN, strict=True)
        ]

        def fitted(size: tuple[int, int]) -> list[int]:
            return [
                min(scaled(self, length), most) for length, most in zip(size, room, strict=True)
            ]

        self.minsize(*fitted(_LEAST_SIZE))
        width, height = fitted(_USUAL_SIZE)
        x, y = (room[0] - width) // 2, (room[1] - height) // 2
        if stored := re.fullmatch(r"(\d+)x(\d+)\+(-?\d+)\+(-?\d+)", self.preferences.geometry):
            width, height = min(int(stored[1]), room[0]), min(int(stored[2]), room[1])
            x = max(0, min(int(stored[3]), room[0] - width))
            y = max(0, min(int(stored[4]), room[1] - height))
        self.geometry(f"{width}x{height}+{x}+{y}")
        if self.preferences.maximised:
            if self.winsys == "x11":
                self.attributes("-zoomed", True)
            else:
                self.state("zoomed")

    def _remember_place(self) -> None:
        zoomed = self.attributes("-zoomed") if self.winsys == "x11" else self.state() == "zoomed"
        self.preferences.maximised = bool(zoomed)
        if not zoomed and self.winfo_ismapped():
            self.preferences.geometry = self.geometry()


def run(path: Path | None = None) -> int:
    """Show the window until it is closed."""
    try:
        app = App()
    except tk.TclError as error:
        raise ReviewerError(
            f"The window cannot open: {error}. Start it from a desktop session. The commands "
            "analyze, import, export and agreement work without one."
        ) from error
    if path is not None:
        app.update()  # the window first, however long the file takes
        app.after_idle(app.open_path, path)
    app.mainloop()
    return 0

"""What a command is, and how one is run from a menu, a button or a key.

The commands themselves are listed in `reviewer.ui.commands`. A panel or window is handed that
table and knows its commands only by name, so it need not know who carries them out.
"""

import sys
import tkinter as tk
from collections.abc import Callable
from dataclasses import dataclass

from reviewer.ui.widgets.keys import is_typing, pressed_key


@dataclass(frozen=True)
class Command:
    """One thing that the user can ask for.

    Keys are written "Ctrl+Shift+Z", where Ctrl stands for the Command key on macOS.
    """

    label: str
    action: Callable[[], object]
    enabled: Callable[[], bool]
    keys: tuple[str, ...] = ()
    icon: str = ""
    tip: str = ""
    while_typing: bool = False  # its keys also work in a field, where the typing then goes on
    is_on: Callable[[], bool] | None = None  # if given, a menu shows the command with a tick

    @property
    def key_names(self) -> list[str]:
        return [
            key.replace("Ctrl", "Cmd") if sys.platform == "darwin" else key for key in self.keys
        ]

    @property
    def explanation(self) -> str:
        text = self.tip or self.label.rstrip("…")
        return f"{text} ({self.key_names[0]})" if self.keys else text


class Commands(dict[str, Command]):
    """The commands by name.

    `prepare` is called before each one runs, to store what is being typed. If it returns False,
    the command does not run.
    """

    def __init__(self, window: tk.Misc, prepare: Callable[[Command], bool]) -> None:
        super().__init__()
        self._window, self._prepare = window, prepare

    def run(self, name: str) -> None:
        command = self[name]
        if self._prepare(command) and command.enabled():
            command.action()

    def name_for(self, event: "tk.Event[tk.Misc]") -> str | None:
        """The command that a key stands for, or None if the key is being typed into a field."""
        key = pressed_key(self._window, event)
        for name, command in self.items():
            if key in command.keys:
                return name if command.while_typing or not is_typing(self._window, event) else None
        return None

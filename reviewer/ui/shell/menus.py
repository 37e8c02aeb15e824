"""The menu bar. Each menu is filled as it opens, so it is never out of date."""

import tkinter as tk
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import ttkbootstrap as ttk

from reviewer.ui.commands import COMMANDS, DRAWN_METHODS
from reviewer.ui.shell.opening import samples_by_title

if TYPE_CHECKING:
    from reviewer.ui.app import App

# Names of commands, or of the parts in `_PARTS`. A bar is a separator.
_MENUS = {
    "File": "open recent samples | import import_many | export save_plots | close quit",
    "Edit": "undo redo | next_marker type_marker reset_marker reset_markers | split merge add",
    "Review": "accept reject reject_now note clear | accept_unflagged advance "
    "| blind operator merge_copy",
    "Go": "next previous first last go_to | next_flagged next_unreviewed next_recheck",
    "View": "drawings | zoom_in zoom_out reset_zoom whole_recording | units | themes",
    "Tools": "planimeter alignment | trends summary methods | details notes",
    "Study": "study sample_study | this_study next_session previous_session | consensus agreement",
    "Help": "guide shortcuts | about",
}


def clear(menu: tk.Menu) -> None:
    """Make ready for new entries. Under X11 the theme leaves a menu without an edge."""
    menu.delete(0, "end")
    if menu.tk.call("tk", "windowingsystem") == "x11":
        menu.configure(relief="solid", borderwidth=1)


def add_command(
    menu: tk.Menu,
    app: "App",
    name: str,
    label: str = "",
    action: Callable[[], object] | None = None,
) -> None:
    """With an `action` of its own, the entry is only enabled like the command."""
    command = COMMANDS[name]
    if name == "blind" and app.workspace.blind:
        label = "End blind marking"
    menu.add_command(
        label=label or command.label,
        accelerator="" if action else _accelerator(app, name),
        command=action or partial(command.run, app),
        state="normal" if command.enabled(app) else "disabled",
    )


def _accelerator(app: "App", name: str) -> str:
    key = next(iter(COMMANDS[name].key_names), "")
    # macOS acts on a menu's keys itself, even in the middle of a note.
    return "" if app.winsys == "aqua" and "Cmd" not in key else key


def _add_switch(
    menu: tk.Menu, label: str, on: bool, action: Callable[[], object], *, radio: bool = False
) -> None:
    variable = f"capno_switch_{label.split()[0]}"
    menu.setvar(variable, "1" if on else "0")
    kind = ("radiobutton", "-value", "1") if radio else ("checkbutton",)
    menu.tk.call(menu, "add", *kind, "-label", label, "-variable", variable)
    menu.entryconfigure("end", command=action)


def _add_drawings(menu: tk.Menu, app: "App") -> None:
    for method in DRAWN_METHODS:
        command = COMMANDS[method]
        _add_switch(
            menu, command.label, method in app.preferences.methods, partial(command.run, app)
        )
        state = "normal" if command.enabled(app) else "disabled"
        menu.entryconfigure("end", accelerator=_accelerator(app, method), state=state)


def _add_units(menu: tk.Menu, app: "App") -> None:
    for unit in ("mmHg", "kPa"):
        on = app.workspace.pressure_unit == unit
        _add_switch(menu, unit, on, partial(app.set_pressure_unit, unit), radio=True)


def _add_themes(menu: tk.Menu, app: "App") -> None:
    for name in ("light", "dark"):
        on = app.workspace.palette.name == name
        _add_switch(menu, f"{name.title()} theme", on, partial(app.set_theme, name), radio=True)


def _add_advance(menu: tk.Menu, app: "App") -> None:
    on = app.preferences.advance
    flip = partial(setattr, app.preferences, "advance", not on)
    _add_switch(menu, "Step on after accepting or rejecting", on, flip)


def _add_files(menu: tk.Menu, app: "App", label: str, files: dict[str, Path]) -> None:
    name = label.replace(" ", "_").lower()
    files_menu = menu.children.get(name) or ttk.Menu(menu, name=name, tearoff=False)
    assert isinstance(files_menu, tk.Menu)
    clear(files_menu)
    for text, path in files.items():
        files_menu.add_command(label=text, command=partial(app.open_path, path))
    menu.add_cascade(label=label, menu=files_menu, state="normal" if files else "disabled")


_PARTS: dict[str, Callable[[tk.Menu, "App"], None]] = {
    "|": lambda menu, app: menu.add_separator(),
    "recent": lambda menu, app: _add_files(
        menu, app, "Open recent", {name: Path(name) for name in app.preferences.recent}
    ),
    "samples": lambda menu, app: _add_files(
        menu, app, "Open a simulated sample", samples_by_title()
    ),
    "drawings": _add_drawings,
    "units": _add_units,
    "themes": _add_themes,
    "advance": _add_advance,
}


def _make(parent: tk.Misc, app: "App", entries: str) -> tk.Menu:
    menu = ttk.Menu(parent, tearoff=False)

    def fill() -> None:
        clear(menu)
        for name in entries.split():
            _PARTS.get(name, partial(add_command, name=name))(menu, app)

    menu.configure(postcommand=fill)
    if app.winsys != "x11":  # a native menu that is empty may never open
        fill()
    return menu


def drawings_menu(parent: tk.Misc, app: "App") -> tk.Menu:
    return _make(parent, app, "drawings")


def menu_bar(app: "App") -> tk.Menu:
    bar = ttk.Menu(app, tearoff=False)
    for title, entries in _MENUS.items():
        bar.add_cascade(label=title, underline=0, menu=_make(bar, app, entries))
    bar.on_quit(app.close)
    return bar

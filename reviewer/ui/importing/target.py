"""The field that says where the new session goes, or the folder for many."""

import os
import tkinter as tk
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import platformdirs
import ttkbootstrap as ttk

from reviewer.errors import InputError
from reviewer.files import SESSION_SUFFIX, is_read_only
from reviewer.importing.job import recording_name, with_session_suffix
from reviewer.ui.shell.files import SESSION_FILES
from reviewer.ui.widgets import pickers
from reviewer.ui.widgets.basic import scaled


class Target(ttk.Frame):
    """Proposes a place in `folder`, or beside the recordings if that is None."""

    def __init__(self, parent: tk.Misc, folder: Path | None, last_folder: str) -> None:
        super().__init__(parent)
        self._folder, self._last_folder = folder, last_folder
        self._each, self._proposed = False, Path()
        gap = scaled(self, 6)
        self._label = ttk.Label(self)
        self._label.pack(side="left")
        self.entry = ttk.Entry(self)
        self.entry.pack(side="left", fill="x", expand=True, padx=gap)
        ttk.Button(self, text="Browse…", command=self._browse).pack(side="left")

    def propose(self, paths: Sequence[Path], each: bool) -> None:
        """Propose a place for these recordings, keeping any folder or name that the user chose."""
        typed = self._typed()
        if typed is not None and typed != self._proposed:
            if each == self._each:
                return
            self._folder = typed if self._each else typed.parent
        self._each = each
        self._label.configure(text="Sessions go to" if each else "Save the session as")
        folder = self._folder or self._usable_folder(paths[0].absolute().parent)
        self._proposed = folder if each else _free_name(folder, paths)
        self._write(self._proposed)

    def keep(self, folder: Path) -> None:
        """Go on proposing `folder`, wherever the files that are left come from."""
        self._folder = folder

    def get(self) -> Path:
        typed = self._typed()
        if typed is None or (not self._each and os.path.isdir(typed)):  # noqa: PTH112
            raise InputError(
                "Give a folder for the sessions." if self._each else "Give a name for the session."
            )
        return typed if self._each else with_session_suffix(typed)

    def _typed(self) -> Path | None:
        """The path in the field. A bare name is taken to be in the proposed folder."""
        text = self.entry.get().strip().strip('"')
        base = self._proposed if self._each else self._proposed.parent
        return base / os.path.expanduser(text) if text else None  # noqa: PTH111

    def _usable_folder(self, beside: Path) -> Path:
        last = [Path(self._last_folder)] if self._last_folder else []
        for folder in (beside, *last, platformdirs.user_documents_path()):
            if os.path.isdir(folder) and not is_read_only(folder):  # noqa: PTH112
                return folder
        return Path.home()

    def _browse(self) -> None:
        now = self._typed() or self._proposed
        if self._each:
            chosen = pickers.ask_folder(self, "Choose the folder for the sessions", now)
        else:
            title = "Save the session as"
            name = with_session_suffix(now).name
            chosen = pickers.ask_save_file(self, title, name, SESSION_FILES, now.parent)
        if chosen is not None:
            self._write(chosen)

    def _write(self, path: Path) -> None:
        self.entry.delete(0, "end")
        self.entry.insert(0, str(path))
        self.entry.xview("end")


def _free_name(folder: Path, paths: Sequence[Path]) -> Path:
    """A name for the session that is not taken yet, from what the files' names have in common.

    So s01_flow.csv and s01_co2.csv give s01, and flow.csv and co2.csv give their folder's name.
    """
    stem = os.path.commonprefix([recording_name(path) for path in paths])  # noqa: RUF071
    if len(paths) > 1:
        stem = stem.rstrip(" _-.") if len(stem) > 2 else paths[0].absolute().parent.name
    names = (f"{stem or 'session'}{f' ({n})' * (n > 1)}{SESSION_SUFFIX}" for n in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))

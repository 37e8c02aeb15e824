"""Everything that the main window can be told to do.

The menus, the toolbar, the keyboard and the shortcut sheet all read this one table.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from reviewer.analysis.measures import METHODS
from reviewer.ui.shell import about, opening, operators

if TYPE_CHECKING:
    from reviewer.ui.app import App

Condition: TypeAlias = Callable[["App"], bool]

DRAWN_METHODS = tuple(key for key in METHODS if key != "breath")


def _open(app: "App") -> bool:
    return app.workspace.is_open


def _sighted(app: "App") -> bool:
    return not app.workspace.blind


def _results(app: "App") -> bool:
    return _open(app) and _sighted(app)


def _editable(app: "App") -> bool:
    return _open(app) and not app.workspace.session.read_only


def _reshapable(app: "App") -> bool:
    return _editable(app) and _sighted(app)


def _has_marker(app: "App") -> bool:
    return _editable(app) and app.workbench.editor.selected is not None


def _has_pin(app: "App") -> bool:
    return _open(app) and app.workbench.editor.can_reset


@dataclass(frozen=True)
class Command:
    """Keys are written "Ctrl+Shift+Z", where Ctrl stands for the Command key on macOS."""

    label: str
    action: Callable[["App"], object]
    keys: tuple[str, ...] = ()
    enabled: Condition = _open
    icon: str = ""
    tip: str = ""
    while_typing: bool = False  # its keys also work in a field, where the typing then goes on

    def run(self, app: "App") -> None:
        if app.workspace.is_open and not app.workbench.finish_typing(go_on=self.while_typing):
            return
        if self.enabled(app):
            self.action(app)

    @property
    def key_names(self) -> list[str]:
        return [
            key.replace("Ctrl", "Cmd") if sys.platform == "darwin" else key for key in self.keys
        ]

    @property
    def explanation(self) -> str:
        text = self.tip or self.label.rstrip("…")
        return f"{text} ({self.key_names[0]})" if self.keys else text


def window(name: str) -> Callable[..., Any]:
    """A function such as "tools.trends.open_trends", imported only when it is first called."""
    module, function = f"reviewer.ui.{name}".rsplit(".", 1)
    return lambda *arguments, **options: getattr(import_module(module), function)(
        *arguments, **options
    )


def _on_session(name: str) -> Callable[["App"], object]:
    return lambda app: window(name)(app, [app.workspace.session.path])


def _find(kind: str, by: int) -> Callable[["App"], None]:
    return lambda app: app.workbench.actions.find(kind, by)


def _step(by: int) -> Callable[["App"], None]:
    return lambda app: app.workspace.step(by)


def _nudge(steps: int) -> Callable[["App"], None]:
    return lambda app: app.workbench.actions.nudge(steps)


def _drawing(number: int, method: str) -> Command:
    return Command(METHODS[method], lambda app: app.toggle_method(method), (str(number),), _results)


def _always(app: "App") -> bool:
    return True


# fmt: off
COMMANDS = {
    "open": Command("Open…", opening.choose_session, ("Ctrl+O",), _always, "folder2-open",
                    "Open a session"),
    "import": Command("Import…", window("importing.dialog.open_import"), ("Ctrl+I",), _always,
                      "box-arrow-in-down", "Make a session from a recording"),
    "import_many": Command("Import many recordings…",
                           lambda app: window("importing.dialog.open_import")(app, each=True),
                           (), _always),
    "export": Command("Export…", _on_session("exporting.dialog.open_export"), ("Ctrl+E",), _results,
                      "file-earmark-spreadsheet", "Export a workbook, a CSV or figures"),
    "save_plots": Command("Save the plots…", lambda app: app.workbench.actions.save_plots()),
    "save": Command("Save", lambda app: app.workbench.status.say(
        "There is no need to save: each change is stored as you make it."), ("Ctrl+S",),
        while_typing=True),
    "close": Command("Close", lambda app: app.close_session(), ("Ctrl+W",), while_typing=True),
    "quit": Command("Quit", lambda app: app.close(), ("Ctrl+Q",), _always, while_typing=True),

    "undo": Command("Undo", lambda app: app.workbench.actions.undo(), ("Ctrl+Z",),
                    lambda app: _editable(app) and app.workspace.review.can_undo,
                    "arrow-counterclockwise"),
    "redo": Command("Redo", lambda app: app.workbench.actions.redo(), ("Ctrl+Y", "Ctrl+Shift+Z"),
                    lambda app: _editable(app) and app.workspace.review.can_redo,
                    "arrow-clockwise"),
    "next_marker": Command("Select the next marker",
                           lambda app: app.workbench.editor.select_next(1), ("Tab",)),
    "previous_marker": Command("Select the previous marker",
                               lambda app: app.workbench.editor.select_next(-1), ("Shift+Tab",)),
    "nudge_left": Command("Nudge it left", _nudge(-1), ("Left",)),
    "nudge_right": Command("Nudge it right", _nudge(1), ("Right",)),
    "push_left": Command("Ten nudges left", _nudge(-10), ("Shift+Left",)),
    "push_right": Command("Ten nudges right", _nudge(10), ("Shift+Right",)),
    "type_marker": Command("Type the marker's position",
                           lambda app: app.workbench.marker_form.start_typing(), ("Enter",),
                           _has_marker),
    "reset_marker": Command("Reset the marker", lambda app: app.workbench.editor.reset(),
                            ("Delete", "Backspace"), _has_pin),
    "reset_markers": Command("Reset all markers", lambda app: app.workbench.actions.reset_markers(),
                             ("Shift+Delete", "Shift+Backspace"),
                             lambda app: _editable(app) and bool(app.workbench.editor.state.pins)),
    "cancel": Command("Cancel the drag, or let go", lambda app: app.workbench.cancel(), ("Esc",)),
    "split": Command("Split the breath", lambda app: app.workbench.editor.use_tool("split"), ("S",),
                     _reshapable, "split", "Cut this breath in two where you click next"),
    "merge": Command("Merge with the next breath", lambda app: app.workbench.actions.merge(),
                     ("M",), _reshapable, "merge"),
    "add": Command("Add a missed breath", lambda app: app.workbench.editor.use_tool("add"), ("I",),
                   _reshapable, "plus-square-dotted", "Add a missed breath by dragging across it"),

    "accept": Command("Accept", lambda app: app.workbench.actions.accept(), ("A", "Space"),
                      _editable, "check-lg", "Accept this breath as it stands"),
    "reject": Command("Reject…", lambda app: app.workbench.actions.reject(), ("R",), _editable,
                      "x-lg", "Leave this breath out of the results"),
    "reject_now": Command("Reject without a reason",
                          lambda app: app.workbench.actions.reject(ask=False), ("Shift+R",),
                          _editable),
    "note": Command("Write a note", lambda app: app.workbench.notes.start_typing(), ("N",),
                    _editable),
    "clear": Command("Make unreviewed again", lambda app: app.workbench.actions.clear(), (),
                     _editable),
    "accept_unflagged": Command("Accept all unflagged breaths…",
                                lambda app: app.workbench.actions.accept_unflagged(), (),
                                _reshapable),
    "blind": Command("Blind marking…", operators.toggle_blind, (),
                     lambda app: _editable(app) or app.workspace.blind, "eye-slash",
                     "Place markers from nothing, with every automatic result hidden"),
    "operator": Command("Change operator…", operators.change_operator, (), _open, "person-circle",
                        "The operator whose review this is. Click to change."),
    "merge_copy": Command("Merge reviews from a copy…", operators.merge_copy, (), _reshapable),

    "next": Command("Next breath", _step(1), ("Down", "PageDown"), icon="chevron-right"),
    "previous": Command("Previous breath", _step(-1), ("Up", "PageUp"), icon="chevron-left"),
    "first": Command("First breath", _step(-sys.maxsize), ("Home",)),
    "last": Command("Last breath", _step(sys.maxsize), ("End",)),
    "go_to": Command("Breath number…", lambda app: app.workbench.actions.go_to_label(), ("G",)),
    "next_flagged": Command("Next flagged", _find("Flagged", 1), ("F",), _results, "flag"),
    "previous_flagged": Command("Previous flagged", _find("Flagged", -1), ("Shift+F",), _results),
    "next_unreviewed": Command("Next unreviewed", _find("Unreviewed", 1), ("U",), icon="skip-end"),
    "previous_unreviewed": Command("Previous unreviewed", _find("Unreviewed", -1), ("Shift+U",)),
    "next_recheck": Command("Next to check again", _find("To check again", 1), ("C",)),
    "previous_recheck": Command("Previous to check again", _find("To check again", -1),
                                ("Shift+C",)),

    "zoom_in": Command("Zoom in", lambda app: app.workbench.gestures.zoom(2), ("+", "=")),
    "zoom_out": Command("Zoom out", lambda app: app.workbench.gestures.zoom(-2), ("-",)),
    "reset_zoom": Command("Reset zoom", lambda app: app.workbench.gestures.reset_zoom(), ("0",),
                          icon="zoom-out"),
    "whole_recording": Command("Show the whole recording",
                               lambda app: app.workbench.overview.show_all(), ("W",)),
    "drawings": Command("Drawings", lambda app: app.workbench.toolbar.offer_drawings(), (),
                        _results, "layers", "Draw a method on the plots (keys 1 to 5)"),
    **{method: _drawing(number, method) for number, method in enumerate(DRAWN_METHODS, start=1)},

    "planimeter": Command("Planimeter", window("tools.planimeter.open_planimeter"), ("P",),
                          icon="planimeter", tip="Trace areas by hand, as an independent check"),
    "alignment": Command("Gas delay and alignment", window("tools.alignment.open_alignment"), (),
                         _results, "align", "See and change the gas delay"),
    "details": Command("Session details and settings", window("tools.details.open_details"),
                       ("D",), icon="card-text"),
    "trends": Command("Trends and overlay", window("tools.trends.open_trends"), ("T",), _results,
                      "graph-up", "Any measure over the session, and all breaths overlaid"),
    "summary": Command("Summary", window("tools.summary.open_summary"), (), _results, "table",
                       "Means over the session"),
    "methods": Command("Methods side by side", window("tools.methods.open_methods"), (), _results),
    "notes": Command("What the analysis inferred", about.NotesWindow, (), _results),

    "this_study": Command("Sessions in this folder",
                          lambda app: app.open_path(app.workspace.session.path.parent), (),
                          _results),
    "study": Command("Open a folder as a study…", opening.choose_study, (), _sighted),
    "sample_study": Command("Open the samples as a study", opening.open_sample_study, (), _sighted),
    "agreement": Command("Agreement", _on_session("study.agreement.open_agreement"), (), _results),
    "consensus": Command("Settle disagreements", window("tools.consensus.open_consensus"), (),
                         _results),
    "next_session": Command("Next session in the folder", lambda app: opening.step_session(app, 1),
                            ("Ctrl+PageDown",)),
    "previous_session": Command("Previous session in the folder",
                                lambda app: opening.step_session(app, -1), ("Ctrl+PageUp",)),

    "guide": Command("Guide", window("tools.help.open_guide"), ("F1",), _always, while_typing=True),
    "shortcuts": Command("Keys and mouse", window("shell.shortcuts.open_shortcuts"), ("?", "F2"),
                         _always),
    "about": Command("About", about.show_about, (), _always),
}
# fmt: on

"""The study window: the sessions of a folder, and how far their review has come."""

import tkinter as tk
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import ttkbootstrap as ttk

from reviewer.analysis.measures import MEASURES
from reviewer.session.details import TUBE_VOLUME
from reviewer.session.session import Session
from reviewer.study.sessions import StudyRow, natural_order, read_row
from reviewer.study.subjects import label_key
from reviewer.ui.shell.workspace import Event, Workspace
from reviewer.ui.study.labels import LabelsDialog
from reviewer.ui.study.shared_delay import share_delay
from reviewer.ui.study.subject_data import SubjectDataDialog
from reviewer.ui.study.watcher import StudyWatcher
from reviewer.ui.widgets import dialogs
from reviewer.ui.widgets.basic import enable, scaled, tooltip
from reviewer.ui.widgets.bullets import BulletList
from reviewer.ui.widgets.table import Column, Table, row_tips
from reviewer.words import count_of

_COLUMNS = (
    Column("Session", 150, "w", stretch=True),
    Column("Subject", 85, "w"),
    Column("Group", 85, "w"),
    Column("Visit", 70, "w"),
    Column("Date", 95, "w"),
    Column("Status", 125, "w"),
    Column("Breaths reviewed", 160, "w", stretch=True),
    Column("Used", 165, "w"),
    Column("Reference values", 135, "w", stretch=True),
    Column("Stages", 200, "w", stretch=True),
)


@dataclass(frozen=True)
class _Row(StudyRow):
    stages: str


def _read_row(session: Session) -> _Row:
    stages = ", ".join(stage.name for stage in session.stages())
    return _Row(**vars(read_row(session)), stages=stages)


class StudyActions(NamedTuple):
    """What the study window's buttons ask of the rest of the application."""

    open_session: Callable[[Path], None]
    open_details: Callable[[], object]
    open_agreement: Callable[[Sequence[Path]], object]
    export: Callable[[Sequence[Path]], object]
    import_recordings: Callable[[], object]


class StudyWindow(dialogs.Dialog):
    def __init__(
        self, parent: tk.Misc, workspace: Workspace, folder: Path, actions: StudyActions
    ) -> None:
        super().__init__(parent, f"Study {folder.name}", size=(1320, 560))
        self.minsize(scaled(self, 960), scaled(self, 360))
        self._workspace, self.folder, self._actions = workspace, folder, actions
        self._order = 0, False  # the column sorted by, and whether downwards
        self._current = ""
        self._paths: dict[str, Path] = {}  # of the readable sessions, by row
        self._buttons: dict[str, ttk.Button] = {}
        self._build()
        self._watcher = StudyWatcher(self, workspace, _read_row, self._fill, self._say)
        self._stop_following = workspace.subscribe(self._on_event)
        self._watcher.watch([folder])
        self._enable()
        self.show(focus=self.table)

    @property
    def working(self) -> bool:
        return self._watcher.outdated

    def destroy(self) -> None:
        self._stop_following()
        self._watcher.stop()
        super().destroy()

    def _build(self) -> None:
        gap = scaled(self, 8)
        top, bottom = ttk.Frame(self.body), ttk.Frame(self.body)
        top.pack(fill="x")
        bottom.pack(side="bottom", fill="x", pady=(gap, 0))

        def button(
            row: ttk.Frame, text: str, command: Callable[[], object], hint: str
        ) -> tk.Widget:
            style = "primary" if text == "Open" else "neutral"
            self._buttons[text] = ttk.Button(row, text=text, command=command, bootstyle=style)
            tooltip(self._buttons[text], hint)
            return self._buttons[text]

        button(
            top,
            "Import recordings…",
            self._actions.import_recordings,
            "Many recordings at once, with one profile.",
        ).pack(side="right")
        button(
            top,
            "Subject data…",
            self._subject_data,
            "Weights, labels, blood gases and your own numbers, from a spreadsheet.",
        ).pack(side="right", padx=gap)
        ttk.Label(top, text=self.folder.name or str(self.folder), font="CapnoHeading").pack(
            anchor="w"
        )
        self.summary = ttk.Label(top, text="Reading…", bootstyle="secondary", width=1)
        self.summary.pack(fill="x")
        for text, command, hint in (
            ("Open", self._open_selected, "Review the selected session (Enter or double click)."),
            ("Previous", partial(self._step, -1), "Open the session above the open one."),
            ("Next", partial(self._step, 1), "Open the session below the open one."),
            ("Labels…", self._label, "Subject, group, visit and date of the selected sessions."),
            ("Details…", self._details, "Blood gases, reference values and other settings."),
        ):
            button(bottom, text, command, hint).pack(side="left", padx=(0, gap))
        for text, command, hint in (
            ("Export…", self._export, "The workbook, tables and figures."),
            ("Statistics…", self._agreement, "Agreement, changes and regressions."),
            ("Gas delay…", self._share_delay, "Fit one delay to all the breaths of one rig."),
        ):
            button(bottom, text, command, hint).pack(side="right", padx=(gap, 0))
        self.scope = ttk.Label(bottom, bootstyle="secondary")
        self.scope.pack(side="right")

        self.problems = BulletList(self.body)
        self.table = Table(self.body, _COLUMNS, select="extended", takes_keys=True)
        self.table.frame.pack(fill="both", expand=True, pady=(gap, 0))
        table = self.table
        for index in range(len(_COLUMNS)):
            table.heading(index, command=partial(self._sort, index))
        table.bind("<<TreeviewSelect>>", lambda _: self._enable())
        row_tips(table, self._tip)
        table.bind("<Return>", lambda _: self._open_selected())
        table.bind("<Double-1>", self._double_click)

    def _say(self, text: str) -> None:
        self.summary.configure(text=text)

    def _on_event(self, event: Event) -> None:
        if event in ("analysis", "appearance", "closed") and self.table.rows:
            self._fill(closing=event == "closed")
        elif event != "breath":
            self._enable()  # blind marking may have begun or ended

    def _tip(self, key: str) -> str:
        rows = (row for row in self._watcher.results if row.path.name == key)
        lines = [(row.details.remarks, row.stages and f"Stages: {row.stages}") for row in rows]
        return "\n".join(filter(None, lines[0])) if lines else ""

    def _sort(self, column: int) -> None:
        self._order = column, self._order == (column, False)
        self._fill()

    def _fill(self, *, closing: bool = False) -> None:
        rows, problems, workspace = self._watcher.results, self._watcher.problems, self._workspace
        self._paths = {row.path.name: row.path for row in rows}
        cells = {row.path.name: _cells(row) for row in rows}
        tags = {row.path.name: "done" for row in rows if row.finished}
        for path, *_ in problems:
            if path != self.folder:
                cells[path.name] = [path.stem, "", "", "", "", "Cannot be read", "", "", "", ""]
                tags[path.name] = "problem"
        self._current = ""
        if workspace.is_open and not closing:
            opened = workspace.session.path.resolve()
            if opened.parent == self.folder and opened.name in self._paths:
                self._current = opened.name
                tags[opened.name] = "strong"

        column, downwards = self._order
        order = sorted(cells, key=lambda key: natural_order(cells[key][column]), reverse=downwards)
        table, palette = self.table, workspace.palette
        table.tag_configure("problem", foreground=palette.manual)
        table.tag_configure("done", foreground=palette.accepted)
        self.table.fill({key: cells[key] for key in order}, tags)
        for index, (heading, *_) in enumerate(_COLUMNS):
            arrow = (" ▾" if downwards else " ▴") if index == column else ""
            table.heading(index, text=heading + arrow)
        if order and not table.selection():
            self.table.select_row(self._current or order[0])

        self.summary.configure(text=_summary(rows, len(problems)))
        self.problems.show((problem.message for problem in problems), palette)
        if problems:
            self.problems.pack(
                side="bottom", fill="x", pady=(scaled(self, 8), 0), before=self.table.frame
            )
        else:
            self.problems.pack_forget()
        self._enable()

    def _selected(self) -> list[str]:
        return [key for key in self.table.selection() if key in self._paths]

    def _beside(self, step: int) -> str | None:
        """The readable session below (1) or above (-1) the open one in the table, if any."""
        order = [key for key in self.table.rows if key in self._paths][::step]
        if not self._current:
            return order[0] if order and step > 0 else None
        return next(iter(order[order.index(self._current) + 1 :]), None)

    def _enable(self) -> None:
        selected = self._selected()
        for text, enabled in {
            "Open": len(selected) == 1,
            "Details…": len(selected) == 1,
            "Labels…": selected,
            "Subject data…": self._paths,
            "Previous": self._beside(-1),
            "Next": self._beside(1),
            "Statistics…": self._paths,
            "Gas delay…": len(self._paths) > 1 and not self._workspace.blind,
            "Export…": self._paths and not self._workspace.blind,
        }.items():
            enable(self._buttons[text], bool(enabled))
        several = f"For the {len(selected)} selected sessions:"
        self.scope.configure(text=several if len(selected) > 1 else "For the whole study:")

    def _open(self, key: str) -> None:
        self.table.select_row(key)
        self._actions.open_session(self._paths[key])

    def _open_selected(self) -> None:
        if selected := self._selected():
            self._open(selected[0])

    def _double_click(self, event: "tk.Event[ttk.Treeview]") -> None:
        if self.table.identify_region(event.x, event.y) == "cell":
            self._open_selected()

    def _step(self, step: int) -> None:
        if key := self._beside(step):
            self._open(key)

    def _label(self) -> None:
        study, selected = self._watcher.results, self._selected()
        chosen = [row for row in study if row.path.name in selected]
        changed = partial(self._show_edits, [row.path for row in chosen])
        LabelsDialog(self, chosen, study, self._workspace.preferences.operator, changed)

    def _subject_data(self) -> None:
        changed = partial(self._show_edits, list(self._paths.values()))
        SubjectDataDialog(self, self._workspace, self.folder, changed)

    def _show_edits(self, paths: Sequence[Path]) -> None:
        """Show what was written to these sessions, here and in the windows of the open one."""
        self._watcher.read_again(paths)
        if self._paths.get(self._current) in paths:
            self._workspace.session.refresh()
            self._workspace.notify("analysis")

    def _details(self) -> None:
        (key,) = self._selected()
        self._open(key)
        if key == self._current:
            self._actions.open_details()

    def _chosen(self) -> list[Path]:
        """The selected sessions if there are several. An empty list means the whole study."""
        selected = self._selected()
        return [self._paths[key] for key in selected] if len(selected) > 1 else []

    def _agreement(self) -> None:
        self._actions.open_agreement(self._chosen() or [self.folder])

    def _share_delay(self) -> None:
        paths = self._chosen() or list(self._paths.values())
        changed = partial(self._show_edits, paths)
        share_delay(self, paths, self._workspace.preferences.operator, changed)

    def _export(self) -> None:
        self._actions.export(self._chosen() or [self.folder / key for key in self.table.rows])


def _cells(row: _Row) -> list[str]:
    details = row.details
    if row.recheck_count:
        status = f"{row.recheck_count:,} to check again"
    else:
        status = "Done" if row.finished else "In progress" if row.progress else "Not started"
    progress = [f"{name}: {done:,} of {total:,}" for name, (done, total) in row.progress.items()]
    references = [
        f"Tube {value:g} mL" if key == TUBE_VOLUME else MEASURES[key].label
        for key, value in sorted(details.references.items())
        if key == TUBE_VOLUME or key in MEASURES
    ]
    return [
        row.path.stem,
        details.subject,
        details.group,
        details.visit,
        details.date,
        status,
        "; ".join(progress) or f"0 of {row.breath_count:,}",
        f"{row.used_count:,}" + f", {row.unseen_flags:,} flagged unseen" * bool(row.unseen_flags),
        "; ".join(references),
        row.stages,
    ]


def _summary(rows: Sequence[StudyRow], problem_count: int) -> str:
    if not rows and not problem_count:
        return "There are no sessions in this folder yet. Import recordings to begin."
    subjects = [label_key(row.details.subject) for row in rows]
    parts = [count_of(len(rows), "session")]
    parts += [count_of(len(set(subjects) - {""}), "subject")] if any(subjects) else []
    parts.append(f"{sum(row.finished for row in rows)} done")
    for count, words in (
        (subjects.count(""), "without a subject"),
        (sum(row.simulated for row in rows), "simulated"),
        (problem_count, "unreadable"),
    ):
        parts += [f"{count} {words}"] if count else []
    return "  ·  ".join(parts)

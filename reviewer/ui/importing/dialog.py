"""The import window: the files, the form and a preview that follows both.

The preview is made in up to three steps on a thread: deciding whether the files are one recording
or many, reading them, and analysing an excerpt. A change in the form repeats only the steps that it
affects.
"""

import gc
import sys
import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import ttkbootstrap as ttk

from reviewer.errors import CancelledError, InputError, ReviewerError
from reviewer.files import check_writable
from reviewer.importing.batch import Outcome, import_each
from reviewer.importing.job import (
    Imported,
    Job,
    import_recording,
    jobs_for_each,
    make_folder,
)
from reviewer.importing.preview import Preview, are_separate_recordings, make_preview
from reviewer.importing.profile import Profile
from reviewer.progress import Progress
from reviewer.recording.load import read_files
from reviewer.recording.options import ImportOptions, option_for
from reviewer.recording.raw import RawRecording
from reviewer.ui.importing.calibration import CalibrationDialog
from reviewer.ui.importing.form import ImportForm
from reviewer.ui.importing.outcomes import OutcomesDialog
from reviewer.ui.importing.preview import PreviewPanel
from reviewer.ui.importing.profiles import ProfileBar
from reviewer.ui.importing.sources import Sources
from reviewer.ui.importing.target import Target
from reviewer.ui.shell.notes_view import NotesView
from reviewer.ui.shell.tasks import run_task
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.widgets import dialogs
from reviewer.ui.widgets.basic import Alarm, enable, scaled, tooltip
from reviewer.ui.widgets.drop import accept_drops
from reviewer.ui.widgets.keys import pressed_key
from reviewer.ui.widgets.worker import Worker

_TYPING_MS = 250


class ImportDialog(dialogs.Dialog):
    """Imports `paths`, and then calls `open_path` with the new session or the study's folder."""

    def __init__(
        self,
        parent: tk.Misc,
        workspace: Workspace,
        paths: Sequence[Path],
        *,
        each: bool,
        folder: Path | None,
        open_path: Callable[[Path], None],
    ) -> None:
        super().__init__(parent, "Import", size=(1400, 740))
        self.minsize(scaled(self, 1000), scaled(self, 480))
        self._workspace, self._open_path = workspace, open_path
        self._raw: RawRecording | None = None
        self._read_as: tuple[tuple[Path, ...], ImportOptions] | None = None
        self._is_waiting = False
        self._pause = Alarm(self, _TYPING_MS, self._refresh)
        self._work = Worker(self, self._show_progress)
        self._build(folder)
        self._stop_following = workspace.subscribe(
            lambda event: self.panel.draw() if event == "appearance" else None
        )
        gc.collect()  # Tk objects of closed windows must not be freed on the preview's thread
        self.sources.set(paths, each or None)
        self.bind("<Key>", self._on_key)
        tooltip(self.import_button, "Cmd+I" if sys.platform == "darwin" else "Ctrl+I")
        self.show()
        accept_drops(self, self.sources.add)

    @property
    def is_working(self) -> bool:
        """Whether the preview has yet to catch up with the form."""
        return self._is_waiting or self._work.busy

    def destroy(self) -> None:
        self._work.close()
        self._stop_following()
        self._raw = self.panel.preview = None  # a night's recording is not kept until the next gc
        super().destroy()

    def _build(self, folder: Path | None) -> None:
        gap = scaled(self, 10)
        self.sources = Sources(self.body, self._files_changed)
        self.sources.pack(fill="x")
        self.profiles = ProfileBar(
            self.sources.first_row, self.sources, self._profile, self._apply_profile
        )
        self.profiles.pack(side="right")

        middle, bottom = ttk.Frame(self.body), ttk.Frame(self.body)
        bottom.pack(side="bottom", fill="x")
        middle.pack(fill="both", expand=True, pady=gap)
        left, workspace = ttk.Frame(middle), self._workspace
        left.pack(side="left", fill="y", padx=(0, gap))
        self.form = ImportForm(left, self._changed, self._calibrate)
        notes = NotesView(left, workspace.palette, lines=3)
        notes.pack(side="bottom", fill="both", expand=True, pady=(gap, 0))
        self.form.pack(fill="x")
        self.panel = PreviewPanel(middle, workspace, notes, self._changed)
        self.panel.pack(fill="both", expand=True)
        self._progress = ttk.Frame(self.panel, padding=gap)
        self._activity = ttk.Label(self._progress, bootstyle="secondary")
        self._activity.pack()
        self._bar = ttk.Progressbar(self._progress, maximum=1.0, length=scaled(self, 260))
        self._bar.pack(pady=(gap // 2, 0))

        remembered = self._workspace.preferences.dialogs.get("import_folder")
        self.target = Target(bottom, folder, remembered if isinstance(remembered, str) else "")
        self.import_button = ttk.Button(
            bottom, width=-10, bootstyle="primary", command=self._import
        )
        ttk.Button(bottom, text="Cancel", width=-10, command=self.close).pack(side="right")
        self.import_button.pack(side="right", padx=(3 * gap, gap))
        self.target.pack(fill="x")

    def _on_key(self, event: "tk.Event[tk.Misc]") -> None:
        # Not Ctrl+Enter, which would also press the button that offers a profile.
        if pressed_key(self, event) == "Ctrl+I":
            self.import_button.invoke()

    def _changed(self) -> None:
        self._is_waiting = True
        self._pause.restart()

    def _files_changed(self) -> None:
        paths, each = self.sources.paths, bool(self.sources.each)
        self.form.set_each(each)
        self.target.propose(paths, each)
        self.import_button.configure(text=f"Import {len(paths)}" if each else "Import")
        self._refresh()

    def _apply_profile(self, profile: Profile) -> None:
        self.form.fill(profile)
        self._refresh()

    def _profile(self) -> Profile | None:
        """The form's choices. If one is unusable, ask about it at its field and return None."""
        try:
            return self.form.profile()
        except InputError as error:
            self.form.ask(error)
            self.panel.wait_for(self.form.asked_label)
            enable(self.import_button, False)
            return None

    def _is_read_for(self, profile: Profile) -> bool:
        """Whether the files that are read, or being read, are the ones wanted."""
        if self._read_as is None:
            return False
        paths, options = self._read_as
        return paths == self.sources.previewed and options.reads_like(profile.options)

    def _refresh(self) -> None:
        """Start the next step towards a preview. Each step calls this again when it is done."""
        self._pause.stop()
        self._is_waiting = False
        if (profile := self._profile()) is None:
            if self._raw is not None:
                self._work.cancel()
            self._progress.place_forget()
        elif self.sources.each is None or not self._is_read_for(profile):
            self._read(profile.options)
        elif self._raw is not None:
            panel = self.panel
            work = partial(make_preview, self._raw, profile, panel.start_s, earlier=panel.preview)
            self._work.start(work, self._show, self._fail)

    def _read(self, options: ImportOptions) -> None:
        self._raw = self._read_as = None
        self.panel.clear()
        self.form.ask(None)
        enable(self.import_button, False)
        paths = self.sources.previewed
        if self.sources.each is None:
            work = partial(are_separate_recordings, paths, options)
            self._work.start(work, partial(self.sources.set, paths), self._fail)
        else:
            self._read_as = paths, options
            self._work.start(partial(read_files, paths, options), self._take_files, self._fail)

    def _take_files(self, raw: RawRecording) -> None:
        self._raw = raw
        self.form.offer(raw)
        self.profiles.offer_for(raw)
        self._refresh()

    def _show_progress(self, done: float, activity: str) -> None:
        self._bar.configure(value=done)
        self._activity.configure(text=activity)
        self._progress.place(in_=self.panel.plot, relx=0.5, rely=0.45, anchor="center")

    def _show(self, preview: Preview) -> None:
        self._progress.place_forget()
        self.form.show_inferred(preview)
        self.form.ask(preview.problem)
        self.panel.show(preview, self.form.asked_label)
        # Among many files, the one on show may be the only one that is of no use.
        enable(self.import_button, bool(self.sources.each) or preview.problem is None)

    def _fail(self, error: ReviewerError) -> None:
        self._progress.place_forget()
        self._read_as = None
        self.panel.clear("" if self.form.ask(error) else str(error))
        enable(self.import_button, bool(self.sources.each))

    def _calibrate(self, role: str) -> None:
        if (preview := self.panel.preview) is None:
            return

        def apply(*values: object) -> None:
            for part, value in zip(("unit", "gain", "zero"), values, strict=True):
                self.form.fields[option_for(role, part)].set(value)
            self._refresh()

        chosen = preview.proposal.channel(role)
        unit = preview.profile.options.channel(role).unit
        for channel in preview.raw.columns:
            if channel.name == chosen.name:
                CalibrationDialog(self, role, channel, unit, self._workspace.palette, apply)

    def _import(self) -> None:
        if (profile := self._profile()) is None:
            return
        try:
            target = self.target.get()
            if self.sources.each:
                make_folder(target)
            else:
                check_writable(target, replace=False)
        except InputError as error:
            dialogs.show_error(self, error, "Choose another place")
            self.target.entry.focus_set()
            return
        self._workspace.preferences.dialogs["import_folder"] = str(
            target if self.sources.each else target.parent
        )
        self.profiles.keep_as_last(profile)
        if self.sources.each:
            self._import_each(profile, target)
            return
        job = Job(tuple(self.sources.paths), target, self.form.details())
        raw = self._raw if self._is_read_for(profile) else None
        work = partial(import_recording, job, profile, raw=raw)
        run_task(self, "Importing", work, self._open_session, on_error=self._refuse)

    def _import_each(self, profile: Profile, folder: Path) -> None:
        jobs = jobs_for_each(self.sources.paths, folder, self.form.details())
        outcomes: list[Outcome] = []
        self.target.keep(folder)

        def work(progress: Progress) -> None:
            import_each(jobs, profile, outcomes.append, progress)

        def report(_: object) -> None:
            done = [outcome.job for outcome in outcomes if isinstance(outcome, Imported)]
            if done and (others := [job.paths[0] for job in jobs if job not in done]):
                self.sources.set(others, each=True)
            warnings = (
                n.warning for one in outcomes if isinstance(one, Imported) for n in one.notes
            )
            if len(done) == len(jobs) and not any(warnings):
                self._open_study(folder)
            elif outcomes:
                outcomes.sort(key=lambda outcome: jobs.index(outcome.job))
                palette, open_study = self._workspace.palette, partial(self._open_study, folder)
                OutcomesDialog(self, outcomes, len(jobs), palette, open_study)

        run_task(self, f"Importing {len(jobs)} recordings", work, report, on_error=report)

    def _refuse(self, error: ReviewerError) -> None:
        if not isinstance(error, CancelledError) and not self.form.ask(error):
            dialogs.show_error(self, str(error), "Nothing was imported")

    def _open_session(self, imported: Imported) -> None:
        self.destroy()
        self._open_path(imported.job.target)

    def _open_study(self, folder: Path) -> None:
        self.destroy()
        self._open_path(folder)

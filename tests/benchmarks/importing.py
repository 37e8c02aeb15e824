"""Many imports on all cores beside one, and how long the import window stalls on 8 hours."""

import os
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

from reviewer.importing.batch import import_each
from reviewer.importing.job import Imported, jobs_for_each
from reviewer.importing.profile import Profile
from reviewer.session.details import Details
from tests.benchmarks.analysis import write_recording
from tests.ui.display import ensure_display

FILES = 16


def _many(folder: Path) -> str:
    write_recording(folder / "0.csv", 1)
    paths = [folder / f"{number}.csv" for number in range(FILES)]
    for path in paths[1:]:
        shutil.copy(paths[0], path)
    seconds = []
    for workers in (1, None):
        jobs, outcomes = jobs_for_each(paths, Path(tempfile.mkdtemp(dir=folder)), Details()), []
        start = time.perf_counter()
        import_each(jobs, Profile(), outcomes.append, workers=workers)
        seconds.append(time.perf_counter() - start)
        assert sum(isinstance(outcome, Imported) for outcome in outcomes) == FILES
    one, every = seconds
    return (
        f"{FILES} recordings of 1 h: {one:.1f} s on one core, {every:.1f} s on all "
        f"({one / every:.2f} times as fast)"
    )


def _window(folder: Path) -> list[str]:
    ensure_display()
    from reviewer.ui.app import App
    from reviewer.ui.shell.tasks import Task

    write_recording(folder / "night.csv", 8)
    app = App()
    app.open_session = lambda path: None  # opening has a benchmark of its own
    dialog = app.windows.importing([folder / "night.csv"])
    app.update()
    stalls = {}

    def watch(name, is_working):
        start = last = time.perf_counter()
        longest = 0.0
        while is_working():
            time.sleep(0.002)
            app.update()
            longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
        stalls[name] = last - start, longest

    watch("first preview", lambda: dialog.is_working)
    dialog.form.fields["delay-ms"].choose(150)
    watch("preview of another delay", lambda: dialog.is_working)
    start = time.perf_counter()
    dialog.panel.draw()
    app.update()
    redraw_s = time.perf_counter() - start
    dialog.import_button.invoke()
    watch("import", lambda: Task.running)
    assert (folder / "night.capno").is_file()
    app.destroy()
    return [
        f"8 h in the window, {name}: {total:.1f} s; longest stall {1000 * longest:.0f} ms, "
        f"{longest / redraw_s:.1f} times one drawing of the preview"
        for name, (total, longest) in stalls.items()
    ]


def run() -> list[str]:
    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch.dict(os.environ, CAPNO_REVIEWER_HOME=name),
    ):
        return [_many(Path(name)), *_window(Path(name))]

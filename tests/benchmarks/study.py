"""The statistics window on studies of 10 and of 100 one-hour sessions, with stages and visits."""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from reviewer.analysis.settings import BloodGas
from reviewer.session.create import create_session
from reviewer.session.details import Details
from reviewer.session.session import open_session
from reviewer.session.stages import Stage
from tests.benchmarks.analysis import timed
from tests.session.samples import SETTINGS, analysed
from tests.ui.display import ensure_display

SIZES = 10, 100
BREATHS = 900  # an hour, at 15 a minute
STAGES = [Stage(f"PEEP {5 * (i + 1)}", 1200 * i, 1200 * i + 1190, skip_s=60) for i in range(3)]
CORRECTED = 12  # in each session, besides a bulk accept


def make_study(folder: Path, count: int) -> list[Path]:
    """Write sessions that share one analysis, but whose signals differ enough to be no copies."""
    gases = tuple(BloodGas(pco2_mmhg=42, po2_mmhg=90, time_s=s.end_s - 30) for s in STAGES)
    settings = replace(SETTINGS, blood_gases=gases, weight_kg=70, height_cm=175, sex="male")
    recording, analysis = analysed(breaths=BREATHS, settings=settings)
    paths = [folder / f"s{index}.capno" for index in range(count)]
    for index, path in enumerate(paths):
        samples, random = recording.co2.samples.copy(), np.random.default_rng(index)
        samples[len(samples) // 2 :][:1000] += random.normal(0, np.ptp(samples) / 500, 1000)
        subject, visit = divmod(index, 2)
        details = Details(f"S{subject}", "AB"[subject % 2], f"Day {visit}", age_years=20 + subject)
        own = replace(recording, co2=replace(recording.co2, samples=samples))
        create_session(path, own, analysis, details)
        with open_session(path) as session:
            session._file.database.query("PRAGMA synchronous = OFF")  # this is only the set-up
            session.add_stages(STAGES, "AB")
            review = session.review("AB")
            for number in random.choice(BREATHS - 5, CORRECTED, False):
                review.move(int(number) + 1, "fowler", volume_ml=120 + subject)
            review.accept_unflagged()
    return paths


class Clock:
    """Runs the window's own loop until it has answered, and notes how long Tk was ever held up."""

    def __init__(self, app, window) -> None:
        self.app, self.window, self.longest_s = app, window, 0.0

    def time(self, action) -> float:
        start = last = time.perf_counter()

        def beat() -> None:
            nonlocal last
            self.app.update_idletasks()  # which draws the plot
            self.longest_s = max(self.longest_s, time.perf_counter() - last)
            last = time.perf_counter()
            if self.window.working or self.window.tab.result is None:
                self.app.after(5, beat)
            else:
                self.app.quit()

        action()
        self.app.after(5, beat)
        self.app.mainloop()
        return time.perf_counter() - start


def choose(choice, text: str) -> None:
    choice.widget.current(list(choice.widget["values"]).index(text))
    choice.widget.event_generate("<<ComboboxSelected>>")


def measure(paths: list[Path]) -> str:
    from reviewer.ui.app import App
    from reviewer.ui.shell.preferences import Preferences

    Preferences(operator="AB").save()
    app = App()
    app.update()
    start = time.perf_counter()
    window = app.windows.agreement(paths)
    app.update()
    open_s, clock = time.perf_counter() - start, Clock(app, window)
    load_s = open_s + clock.time(lambda: None)
    choices, loading_stall_s = window.choices, clock.longest_s
    assert len(window.plots.result[0].sessions) == len(paths)
    clock.longest_s = 0.0
    steps = {
        "another measure": lambda: choose(choices.measure, "Tidal volume"),
        "arterial blood": lambda: choose(choices.kind, "Method vs arterial blood"),
        "method against method, per breath": lambda: choose(choices.kind, "Method vs method"),
        "stages": lambda: window.notebook.select(window.changes),
        "visits": lambda: choose(choices.between, "Visits, within subjects"),
        "regression": lambda: window.notebook.select(window.regression),
        "one stage": lambda: choose(choices.stage, "PEEP 10"),
        "groups": lambda: window.notebook.select(window.groups),
        "other breaths": lambda: choose(choices.counting.breaths, "Reviewed ones only"),
        "methods side by side": lambda: window.notebook.select(window.methods),
        "subjects": lambda: window.notebook.select(window.subjects),
    }
    seconds = {}
    for name, step in steps.items():
        seconds[name] = clock.time(lambda step=step: (step(), app.update()))
    app.destroy()
    slowest = max(seconds, key=seconds.get)
    return (
        f"{len(paths)} one-hour sessions: the window opens in {open_s:.1f} s, with results after "
        f"{load_s:.1f} s; a changed comparison takes "
        f"{np.median(list(seconds.values())):.2f} s, and at most {seconds[slowest]:.2f} s "
        f"({slowest}); the window stalls for at most {loading_stall_s:.2f} s while it loads, and "
        f"{clock.longest_s:.2f} s afterwards"
    )


def run() -> list[str]:
    from reviewer.ui.shell.preferences import HOME_VARIABLE

    ensure_display()
    lines = []
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, {HOME_VARIABLE: home}):
        paths, note = make_study(Path(home), max(SIZES)), Path(home, "result.txt")
        for size in SIZES:  # each in a process of its own, for its memory
            _, peak_mb = timed("-m", "tests.benchmarks.study", note, *paths[:size])
            lines.append(f"{note.read_text()}; {peak_mb:.0f} MB of memory")
    return lines


if __name__ == "__main__":
    note, *sessions = map(Path, sys.argv[1:])
    note.write_text(measure(sessions))

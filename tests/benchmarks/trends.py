"""The trend and the overlay of a night's 7,000 breaths, beside drawing each breath as a line."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tests.session.samples import make_session
from tests.ui.display import ensure_display

BREATHS = 7000


def _seconds(action) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _as_lines(panel) -> None:
    figure = Figure(panel.figure.get_size_inches(), dpi=panel.figure.dpi)
    lines = np.dstack([panel.cycles.positions, panel.cycles.pco2_mmhg])
    axes = figure.add_subplot()
    axes.add_collection(LineCollection(list(lines), linewidths=0.8, alpha=0.2))
    axes.autoscale_view()
    FigureCanvasAgg(figure).draw()


def _measure(app) -> list[str]:
    from tests.ui.driving import finish_tasks

    workspace = app.workspace

    def then_shown(action, times=5) -> float:
        return statistics.median(_seconds(lambda: (action(), app.update())) for _ in range(times))

    def accept() -> None:
        workspace.step(1)
        workspace.review.accept(workspace.breath)
        workspace.notify("review")

    trend_s = then_shown(lambda: app.windows.trends(), 1)
    overlay_s = trend_s + _seconds(lambda: finish_tasks(app))
    panel = app.windows.trends().overlay
    image_s, lines_s = then_shown(panel.canvas.draw), _seconds(lambda: _as_lines(panel))
    pick_s, accept_s = then_shown(lambda: panel.nearest(np.full(2, 200))), then_shown(accept)
    return [
        f"{BREATHS:,} breaths: the trend shows after {trend_s:.2f} s, and the overlay, read in "
        f"the background, after {overlay_s:.2f} s",
        f"redrawing the overlay: {1000 * image_s:.0f} ms, {lines_s / image_s:.1f} times faster "
        "than a line for each breath",
        f"finding the curve under a click: {1000 * pick_s:.0f} ms",
        f"accepting and stepping on with the window open: {1000 * accept_s:.0f} ms",
    ]


def run() -> list[str]:
    from reviewer.ui.app import App
    from reviewer.ui.shell.preferences import HOME_VARIABLE, Preferences

    ensure_display()
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, {HOME_VARIABLE: home}):
        Preferences(operator="AB").save()
        path = make_session(Path(home, "night.capno"), breaths=BREATHS)
        app = App()
        try:
            app.open_session(path)
            app.workspace.session.verify()
            app.update()
            return _measure(app)
        finally:
            app.destroy()

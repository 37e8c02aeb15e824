from dataclasses import replace

import pytest
from matplotlib.colors import to_hex

from reviewer.plots.style import DARK
from reviewer.ui.widgets.figure_panel import FigurePanel
from tests.ui.driving import cell, descendants, find_button

NAMES = ("planimeter", "details", "methods", "alignment", "trends", "summary")


@pytest.fixture
def without_main_plots():
    """These tests have every window painted, the main one too."""


def open_all(app):
    return {name: getattr(app.windows, name)() for name in NAMES}


def test_the_windows_follow_theme_and_blindness_and_close_with_the_session(app, open_simulated):
    workspace = open_simulated()
    windows = open_all(app)
    assert open_all(app) == windows
    find_button(windows["methods"], "Arnold 1996").invoke()
    workspace.use_review(workspace.session.review("AB", blind=True))
    app.set_theme("dark")
    app.update()
    assert [name for name in NAMES if windows[name].content.winfo_ismapped()] == [*NAMES[:2]]

    workspace.use_review(workspace.session.review("AB"))
    app.update()
    panels = [p for w in windows.values() for p in descendants(w) if isinstance(p, FigurePanel)]
    assert [to_hex(panel.figure.get_facecolor()) for panel in panels] == [DARK.background] * 6
    workspace.close()
    assert not any(tool.winfo_exists() for tool in windows.values())


def test_every_window_opens_on_a_recording_without_flow(app, open_simulated):
    open_simulated(flow=False)
    windows = open_all(app)
    find_button(windows["methods"], "Jordanoglou 1995").invoke()
    app.update()
    assert "no flow" in windows["alignment"].cover.cget("text")
    assert "flow" in windows["methods"].remarks.cget("text")
    assert [step.plot for step in windows["planimeter"].steps] == ["time"] * 4
    assert int(cell(windows["summary"].table, "end_tidal_pco2_mmhg", "n")) > 20


def test_a_saved_plot_holds_what_moves_as_well(app, user, open_simulated, tmp_path):
    open_simulated()
    methods = app.windows.methods()
    find_button(methods, "Tusman 2011").invoke()
    user.files.append(tmp_path / "plot.svg")
    find_button(methods, "Save plot…").invoke()
    assert "Midpoint" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_a_breath_that_a_new_delay_pushes_past_the_data_is_not_shown_as_another(
    app, open_simulated
):
    workspace = open_simulated(breaths=6)
    workspace.review.accept(6)
    session = workspace.session
    session.reanalyze(replace(session.settings, delay_ms=2500), "AB")
    workspace.notify("analysis")
    workspace.step(99)
    windows = open_all(app)
    find_button(windows["methods"], "Arnold 1996").invoke()
    planimeter = windows["planimeter"]
    for by, shown in ((0, False), (-1, True), (1, False)):
        workspace.step(by)
        app.update()
        assert planimeter.content.winfo_ismapped() == shown
    assert "no unbroken data" in planimeter.cover.cget("text")


@pytest.mark.parametrize("name", ["methods", "alignment"])
def test_a_window_gives_the_keyboard_to_something_on_view(app, open_simulated, monkeypatch, name):
    """Or the keys would go on to the main window behind it, and accept or reject breaths."""
    open_simulated(flow=False)
    focused = []
    monkeypatch.setattr("tkinter.Misc.focus_force", lambda widget: focused.append(widget))
    getattr(app.windows, name)()
    app.update()
    assert focused[-1].winfo_viewable()

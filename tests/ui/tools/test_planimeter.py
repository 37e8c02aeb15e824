import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.settings import Settings
from reviewer.errors import SessionError
from reviewer.recording.model import MMHG_PER_KPA, Gas, Recording
from reviewer.session.create import create_session
from reviewer.session.review.review import Review
from reviewer.session.session import open_session
from tests.ui.driving import cell, click, drag, find_button, mouse, pixel, press

PERCENT = 7.13  # mmHg


def worked_pco2(time_s):
    """At 250 mL/s: nothing up to 100 mL, 4 % at 200 mL and 5 % at 500 mL."""
    return np.interp(time_s, [0.4, 0.8, 2], [0, 4 * PERCENT, 5 * PERCENT])


def curved_pco2(time_s):
    return 40 * (1 - np.exp(-np.maximum(time_s - 0.4, 0) / 0.25))


def open_known_breath(app, path, pco2=worked_pco2, flow=lambda t: np.where(t < 2, 250.0, -250.0)):
    cycle_s = (np.arange(7000) / 500 + 2.001) % 4  # expiration takes the first 2 s
    gas = np.where(cycle_s < 2, pco2(cycle_s), 0).astype(np.float32)
    recording = Recording(500, Gas(gas, "mmHg"), flow(cycle_s).astype(np.float32))
    create_session(path, recording, analyze(recording, Settings(expiration="positive", delay_ms=0)))
    app.open_session(path, 2)
    window = app.windows.planimeter()
    window.update()
    return window


@pytest.fixture
def window(app, tmp_path):
    return open_known_breath(app, tmp_path / "known.capno")


def pixels(window, points):
    return [pixel(window.panel.drawing.axes, x, y) for x, y in points]


def click_all(window, points):
    for point in pixels(window, points):
        click(window.panel.widget, point)


def free_area(window, points, plot="Time capnogram"):
    find_button(window, "Free areas").invoke()
    find_button(window, plot).invoke()
    window.update()
    click_all(window, points)
    press(window.panel.widget, "Return")


def stored(window):
    """As another program would find them."""
    with open_session(window.workspace.session.path, read_only=True) as session:
        review = session.review("AB", blind=window.workspace.blind)
        return review.outlines(window.workspace.breath)


def click_worked_breath(window):
    curve = [(0.41, 0), (0.41, 0.1 * PERCENT), (0.8, 4 * PERCENT), (2, 5 * PERCENT)]
    click_all(window, curve[-1:])
    for outline in (
        [*curve[1:], (2, 38), (0.41, 38), curve[1]],
        [(0.41, -2), *curve[1:], (2, -2), (0.41, -2)],
        [(0, -15), (0, 250), (2, 250), (2, -15), (0, -15)],
    ):
        click_all(window, outline)


def test_clicked_outlines_give_the_worked_breath_beside_the_automatic_result(window):
    table = window.readings.results
    assert cell(table, "vd_effective_ml", "Automatic") == ""
    click_worked_breath(window)
    found = window.workspace.review.planimeter(2)
    assert found["vd_effective_ml"] == pytest.approx(190.0, rel=0.01)
    assert found["alveolar_pco2_effective_mmhg"] == pytest.approx(35.65, rel=0.01)
    assert float(cell(table, "vd_effective_ml", "By hand")) == round(found["vd_effective_ml"], 1)
    automatic = window.workspace.session.automatic(2)["vd_effective_ml"]
    assert float(cell(table, "vd_effective_ml", "Automatic")) == round(automatic, 1)
    assert window.workspace.review.state(2).status == "unreviewed"


def test_a_wavering_freehand_trace_of_a_known_breath_is_within_one_percent(app, tmp_path):
    def flow(time_s):
        return 400 * np.sin(np.pi * time_s / 2)

    window = open_known_breath(app, tmp_path / "curved.capno", curved_pco2, flow)
    hand = np.random.default_rng(0)

    def trace(curve, first_s, *corners):
        times = np.linspace(first_s, 2, 70)
        path = np.array(pixels(window, zip(times, curve(times), strict=True)))
        path[1:-1] += hand.integers(-1, 2, path[1:-1].shape)
        drag(window.panel.widget, *path.tolist(), *pixels(window, corners), path[0].tolist())

    level = curved_pco2(2.0)
    click_all(window, [(1.99, level)])
    trace(curved_pco2, 0.4, (2, 43), (0.4, 43))
    trace(curved_pco2, 0.35, (2, -3), (0.35, -3))
    trace(flow, 0, (2, -30), (0, -30))

    under = 40 * (1.6 - 0.25 * (1 - np.exp(-1.6 / 0.25)))
    tidal_volume, front_s = 1600 / np.pi, 2 - under / level
    dead_space = tidal_volume / 2 * (1 - np.cos(np.pi * front_s / 2))
    found = window.workspace.review.planimeter(2)
    assert found["vt_ml"] == pytest.approx(tidal_volume, rel=0.01)
    assert found["vd_effective_ml"] == pytest.approx(dead_space, rel=0.01)
    alveolar = under / 2 / (1 - dead_space / tidal_volume)
    assert found["alveolar_pco2_effective_mmhg"] == pytest.approx(alveolar, rel=0.01)


def test_free_areas_read_in_physical_units_on_every_plot(app, window):
    app.workspace.set_pressure_unit("kPa")
    under = [(100, 0), (200, 4 * PERCENT), (500, 5 * PERCENT), (500, 0)]
    free_area(window, [(x, y / MMHG_PER_KPA) for x, y in under], "Volume capnogram")
    free_area(window, [(0, 0), (0, 250), (1, 250), (1, 0)], "Flow")
    free_area(window, [(0, 0), (0, 4), (2, 4), (2, 0)])
    volume, flow, time = (window.readings.outlines.set(f"Area {n}", 1).split() for n in (1, 2, 3))
    assert (float(volume[3]), volume[4:]) == (pytest.approx(15.5, rel=0.01), ["mL", "of", "CO2"])
    assert (float(flow[0]), flow[1]) == (pytest.approx(250, rel=0.01), "mL")
    assert (float(time[0]), time[1]) == (pytest.approx(8, rel=0.01), "kPa·s")
    assert stored(window)["Area 3"].area == pytest.approx(8 * MMHG_PER_KPA, rel=0.01)


def test_points_are_moved_added_and_removed_and_the_zoom_survives(window):
    free_area(window, [(0.5, 10), (1.5, 10), (1.5, 20), (0.5, 20)])
    canvas, axes = window.panel.widget, window.panel.drawing.axes
    whole = axes.get_xlim()
    canvas.event_generate("<MouseWheel>", x=400, y=250, delta=120)
    window.update()
    zoomed = axes.get_xlim()
    assert np.ptp(zoomed) < np.ptp(whole)

    def area():
        return stored(window)["Area 1"].area

    drag(canvas, *pixels(window, [(1.5, 20), (1.5, 30)]))
    assert area() == pytest.approx(15, rel=0.01)
    drag(canvas, *pixels(window, [(1, 10), (1, 6)]))
    assert area() == pytest.approx(17, rel=0.01)
    for event in ("ButtonPress-3", "ButtonRelease-3"):
        mouse(canvas, event, pixel(axes, 1, 6))
    assert area() == pytest.approx(15, rel=0.01)
    press(canvas, "Delete")
    assert stored(window) == {}
    press(canvas, "Command-z" if window.master.winsys == "aqua" else "Control-z")
    assert area() == pytest.approx(15, rel=0.01)
    assert window.panel.drawing.axes.get_xlim() == zoomed


def test_escape_gives_up_a_draft_and_backspace_its_last_point(window):
    free_area(window, [(0.5, 10), (1.5, 10)])  # two points enclose nothing, and stay a draft
    press(window.panel.widget, "Escape")
    click_all(window, [(0.5, 10), (1.5, 20), (1.5, 10), (0.5, 20), (0.1, 35)])
    assert stored(window) == {}
    press(window.panel.widget, "BackSpace", "Return")
    assert stored(window)["Area 1"].area == pytest.approx(5, rel=0.015)  # a figure of eight


def test_an_outline_that_cannot_be_stored_stays_as_a_draft(window, user, monkeypatch):
    def refuse(*arguments):
        raise SessionError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(Review, "set_outline", refuse)
        free_area(window, [(0.5, 10), (1.5, 10), (1.5, 20)])
    assert user.errors.pop() == "The disk is full."
    assert window.readings.outlines.set("Area 1", 1) == "\N{EN DASH}"
    press(window.panel.widget, "Return")
    assert len(stored(window)["Area 1"].points) == 3


def test_blind_tracing_shows_no_automatic_result_and_is_kept_apart(window):
    workspace = window.workspace
    workspace.review.set_outline(2, "end_tidal_level", Outline("time", ((1.0, 30.0),)))
    workspace.use_review(workspace.session.review("AB", blind=True))
    window.update()
    assert window.selected == "end_tidal_level"
    click_worked_breath(window)
    table = window.readings.results
    assert {table.set(row, c) for row in table.get_children() for c in (2, 3)} == {""}
    assert len(stored(window)) == 4
    assert list(workspace.session.review("AB").outlines(2)) == ["end_tidal_level"]


def test_a_read_only_session_takes_no_outline(app, open_simulated):
    open_simulated(read_only=True)
    window = app.windows.planimeter()
    free_area(window, [(0.5, 10), (1.5, 10), (1.5, 20)])
    assert stored(window) == {}
    assert "viewing only" in window.hint.cget("text")


def test_undo_in_mid_trace_takes_back_a_point_and_not_an_edit_elsewhere(window):
    workspace = window.workspace
    workspace.review.accept(1)
    find_button(window, "Free areas").invoke()
    click_all(window, [(0.5, 10), (1.5, 10), (1.5, 30), (1.0, 35)])
    press(window.panel.widget, "Control-z", "Return")
    assert (workspace.breath, workspace.review.state(1).status) == (2, "accepted")
    assert stored(window)["Area 1"].area == pytest.approx(1 * 20 / 2, rel=0.01)


def test_after_a_new_analysis_the_outlines_ask_to_be_confirmed(window):
    workspace = window.workspace
    click_worked_breath(window)
    workspace.session.reanalyze(Settings(expiration="positive", delay_ms=20))
    workspace.notify("analysis")
    window.update()
    assert "still follow the curve" in window.readings.remarks.cget("text")
    # At 250 mL/s, 20 ms are 5 mL.
    assert workspace.review.planimeter(2)["vd_effective_ml"] == pytest.approx(185.0, rel=0.01)
    click(find_button(window, "Confirm outlines"))
    assert not workspace.review.state(2).recheck
    assert "still follow" not in window.readings.remarks.cget("text")

import numpy as np
import pytest

from reviewer.analysis.breath.markers import MARKERS, neighbours
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import Settings
from reviewer.recording.model import Gas, Recording
from reviewer.session.create import create_session
from tests.session.samples import make_session
from tests.ui.driving import click, drag, find_button, mouse, press


def test_the_other_plot_and_the_table_follow_a_drag_before_anything_is_stored(ab):
    automatic_ml = ab.workspace.session.automatic(1)["phase3_start_ml"]
    automatic_s = ab.handles("time")["phase3_start"].x
    assert ab.row("phase3_start_ml") == [f"{automatic_ml:.1f}", "", ""]

    ab.drag("volume", "phase3_start", 40, release=False)
    moved_ml = 40 * ab.per_pixel("volume")
    expected = [f"{automatic_ml:.1f}", f"{automatic_ml + moved_ml:.1f}", f"+{moved_ml:.1f}"]
    assert ab.row("phase3_start_ml") == expected
    in_time, in_volume = (ab.handles(plot)["phase3_start"] for plot in ("time", "volume"))
    assert in_time.pinned
    assert in_time.x > automatic_s
    assert (in_time.ghost_x, in_volume.ghost_x) == pytest.approx((automatic_s, automatic_ml))
    assert not ab.pins

    mouse(ab.widget, "ButtonRelease-1", (0, 0))
    assert ab.review.manual(1)["phase3_start_ml"] == pytest.approx(automatic_ml + moved_ml)
    assert ab.row("phase3_start_ml") == expected
    assert "Moved Phase III start" in ab.notes.history.get("1.0", "end")

    painted = ab.screen()
    ab.plots.canvas.draw()
    assert np.array_equal(painted, ab.screen()), "Partial painting left something behind"


@pytest.mark.parametrize(
    ("notches", "papers"), [(0, ()), (6, ()), (1, ("1", "2", "3", "4", "5"))], ids=str
)
def test_a_frame_of_a_drag_a_zoom_or_a_step_equals_a_full_redraw(ab, notches, papers):
    def check(what):
        frame = ab.screen()
        ab.plots.canvas.draw()
        assert np.array_equal(frame, ab.screen()), what

    ab.press(*papers)
    x, y = ab.point("volume", 150)
    for wheel in ("<MouseWheel>", "<Control-MouseWheel>") if notches else ():
        ab.widget.event_generate(wheel, x=x, y=y, delta=120 * notches)
        ab.app.update()
        check(wheel)
    for key in MARKERS:
        ab.drag("time", key, 9 if key == "start" else -9, release=False)
        check(key)
        ab.press("Escape")
        mouse(ab.widget, "ButtonRelease-1", (0, 0))
    for key in ("Down", "0", *papers[:1]):
        ab.press(key)
        check(key)


def test_every_marker_can_be_dragged_and_reset_in_every_plot_where_it_shows(ab):
    assert set(ab.handles("time")) == set(MARKERS)
    assert set(ab.handles("volume")) == set(MARKERS) - {"start", "end"}
    assert set(ab.handles("flow")) == {"start", "end"}
    for plot in ("time", "volume", "flow"):
        for key, handle in ab.handles(plot).items():
            pixels = 4 if key == "start" else -4
            if plot == "flow":
                x, y = ab.point(plot, handle.x)
                drag(ab.widget, (x, y), (x + pixels, y))
            else:
                ab.drag(plot, key, pixels)
            assert set(ab.pins) == {key}
            expected = handle.x + pixels * ab.per_pixel(plot)
            assert ab.handles(plot)[key].x == pytest.approx(expected), (plot, key)
            ab.press("Delete")
            assert not ab.pins


def test_escape_cancels_a_drag_and_a_click_on_a_marker_only_selects_it(ab):
    before = ab.handles("time")
    ab.drag("time", "phase2_start", -20, release=False)
    assert ab.handles("time") != before
    ab.press("a", "Escape")  # other keys wait while a marker is in hand
    mouse(ab.widget, "Motion", (200, 60))
    mouse(ab.widget, "ButtonRelease-1", (200, 60))
    assert ab.handles("time") == before
    assert ab.row("vt_ml")[1] == ""

    x, y = ab.label_point("time", "fowler")
    drag(ab.widget, (x, y), (x + 1, y))
    assert ab.editor.selected == "fowler"
    assert str(ab.widget.cget("cursor")) == "sb_h_double_arrow"
    assert not ab.review.can_undo


def test_a_marker_neither_leaves_the_data_nor_crosses_its_neighbour(ab):
    for plot, key, pixels in (
        ("time", "start", -3000),
        ("volume", "phase2_start", 3000),
        ("volume", "fit_to", 3000),
        ("time", "fit_from", 3000),
        ("time", "end", 9000),
        ("time", "inflection", -3000),
    ):
        ab.drag(plot, key, pixels)
        assert key in ab.pins
        times = ab.editor.scene.markers
        assert all(times[other] <= times[key] for other in neighbours(key)[0] if other in times)
        assert all(times[other] >= times[key] for other in neighbours(key)[1] if other in times)
        assert 0 <= times["start"] < times["end"] <= ab.review.state(2).start_s
        ab.press("Control-z")


def test_markers_at_the_same_place_are_each_picked_by_their_label(ab):
    ab.drag("time", "fit_to", 3000)
    ab.drag("time", "end_tidal", 3000)
    assert len({ab.handles("time")[key].x for key in ("fit_to", "end_tidal", "end")}) == 1
    for key in ("end", "fit_to", "end_tidal"):
        ab.select("time", key)
        assert ab.editor.selected == key


def test_a_marker_is_nudged_typed_and_reset_from_the_keyboard(ab, user):
    automatic_ml = ab.workspace.session.automatic(1)["phase2_start_ml"]
    ab.press("Tab", "Tab")
    assert ab.marker_form.choice.get() == "Phase II start"
    ab.press("Right", "Right", "Shift-Left")
    assert ab.review.manual(1)["phase2_start_ml"] == pytest.approx(automatic_ml + 1 + 1 - 10)

    ab.press("Return")
    ab.type("80,5\n")
    assert ab.review.manual(1)["phase2_start_ml"] == pytest.approx(80.5)
    ab.marker_form.fields["time"].focus_force()
    ab.marker_form.fields["time"].selection_range(0, "end")
    ab.type("0.25\n")
    assert ab.pins["phase2_start"] == pytest.approx(ab.review.state(1).start_s + 0.25)

    edits = len(ab.review.history(1))
    for typed, complaint in (("9000", "Type a number from"), ("ra", "not a number"), ("", "")):
        ab.press("Return")
        ab.type(f"{typed}\n")
        assert complaint in (user.errors.pop() if complaint else "")
    assert len(ab.review.history(1)) == edits

    ab.press("Shift-Delete", "Escape", "Right")
    assert (ab.statuses()[0], ab.label) == ("unreviewed", "2")


def test_editing_does_not_reset_the_zoom(ab):
    home = ab.limits()
    for plot in ("time", "volume"):
        x, y = ab.point(plot, ab.handles(plot)["fowler"].x)
        ab.widget.event_generate("<MouseWheel>", x=x, y=y, delta=240)
        ab.widget.event_generate("<Control-MouseWheel>", x=x, y=y, delta=120)
        ab.app.update()
        assert ab.point(plot, ab.handles(plot)["fowler"].x)[0] == pytest.approx(x, abs=1)
    before_pan = ab.limits()[2][0]
    x, y = ab.point("volume", 20)
    drag(ab.widget, (x, y), (x + 30, y))
    zoomed = ab.limits()
    assert zoomed[2][0] == pytest.approx(np.subtract(before_pan, 30 * ab.per_pixel("volume")))
    assert np.ptp(zoomed[0][0]) < np.ptp(home[0][0])
    assert ab.reset_zoom.winfo_ismapped()

    ab.drag("volume", "fowler", 15)
    for key in ("Right", "Control-z", "Control-y", "Delete", "1", "1"):
        ab.press(key)
        assert ab.limits() == zoomed
    ab.press("a")
    assert ab.limits()[2] == zoomed[2]
    ab.press("Up", "0")
    assert not ab.reset_zoom.winfo_ismapped()
    assert np.ptp(ab.limits()[2][0]) > np.ptp(zoomed[2][0])


def test_a_marker_that_the_analysis_could_not_find_can_be_placed(open_window, tmp_path):
    ab = open_window(make_session(tmp_path / "s.capno", faults=((1, "shallow"),)))
    missing = next(key for key in ("phase3_start", "rahn") if key not in ab.handles("volume"))
    assert "Not found" in ab.remarks.cget("text")
    ab.choose(ab.marker_form.choice, MARKERS[missing].label)
    assert "Click in a capnogram" in ab.remarks.cget("text")
    time_s = np.mean(ab.review.limits(1, missing))
    click(ab.widget, ab.point("time", time_s))
    assert ab.pins[missing] == pytest.approx(time_s, abs=ab.per_pixel("time"))


def test_a_recording_without_flow_is_corrected_on_its_time_capnogram(open_window, tmp_path):
    ab = open_window(make_session(tmp_path / "s.capno", flow=False))
    assert list(ab.plots.drawing.plots) == ["time"]
    ab.drag("time", "phase3_start", 20)
    assert ab.row("phase2_duration_s")[2] == f"+{20 * ab.per_pixel('time'):.3f}"
    ab.press("Right", "1", "2", "3", "4", "5", "plus")
    assert len(ab.review.history(1)) == 2

    ab.choose(ab.results.group, "Arnold 1996")
    assert ab.row("vd_fowler_ml") == ["\N{EN DASH}", "\N{EN DASH}", ""]
    assert "flow" in ab.results.remarks.cget("text")


def test_the_end_tidal_marker_does_not_leap_where_no_gas_flows(open_window, tmp_path):
    cycle_s = (np.arange(3000) / 100 + 2.005) % 5  # out for 2 s, at rest for 1 s, in for 2 s
    flow = np.select([cycle_s < 2, cycle_s < 3], [250.0, 0.01], -250.0).astype(np.float32)
    pco2 = np.interp(cycle_s, [0.4, 0.8, 2.6, 2.7], [0, 30, 40, 0]).astype(np.float32)
    recording = Recording(100, Gas(pco2, "mmHg"), flow)
    settings = Settings(expiration="positive", delay_ms=0)
    create_session(tmp_path / "s.capno", recording, analyze(recording, settings))
    ab = open_window(tmp_path / "s.capno")
    start_s = ab.review.state(1).start_s
    ab.review.move(1, "end", time_s=start_s + 2.9)
    ab.review.move(1, "end_tidal", time_s=start_s + 2.4)
    ab.workspace.notify("review")
    ab.app.update()
    pins, (x, y) = ab.pins, ab.label_point("volume", "end_tidal")

    drag(ab.widget, (x, y), (x, y + 8))
    drag(ab.widget, (x, y), (x - 20, y), (x, y))
    assert ab.pins == pins
    ab.press("Right")
    assert 0 < ab.pins["end_tidal"] - pins["end_tidal"] < 0.011
    ab.press("Left", "Left")
    assert 0 < pins["end_tidal"] - ab.pins["end_tidal"] < 0.011


@pytest.mark.parametrize(
    "where", ["Accept", "list", "plot", "overview", "next field", "another window", "Ctrl+S"]
)
def test_a_typed_position_is_applied_to_its_own_breath_wherever_the_operator_goes_on(ab, where):
    ab.select("volume", "phase3_start")
    ab.press("Return")
    ab.type("260")
    {
        "Accept": lambda: click(find_button(ab.app, "Accept")),
        "list": lambda: click(ab.list.table, ab.list.table.middle_of(4, "time")),
        "plot": lambda: ab.select("time", "start"),
        "overview": lambda: click(ab.overview.canvas, (round(ab.overview.x_of(20)), 30)),
        "another window": lambda: ab.workspace.go_to(2),
        "Ctrl+S": lambda: press(ab.app.focus_get(), "Control-s"),
        "next field": lambda: press(ab.marker_form.fields["time"]),
    }[where]()
    assert ab.review.manual(1)["phase3_start_ml"] == pytest.approx(260)
    assert [state.number for state in ab.review.breaths() if state.pins] == [1]


def test_a_refused_or_abandoned_position_changes_nothing(ab, user):
    ab.select("volume", "phase3_start")
    ab.press("Return")
    ab.type("9000")
    click(find_button(ab.app, "Accept"))
    assert "Type a number from" in user.errors.pop()
    ab.press("Return")
    ab.type("260")
    press(ab.app.focus_get(), "Escape")
    ab.press("Return")
    ab.type("9000")
    press(ab.app)  # as a menu does: no message may open under it
    assert not user.errors
    ab.workspace.go_to(2)
    assert "Type a number from" in user.errors.pop()
    assert (ab.label, ab.review.can_undo) == ("1", False)

import shutil

import numpy as np
import pytest

import reviewer
from reviewer.analysis.breath.markers import BLIND_MARKERS
from reviewer.ui.shell.operators import BlindSetup
from reviewer.ui.shell.preferences import Preferences
from reviewer.ui.widgets.dialogs import Dialog
from tests.session.samples import make_session, nudge
from tests.study.samples import mark_blind
from tests.ui.driving import choose_menu, click, find_button, finish_tasks, wait_until


def blind_setup(ab):
    (setup,) = (child for child in ab.app.winfo_children() if isinstance(child, BlindSetup))
    return setup


def begin_blind(ab, size):
    if not ab.workspace.blind:
        choose_menu(ab.app, "Review", "Blind marking…")
    setup = blind_setup(ab)
    setup.size_box.set(size)
    click(find_button(setup, "Start"))


def assert_nothing_automatic_shows(ab):
    state = ab.editor.state
    for name, plot in ab.plots.drawing.plots.items():
        assert set(ab.handles(name)) <= {"start", "end", *state.pins}
        assert all(handle.ghost_x is None for handle in plot.markers.handles)
        assert plot.shading.phases() == []
        assert set(plot.lines.lines) == {"recorded", "measured"}
    assert not ab.shows_a_drawing
    curve = ab.plot("time").lines.lines["measured"]
    signal = ab.workspace.session.signals.window(state.start_s, state.end_s)
    assert curve.y == pytest.approx(np.interp(curve.x, signal.time_s, signal.pco2_mmhg))
    assert all(ab.row(key) == ["", "", ""] for key in ab.results.table.in_view())
    assert ab.results.remarks.cget("text") == ""
    assert [column.key for column in ab.list.table.columns] == ["time", "status"]
    assert set(ab.column("status")) <= {"", "Corrected"}  # one's own blind work
    assert ab.notes.text.get("1.0", "end-1c") == ""
    assert "Moved" not in ab.notes.history.get("1.0", "end")
    for name in ("export", "agreement", "trends", "summary", "alignment", "next_flagged", "notes"):
        assert not ab.app.commands[name].enabled()


def test_blind_marking_hides_all_that_is_automatic_until_it_is_ended(ab, user, open_window, path):
    for number in range(1, 9):
        nudge(ab.review, number, "phase2_start", -0.02)
        ab.review.note(number, "seen before")
    ab.press("1")
    begin_blind(ab, 8)
    for _ in range(3):  # up to the breath with the cough
        assert_nothing_automatic_shows(ab)
        ab.press("Down")
    ab.press("Home", "a")
    assert "Place the remaining markers" in user.errors.pop()

    start_s = ab.review.state(1).start_s
    chosen = dict(zip(BLIND_MARKERS, (0.4, 0.6, 0.9, 1.2, 1.7, 2.0), strict=True))
    for key, after_s in chosen.items():
        assert_nothing_automatic_shows(ab)
        click(ab.widget, ab.point("time", start_s + after_s))
        assert ab.pins[key] == pytest.approx(start_s + after_s, abs=ab.per_pixel("time"))
    assert ab.row("vd_fowler_ml") == ["", f"{ab.review.manual(1)['vd_fowler_ml']:.1f}", ""]
    assert all(handle.ghost_x is None for handle in ab.handles("time").values())
    assert all(entry.blind for entry in ab.review.history(1))
    assert ab.status.progress.cget("text") == "1 of 8 reviewed"
    ab.press("a")

    ab = open_window(path)
    assert (ab.workspace.blind, ab.label) == (True, "2")
    assert_nothing_automatic_shows(ab)
    user.answers.append(True)
    choose_menu(ab.app, "Review", "End blind marking")
    assert set(ab.pins) == {"phase2_start"}
    assert ab.row("vt_ml")[0] != ""


def test_blind_marking_keeps_to_its_sample_and_goes_on_in_the_next_session(ab, path):
    begin_blind(ab, 3)
    with reviewer.open_session(path) as elsewhere:
        sample = elsewhere.review("CD", blind=True).start_blind_sample(3, seed=1)
    assert ab.listed() == [str(number) for number in sample]
    ab.workspace.go_to(next(number for number in range(1, 9) if number not in sample))
    assert ab.workspace.breath == sample[0]
    ab.press("Down", "Down", "Down")
    assert ab.workspace.breath == sample[2]

    make_session(path.with_name("s02.capno"), seed=1)
    ab.press("Control-Next")
    assert ab.app.title().startswith("s02")
    assert_nothing_automatic_shows(ab)
    begin_blind(ab, 2)
    assert len(ab.listed()) == 2


def test_the_next_session_says_that_blind_marking_is_still_on_and_can_end_it(ab, path):
    begin_blind(ab, 3)
    make_session(path.with_name("s02.capno"), flow=False)
    ab.press("Control-Next")
    setup = blind_setup(ab)
    assert "still on" in setup.explanation.cget("text")
    click(find_button(setup, "End blind marking"))
    assert not ab.workspace.blind
    ab.press("Control-Prior")  # left halfway
    assert ab.workspace.blind


def test_initials_are_asked_once_and_each_operator_has_a_layer(start_app, user, path, open_window):
    Preferences().save()
    user.answers.append(" ef ")
    ef = open_window(path)
    ef.press("a")
    user.answers += ["x" * 500, "GH"]
    click(ef.toolbar.operator)
    assert "initials" in user.errors.pop()
    click(ef.toolbar.operator)
    assert ef.toolbar.operator.cget("text").strip() == "GH"
    assert set(ef.statuses()) == {"unreviewed"}
    assert [entry.operator for entry in ef.workspace.session.audit_trail()][-1] == "ef"
    assert Preferences.load().operator == "GH"


def test_a_review_made_on_a_copy_is_merged(ab, user, path, tmp_path):
    copy = shutil.copy(path, tmp_path / "copy.capno")
    ab.press("a")
    with reviewer.open_session(copy) as elsewhere:
        elsewhere.review("CD").reject(2, reason="swallow")
    user.files.append(copy)
    choose_menu(ab.app, "Review", "Merge reviews from a copy…")
    finish_tasks(ab.app)
    assert ab.statuses()[:2] == ["accepted", "unreviewed"]
    user.answers.append("CD")
    choose_menu(ab.app, "Review", "Change operator…")
    assert "Rejected: swallow" in ab.remarks.cget("text")


def test_without_flow_nothing_in_blind_marking_tells_where_the_upstroke_begins(
    open_window, tmp_path
):
    ab = open_window(make_session(tmp_path / "s.capno", flow=False))
    begin_blind(ab, 8)
    leads_s = []
    for number in range(1, 9):
        ab.workspace.go_to(number)
        ab.app.update()
        span, origin_s = ab.review.state(number).span, ab.editor.scene.origin_s
        assert ab.handles("time") == {}
        assert origin_s % 0.25 == 0
        bold = ab.plot("time").lines.lines["measured"].x
        assert bold[0] == pytest.approx(origin_s, abs=0.011)
        assert bold[-1] > span.end_s + 0.05
        assert ab.overview.canvas.coords("highlight")[0] == pytest.approx(
            ab.overview.x_of(origin_s) - 1
        )
        leads_s.append(span.start_s - origin_s)
    assert min(leads_s) > 0.1
    assert np.ptp(leads_s) > 0.2
    assert "Start of expiration" not in ab.marker_form.choice.cget("values")
    sheet = ab.app.windows.planimeter().panel.drawing
    assert sheet.from_pixels(sheet.axes.transData.transform((0, 0)))[0] == pytest.approx(origin_s)

    chosen = dict(zip(BLIND_MARKERS, (-0.1, 0.2, 0.5, 0.8, 1.3, 1.6), strict=True))
    for key, after_s in chosen.items():  # the first lies before the automatic start
        click(ab.widget, ab.point("time", span.start_s + after_s))
        assert ab.pins[key] == pytest.approx(span.start_s + after_s, abs=ab.per_pixel("time"))
    assert set(ab.handles("time")) == set(BLIND_MARKERS)
    assert ab.plot("time").shading.phases() == [
        (1, ab.pins["phase2_start"], ab.pins["phase3_start"]),
        (2, ab.pins["phase3_start"], ab.pins["end_tidal"]),
    ]
    assert ab.review.manual(8)["phase2_duration_s"] == pytest.approx(0.6, abs=0.01)


def test_blind_marking_outlasts_closing_the_session_and_the_program(ab, path, open_window):
    choose_menu(ab.app, "Study", "Statistics")
    choose_menu(ab.app, "Study", "Sessions in this folder")
    agreement, study = (child for child in ab.app.winfo_children() if isinstance(child, Dialog))
    wait_until(study, lambda: find_button(study, "Export…").instate(["!disabled"]))
    begin_blind(ab, 3)
    assert find_button(study, "Export…").instate(["disabled"])
    ab.press("Control-w")
    assert "hidden while you mark blind" in agreement.message.cget("text")
    assert agreement.message.winfo_manager()
    assert find_button(ab.app, "Open a study…").instate(["disabled"])

    ab = open_window(make_session(path.with_name("s02.capno"), seed=1))
    assert_nothing_automatic_shows(ab)
    blind_setup(ab).destroy()
    ab.press("Control-w")
    click(find_button(ab.app, "End blind marking"))
    assert find_button(ab.app, "Open a study…").instate(["!disabled"])
    assert not open_window(make_session(path.with_name("s03.capno"), seed=2)).workspace.blind


def test_another_operators_review_is_shown_only_after_ending_blind_marking(ab, user):
    begin_blind(ab, 3)
    user.answers += ["CD", None]
    click(ab.toolbar.operator)
    assert (ab.review.operator, ab.workspace.blind) == ("AB", True)
    sample = ab.listed()
    user.answers += ["CD", "Go on blind"]
    click(ab.toolbar.operator)
    assert_nothing_automatic_shows(ab)
    begin_blind(ab, 3)
    assert (ab.review.operator, ab.listed()) == ("CD", sample)
    user.answers += ["EF", "End it"]
    click(ab.toolbar.operator)
    assert (ab.review.operator, ab.workspace.blind) == ("EF", False)


def test_a_second_pass_hides_the_first_and_is_where_blind_work_goes_on(open_window, path):
    with reviewer.open_session(path) as session:
        (number,) = session.review("AB", blind=True).start_blind_sample(1, seed=1)
    mark_blind(path, {number: 0.01})
    ab = open_window(path)
    choose_menu(ab.app, "Review", "Blind marking…")
    click(find_button(blind_setup(ab), "Second pass"))
    assert (ab.workspace.breath, dict(ab.editor.state.pins)) == (number, {})
    assert_nothing_automatic_shows(ab)

    ab = open_window(path)
    assert ab.workspace.review.blind == 2
    assert (ab.workspace.breath, dict(ab.editor.state.pins)) == (number, {})

from dataclasses import replace

import pytest

import reviewer
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.quality.flags import FLAGS
from tests.session.samples import SETTINGS, make_session, nudge
from tests.ui.driving import choose_menu, click, drag, find_button, press


def menu_entry(menu, start):
    return next(
        index
        for index in range(menu.index("end") + 1)
        if menu.type(index) == "command" and menu.entrycget(index, "label").startswith(start)
    )


def test_a_good_breath_costs_one_key_and_a_rejected_one_keeps_its_reason(ab, user):
    ab.press("a", "space")
    assert FLAGS["interrupted_flow"].reason in ab.remarks.cget("text")
    user.answers += [None, "Cough"]
    ab.press("r")
    assert ab.label == "3"
    ab.press("r", "Shift-R")
    click(find_button(ab.app, "Accept"))
    assert ab.statuses()[:6] == ["accepted"] * 2 + ["rejected"] * 2 + ["accepted", "unreviewed"]
    assert ab.status.progress.cget("text") == "5 of 8 reviewed"

    ab.press("Control-z", "Control-z")
    assert (ab.label, ab.status.progress.cget("text")) == ("4", "3 of 8 reviewed")
    ab.press("Control-Shift-Z", "Up")
    assert ab.statuses()[3] == "rejected"
    assert "Rejected: Cough" in ab.remarks.cget("text")
    ab.press("Home")
    assert ab.row("vt_ml")[1:] == [ab.row("vt_ml")[0], "0.0"]


def test_rejecting_the_first_the_last_or_every_breath_breaks_nothing(ab, user):
    ab.press("Shift-R", "End", "Shift-R")
    assert ab.label == "8"
    assert ab.statuses() == ["rejected", *["unreviewed"] * 6, "rejected"]
    ab.press("Home", *["Shift-R"] * 8, "u")
    assert ab.status.progress.cget("text") == "8 of 8 reviewed"
    assert ab.status.hint.cget("text") == "No other breath is unreviewed."
    assert ab.row("vt_ml") == [f"{ab.workspace.session.automatic(8)['vt_ml']:.1f}", "", ""]
    ab.choose(ab.list.filter, "Accepted")
    ab.press("Down", "Up", "Home")
    assert (ab.listed(), ab.label) == ([], "8")
    user.answers.append("Bring it back")
    ab.press("a")
    assert ab.row("vt_ml")[2] == "0.0"


def test_the_last_whole_breath_is_listed_and_shown(ab):
    assert ab.listed() == [str(number) for number in range(1, 9)]  # eight were simulated
    last = ab.review.state(8)
    click(ab.overview.canvas, (round(ab.overview.x_of(last.start_s + 1)), 30))
    assert ab.label == "8"
    left, right = ab.plot("time").axes.get_xlim()
    assert left < last.start_s < last.end_s < right


def test_typing_in_a_note_triggers_no_shortcut_and_the_note_is_never_lost(ab, open_window, path):
    text = "a rare sniff, 2 cm up - mid exp"
    ab.press("n")
    ab.type(text)
    press(ab.notes.text, "Left", "Right", "Down", "Delete")
    assert (ab.label, set(ab.statuses()), ab.editor.tool) == ("1", {"unreviewed"}, None)
    assert ab.app.preferences.methods == []
    assert "All saved" not in ab.status.saved.cget("text")

    ab.workspace.go_to(2)  # as from another window, with the keyboard still in the note
    assert ab.review.state(1).note == text
    assert ab.notes.text.get("1.0", "end-1c") == ""
    assert "All saved" in ab.status.saved.cget("text")
    ab.type("second\na")
    assert (ab.review.state(2).note, ab.statuses()[1]) == ("second", "accepted")
    ab.press("n")
    ab.type("last words")
    ab.app.close()

    ab = open_window(path)
    assert (ab.label, ab.notes.text.get("1.0", "end-1c")) == ("3", "last words")
    ab.press("Control-z", "Control-z")  # undo reaches back past the reopening
    assert (ab.review.state(3).note, ab.statuses()[1]) == ("", "unreviewed")


def test_neither_bulk_acceptance_nor_a_filter_nor_a_new_analysis_discards_an_edit(ab, user, path):
    for number in (1, 3):
        ab.workspace.go_to(number)
        ab.app.update()
        ab.drag("time", "phase2_start", -10)
    pins = [ab.review.state(number).pins for number in (1, 3)]
    ab.choose(ab.list.filter, "Flagged")
    user.answers.append(True)
    choose_menu(ab.app, "Review", "Accept all unflagged breaths…")
    assert "5 unreviewed breaths" in user.questions[0]
    assert [state.number for state in ab.review.breaths() if state.bulk] == [2, 4, 5, 7, 8]
    assert [ab.review.state(number).pins for number in (1, 3)] == pins

    with reviewer.open_session(path) as elsewhere:
        elsewhere.reanalyze(replace(SETTINGS, delay_ms=SETTINGS.delay_ms + 20))
    ab.workspace.catch_up()
    ab.app.update()
    assert ab.label == "3"
    assert ab.handles("time")["phase2_start"].x == pytest.approx(pins[1]["phase2_start"] - 0.02)
    assert "Check again" in ab.header.status.cget("text")
    assert ab.status.progress.cget("text") == "7 of 8 reviewed, 7 to check again"
    assert "Analysed afresh. Changed gas delay from 180 to 200 ms" in ab.notes.history.get(
        "1.0", "end"
    )
    user.answers.append(None)
    ab.press("Control-z")
    assert "does not take back a new delay" in user.questions[-1]
    assert ab.review.state(2).bulk
    ab.press("c")
    assert ab.label == "4"


def test_breaths_are_split_merged_and_added_with_the_mouse(ab, user):
    first = ab.review.state(1)
    middle_s = (first.start_s + first.end_s) / 2
    ab.press("s")
    click(ab.widget, ab.point("time", middle_s))
    assert ab.listed()[:3] == ["1a", "1b", "2"]
    assert ab.review.breaths()[0].end_s == pytest.approx(middle_s, abs=ab.per_pixel("time"))
    assert ab.row("vt_ml")[0] == ""
    assert float(ab.row("vt_ml")[1]) < ab.workspace.session.automatic(1)["vt_ml"]
    ab.press("m")
    assert ab.listed()[1] == "2"
    assert float(ab.row("vt_ml")[1]) == pytest.approx(
        ab.workspace.session.automatic(1)["vt_ml"], abs=0.1
    )
    ab.press("Control-z", "Control-z")
    assert (ab.label, ab.listed()[:2]) == ("1", ["1", "2"])

    ab.drag("time", "end", -150)  # leaves a stretch of expiration that no breath has
    ab.press("i")
    drag(ab.widget, *(ab.point("time", first.end_s + offset) for offset in (-0.4, -0.2, -0.05)))
    added = ab.review.state(ab.workspace.breath)
    assert not added.has_automatic
    assert added.start_s == pytest.approx(ab.review.state(1).end_s, abs=0.01)  # a sample
    assert "starts in mid-flow" in ab.remarks.cget("text")
    ab.press("i")
    drag(ab.overview.canvas, *((round(ab.overview.x_of(time_s)), 30) for time_s in (8, 14)))
    assert "overlap" in user.errors.pop()


def test_a_span_dragged_in_the_overview_can_be_rejected(ab, user, monkeypatch):
    monkeypatch.setattr(ab.popups.menu, "tk_popup", lambda x, y: None)  # which waits, on Windows
    ends_s = (ab.review.state(2).start_s + 0.5, ab.review.state(4).end_s - 0.5)
    drag(ab.overview.canvas, *((round(ab.overview.x_of(time_s)), 30) for time_s in ends_s))
    user.answers.append("Talking")
    ab.popups.menu.invoke(menu_entry(ab.popups.menu, "Reject"))
    assert [state.reason for state in ab.review.breaths()[:5]] == ["", *["Talking"] * 3, ""]
    assert ab.status.hint.cget("text") == "Rejected 3 breaths."

    x, y = ab.label_point("time", "fowler")
    ab.drag("time", "fowler", 6)
    ab.widget.event_generate(ab.popups.button, x=x, y=y)
    ab.popups.menu.invoke(menu_entry(ab.popups.menu, "Reset Fowler"))
    assert not ab.pins


def test_the_list_filters_and_sorts_and_the_keys_follow_it(ab, user):
    ab.press("f")
    assert ab.label == "3"
    ab.press("f", "f", "Shift-F")
    assert ab.label == "6"

    ab.choose(ab.list.filter, "Unreviewed")
    ab.press("a", "Up")
    assert ab.label == "6"  # a breath does not vanish from under the operator
    ab.choose(ab.list.filter, "Unreviewed")
    assert "6" not in ab.listed()

    ab.choose(ab.list.filter, "All breaths")
    ab.press("Home")
    ab.drag("volume", "fowler", 60)
    for _ in range(2):
        click(ab.list.table, ab.list.table.middle_of(None, "vd_fowler_ml"))
    values = list(map(float, ab.column("vd_fowler_ml")))
    assert values == sorted(values, reverse=True)
    assert ab.listed()[0] == "1"  # by its corrected value
    ab.press("Down")
    assert ab.label == ab.listed()[1]

    click(ab.list.table, ab.list.table.middle_of(7, "time"))
    assert ab.label == "7"
    user.answers.append("2")
    ab.press("g")
    assert ab.label == "2"


def test_a_long_recording_lists_only_the_rows_in_view(open_window, tmp_path):
    ab = open_window(make_session(tmp_path / "long.capno", breaths=200))
    assert 10 < len(ab.listed()) < 40
    ab.press("End")
    assert ab.listed()[-1] == ab.label == "200"
    table = ab.list.table
    assert table.middle_of(200, "time")[1] + table.row_height / 2 <= table.winfo_height()
    assert 0 < ab.overview.span_s[0] < ab.review.state(200).start_s < ab.overview.span_s[1]
    ab.list.table.event_generate("<MouseWheel>", delta=120)
    assert int(ab.listed()[-1]) < 200
    ab.press("w")
    assert ab.overview.span_s == (0, ab.workspace.session.recording.duration_s)


def test_a_click_near_the_lists_edge_leaves_it_still_and_a_step_turns_its_page(
    open_window, tmp_path
):
    ab = open_window(make_session(tmp_path / "long.capno", breaths=200))
    listed, table = ab.listed(), ab.list.table
    click(table, table.middle_of(int(listed[-1]), "time"))
    ab.drag("volume", "fowler", 10)
    assert (ab.label, ab.listed()) == (listed[-1], listed)
    ab.press("Down")
    assert ab.listed()[2] == ab.label == str(int(listed[-1]) + 1)


def test_the_tooltip_of_a_row_goes_when_the_row_is_scrolled_away(ab):
    ab.choose(ab.results.group, "All measures")
    table = ab.results.table
    x, y = table.middle_of("vt_ml", "measure")
    table.event_generate("<Motion>", x=x, y=y)
    assert table.tip._tip.text.startswith("Tidal volume")
    table.event_generate("<MouseWheel>", delta=-120)
    assert table.tip._tip.text == ""


def test_a_click_on_a_button_ends_a_note_and_the_keys_are_shortcuts_again(ab):
    ab.press("n")
    ab.type("odd")
    press(ab.notes.text, "Control-s")  # out of habit, in mid-note
    ab.type(" area")
    click(find_button(ab.app, "Accept"))
    ab.type("aa")
    assert ab.statuses()[:4] == ["accepted"] * 3 + ["unreviewed"]
    assert [state.note for state in ab.review.breaths()[:3]] == ["odd area", "", ""]


def test_a_rejected_breath_shows_as_such_while_it_waits_to_be_checked(ab, user, path):
    ab.review.reject(1, "cough")
    ab.workspace.session.reanalyze(replace(SETTINGS, delay_ms=200))
    ab.workspace.notify("analysis")
    assert "Rejected" in ab.header.status.cget("text")
    user.answers.append("Bring it back")
    ab.press("a")
    assert ab.status.hint.cget("text") == "Breath 1 was rejected (cough), and now counts again."


def test_merging_asks_before_leaving_outlines_behind_and_names_what_it_drops(ab, user):
    nudge(ab.review, 1, "fit_to")
    nudge(ab.review, 1, "phase3_start")
    ab.review.set_outline(2, "Area 1", Outline("time", ((6, 0), (7, 0), (7, 30))))
    ab.workspace.notify("review")
    user.answers += [None, True]
    ab.press("m")
    assert ab.label == "1"
    ab.press("m")
    assert "outlines of breath 2" in user.questions[0]
    assert ab.status.hint.cget("text") == "Corrections that did not carry over: Fit window end."
    assert "mL of inspiration" in ab.remarks.cget("text")
    history = ab.notes.history.get("1.0", "end")
    assert history.index("Merged") < history.index("Drew") < history.index("Moved Phase III")


def test_the_list_keeps_its_length_while_remarks_come_and_go(open_window, tmp_path):
    ab = open_window(make_session(tmp_path / "s.capno", breaths=30, faults=((2, "cough"),)))
    heights = []
    for _ in range(14):
        heights.append(ab.list.table.winfo_height())
        ab.press("Down")
    assert heights[0] == heights[-1] > heights[1]
    assert set(heights[1:8]) == {heights[1]}

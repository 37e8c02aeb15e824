"""A slip of the hand does no silent harm."""

import pytest

from reviewer.analysis.breath.markers import BLIND_MARKERS
from tests.ui.driving import click, find_button, mouse
from tests.ui.hands import Operator


def test_a_wild_drag_is_flagged_at_once_and_stops_short_of_the_impossible(ab, user):
    ab.drag("volume", "fowler", round(100 / ab.per_pixel("volume")), release=False)
    assert "Outlier" in ab.header.status.cget("text")
    assert "Outlier" in ab.remarks.cget("text")
    ab.press("Escape")
    assert ab.header.status.cget("text").strip() == "Unreviewed"

    ab.drag("volume", "fit_from", 400)
    handles, vt_ml = ab.handles("volume"), ab.review.manual(1)["vt_ml"]
    assert 0.02 <= (handles["fit_to"].x - handles["fit_from"].x) / vt_ml < 0.025
    assert "too narrow" in ab.status.hint.cget("text")
    assert ab.header.status.cget("text").strip() == "Bad fit window"

    pins = ab.pins
    assert not ab.editor.move("fit_from", ab.editor.limits("fit_from")[1])  # as when typed
    assert "too narrow" in user.errors.pop()
    assert ab.pins == pins


def test_a_rejected_breath_comes_back_only_when_that_is_chosen(ab, user):
    ab.press("Shift-R", "Up")
    user.answers += [True, True, "Bring it back"]  # True is the default button
    ab.press("a", "Up")
    ab.drag("volume", "phase3_start", 20)
    assert (ab.statuses()[0], ab.pins, ab.editor.dragging) == ("rejected", {}, False)
    ab.drag("volume", "phase3_start", 20)
    assert ab.statuses()[0] == "corrected"


def test_blind_marking_goes_on_at_the_first_marker_that_was_taken_back(ab):
    markers = ab.workspace.session.automatic_result(1).markers
    ab.workspace.use_review(ab.workspace.session.review("AB", blind=True))
    ab.app.update()
    for key in BLIND_MARKERS[:4]:
        click(ab.widget, ab.point("time", markers[key]))
    assert tuple(ab.pins) == BLIND_MARKERS[:4]
    ab.press("Control-z", "Control-z")
    assert ab.editor.placing == "phase3_start"
    click(ab.widget, ab.point("time", markers["phase3_start"]))
    ab.actions.reset_markers()
    assert ab.editor.placing == "phase2_start"


def test_the_highlight_of_the_strip_moves_under_the_pointer(ab):
    strip = ab.overview
    for event in ("Enter", "Motion"):
        mouse(strip.canvas, event, (round(strip.x_of(ab.review.state(5).start_s)), 30))
    ab.press("Down")
    left = strip.x_of(ab.review.state(2).start_s)
    assert strip.canvas.coords("highlight")[0] == pytest.approx(left - 1)


@pytest.mark.parametrize("answer", ["confirm", "change", "edit"])
def test_the_last_operator_is_named_after_a_restart(start_app, path, user, answer):
    ab = Operator(start_app(assumed=True))
    ab.app.open_path(path)
    ab.press("Down")
    assert ab.whose_work.text.winfo_viewable()
    assert "Are you AB?" in ab.whose_work.text.cget("text")
    if answer == "edit":
        ab.press("a")
    else:
        user.answers += ["CD"] * (answer == "change")
        click(
            find_button(ab.whose_work, "That is me" if answer == "confirm" else "Change operator…")
        )
    assert not ab.whose_work.text.winfo_viewable()
    assert ab.review.operator == ("CD" if answer == "change" else "AB")

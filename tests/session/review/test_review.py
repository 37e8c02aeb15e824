import math
import subprocess
import sys

import numpy as np
import pytest

import reviewer
from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.planimetry.effective_time import planimeter_measures
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.errors import InputError, MarkerError
from tests.session.samples import make_session, nudge

NOTHING = dict.fromkeys(MEASURES)


def log_length(session):
    return len(list(session.audit_trail()))


def test_the_documented_script_works_and_is_there_after_reopening(path):
    with reviewer.open_session(str(path)) as session:
        automatic = session.automatic(3)
        review = session.review("AB")
        review.move(3, "phase3_start", volume_ml=240)
        manual = review.manual(3)
        review.accept(3)
        review.reject(4, reason="cough")
        review.note(4, "swallowed")
        review.undo()
    assert manual["phase3_start_ml"] == pytest.approx(240)
    assert manual["vd_fowler_ml"] != automatic["vd_fowler_ml"]
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        assert (session.automatic(3), review.manual(3)) == (automatic, manual)
        fourth = review.state(4)
        assert (fourth.status, fourth.reason, fourth.note) == ("rejected", "cough", "")
        assert review.progress() == (2, 8)


def test_importing_the_package_loads_nothing_heavy():
    code = "import reviewer, sys; print(*{'numpy', 'sqlite3', 'tkinter'} & set(sys.modules))"
    root = reviewer.__path__[0] + "/.."
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b""


def test_only_accepted_and_corrected_breaths_have_manual_values(session, review):
    review.note(1, "only a note")
    review.accept(2)
    nudge(review, 3)
    nudge(review, 4)
    review.reject(4)
    statuses = [state.status for state in review.breaths()[:4]]
    assert statuses == ["unreviewed", "accepted", "corrected", "rejected"]
    assert review.manual(1) == review.manual(4) == NOTHING
    assert review.manual(2) == session.automatic(2)
    assert {n: dict(r.measures) for n, r in review.manual_results().items()} == {
        2: review.manual(2),
        3: review.manual(3),
    }


def test_measures_that_a_pin_does_not_affect_differ_by_exactly_zero(session, review):
    nudge(review, 3, "fit_to", 0.1)
    automatic, manual = session.automatic(3), review.manual(3)
    assert manual["slope3_mmhg_per_l"] != automatic["slope3_mmhg_per_l"]
    for key in ("vt_ml", "vco2_ml", "end_tidal_pco2_mmhg", "teff_s", "vd_inflection_ml"):
        assert manual[key] == automatic[key]


@pytest.mark.parametrize("marker", MARKERS)
def test_every_marker_can_be_moved_and_reset(session, review, marker):
    time_s = nudge(review, 2, marker, -0.01)
    state = review.state(2)
    assert state.pins == {marker: time_s}
    pure = measure_breath(session.signals, state.span, state.pins).result.measures
    assert review.manual(2) == pytest.approx(pure)
    review.reset(2, marker)
    assert (review.state(2).pins, review.state(2).status) == ({}, "unreviewed")


@pytest.mark.parametrize("marker", MARKERS)
def test_a_marker_reaches_its_limits_and_is_refused_beyond_them(session, review, marker):
    for breath in (1, 8):
        earliest_s, latest_s = review.limits(breath, marker)
        assert 0 <= earliest_s < latest_s <= session.recording.duration_s
        for limit_s, beyond_s in ((earliest_s, -0.001), (latest_s, 0.001)):
            with pytest.raises(MarkerError, match=f"{earliest_s:.3f} to {latest_s:.3f} s"):
                review.move(breath, marker, time_s=limit_s + beyond_s)
            assert not review.can_undo
            review.move(breath, marker, time_s=limit_s)
            assert review.breath(breath).result.markers[marker] == limit_s
            review.undo()


def test_a_volume_beyond_the_breath_is_refused_with_the_range_in_millilitres(review):
    with pytest.raises(MarkerError, match=r"5000\.0 mL.*from \d+\.\d to \d+\.\d mL"):
        review.move(3, "fit_to", volume_ml=5000)


def test_the_ends_of_a_breath_stop_at_its_neighbours(review):
    assert review.limits(3, "start")[0] == review.state(2).end_s
    assert review.limits(3, "end")[1] == review.state(4).start_s


def test_a_move_of_zero_changes_and_logs_nothing(session, review):
    length = log_length(session)
    for marker, time_s in session.automatic_result(3).markers.items():
        review.move(3, marker, time_s=time_s)
    review.move(3, "phase3_start", volume_ml=session.automatic(3)["phase3_start_ml"])
    review.move(3, "fowler", volume_ml=session.automatic(3)["vd_fowler_ml"])
    assert (review.state(3).status, log_length(session)) == ("unreviewed", length)


def test_repeating_an_edit_logs_nothing(session, review):
    for _ in range(2):
        review.accept(1)
        review.reject(2, "cough")
        review.note(3, "odd")
        review.reset(4)
        review.clear(5)
    assert [entry.action for entry in session.audit_trail()][2:] == ["accept", "reject", "note"]


def test_a_preview_equals_the_move_and_stores_nothing(review):
    time_s = review.breath(3).result.markers["phase3_start"] + 0.04
    preview = review.preview(3, "phase3_start", time_s)
    assert not review.can_undo
    review.move(3, "phase3_start", time_s=time_s)
    assert preview.result.measures == review.manual(3)


def test_rejecting_and_bulk_actions_keep_corrections(review):
    nudge(review, 3)
    manual = review.manual(3)
    review.accept_unflagged()
    assert review.manual(3) == manual
    review.reject_span(0, 1000, "mask off")
    assert review.manual_results() == {}
    assert review.progress() == (8, 8)
    review.accept(3)
    assert (review.manual(3), review.state(3).reason) == (manual, "")


def test_moving_a_marker_of_a_rejected_breath_makes_it_corrected(review):
    review.reject(3, "cough")
    nudge(review, 3)
    assert (review.state(3).status, review.state(3).reason) == ("corrected", "")
    review.undo()
    assert (review.state(3).status, review.state(3).reason) == ("rejected", "cough")


def test_accepting_the_unflagged_is_one_bulk_entry_that_one_undo_takes_back(tmp_path):
    path = make_session(tmp_path / "s.capno", faults=((4, "leak"),))
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        review.reject(1)
        good = tuple(n for n in range(2, 9) if not session.automatic_result(n).flags)
        assert 4 not in good
        assert review.accept_unflagged() == len(good) > 3
        entry = list(session.audit_trail())[-1]
        assert (entry.bulk, entry.breaths) == (True, good)
        assert all(review.state(n).bulk for n in good)
        assert [review.state(n).status for n in (1, 4)] == ["rejected", "unreviewed"]
        review.accept(good[0])
        assert not review.state(good[0]).bulk
        review.undo()
        review.undo()
        assert review.progress() == (1, 8)


def test_a_span_rejects_just_the_breaths_that_it_touches(review):
    assert review.reject_span(review.state(2).end_s - 0.01, review.state(5).start_s) == 3
    assert [s.number for s in review.breaths() if s.status == "rejected"] == [2, 3, 4]


def test_undo_and_redo_go_all_the_way_after_reopening(path):
    snapshots = []
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        for count in range(30):
            snapshots.append(list(review.breaths()))
            review.note(count % 8 + 1, f"note {count}")
        snapshots.append(list(review.breaths()))
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        for snapshot in reversed(snapshots[:-1]):
            assert review.undo().action == "undo"
            assert review.breaths() == snapshot
        assert review.undo() is None
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        for snapshot in snapshots[1:]:
            review.redo()
            assert review.breaths() == snapshot
        assert review.redo() is None
        assert log_length(session) == 2 + 3 * 30


def test_a_new_edit_ends_what_could_be_redone(review):
    review.accept(1)
    review.undo()
    assert review.can_redo
    review.accept(2)
    assert not review.can_redo


def test_the_history_says_who_did_what_from_where_to_where(session, review):
    before_s = session.automatic_result(3).markers["phase3_start"]
    review.move(3, "phase3_start", volume_ml=240)
    after_s = review.state(3).pins["phase3_start"]
    review.accept(4)
    review.undo()
    assert review.undo().breath == 3
    move, undo = review.history(3)
    assert (move.operator, move.marker, move.label) == ("AB", "phase3_start", "3")
    assert (move.before, move.after) == (before_s, after_s) == (undo.after, undo.before)
    assert move.description.endswith(" mL to 240.0 mL")
    assert move.time.tzinfo is not None
    assert undo.description == f"Undid: {move.description}"


def test_operators_have_layers_of_their_own_whatever_the_letter_case(session, review):
    nudge(review, 3)
    other = session.review("CD")
    assert other.state(3).status == "unreviewed"
    assert other.undo() is None
    other.reject(3)
    again = session.review(" ab ")
    assert (again.operator, again.state(3).status) == ("AB", "corrected")
    session.review("EF").state(1)
    assert session.operators() == ["AB", "CD"]


def test_any_text_survives_in_a_note(path):
    text = "=1+1 \0 '; DROP TABLE log; --\n\N{CJK UNIFIED IDEOGRAPH-54B3} \U0001f637"
    with reviewer.open_session(path) as session:
        session.review("\u00c5\u00d8").note(1, text)
        session.review("\u00c5\u00d8").note(2, "\ud83d\ude37 \ud83d")
    with reviewer.open_session(path) as session:
        notes = [state.note for state in session.review("\u00e5\u00f8").breaths()[:2]]
    assert notes == [text, "\U0001f637 \ufffd"]


def test_outlines_are_stored_edited_and_undone(session, review):
    first = Outline("time", ((1.0, 0.0), (2.0, 0.0), (2.0, 30.0)))
    second = Outline("time", ((1.0, 0.0), (2.5, 0.0), (2.0, 30.0)))
    assert review.planimeter(2) is None
    for outline in (first, second, None):
        review.set_outline(2, "area_a", outline)
    assert review.outlined() == []
    review.undo()
    with reviewer.open_session(session.path) as reopened:
        again = reopened.review("AB")
        assert again.outlines(2) == {"area_a": second}
        assert again.planimeter(2) == planimeter_measures({"area_a": second})
        assert (again.outlined(), again.state(2).status) == ([2], "unreviewed")


def test_without_flow_markers_move_by_time_only(tmp_path):
    with reviewer.open_session(make_session(tmp_path / "s.capno", flow=False)) as session:
        review = session.review("AB")
        with pytest.raises(MarkerError, match="no flow"):
            review.move(2, "phase3_start", volume_ml=240)
        with pytest.raises(MarkerError, match="needs flow"):
            review.move(2, "fowler", time_s=5)
        nudge(review, 2)
        longer_s = review.manual(2)["phase2_duration_s"] - session.automatic(2)["phase2_duration_s"]
        assert longer_s == pytest.approx(0.05)
        assert review.manual(2)["vt_ml"] is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s, r: s.automatic(0), "breaths 1 to 8"),
        (lambda s, r: s.automatic(-1), "breaths 1 to 8"),
        (lambda s, r: s.automatic(9), "breaths 1 to 8"),
        (lambda s, r: s.automatic("3"), "whole number"),
        (lambda s, r: s.review(" "), "initials"),
        (lambda s, r: s.review(None), "needs text"),
        (lambda s, r: r.accept(99), "no breath 99"),
        (lambda s, r: r.accept(2.5), "whole number"),
        (lambda s, r: r.note(1, None), "needs text"),
        (lambda s, r: r.move(1, "phase4", time_s=1), "phase3_start"),
        (lambda s, r: r.move(1, "fit_to"), "one of volume_ml and time_s"),
        (lambda s, r: r.move(1, "fit_to", time_s=1, volume_ml=1), "one of"),
        (lambda s, r: r.move(1, "fit_to", time_s=math.nan), "needs a number"),
        (lambda s, r: r.move(1, "fit_to", volume_ml=math.inf), "needs a number"),
        (lambda s, r: r.move(1, "fit_to", volume_ml="300"), "needs a number"),
        (lambda s, r: r.reset(1, "nose"), "no marker"),
        (lambda s, r: r.reject_span(5, 1), "after the start"),
        (lambda s, r: r.split(1, 1e9), "not inside"),
        (lambda s, r: r.merge(8), "is the last"),
        (lambda s, r: r.add(1e6, 2e6), "recorded signals"),
        (lambda s, r: r.start_blind_sample(3, 1), "blind=True"),
    ],
)
def test_bad_input_is_refused_in_words_and_logs_nothing(session, review, call, message):
    with pytest.raises(InputError, match=message):
        call(session, review)
    assert log_length(session) == 2
    review.accept(1)


def test_numpy_numbers_are_as_good_as_plain_ones(review):
    review.move(np.int64(3), "phase3_start", volume_ml=np.float32(240))
    assert review.manual(np.int32(3))["phase3_start_ml"] == pytest.approx(240)

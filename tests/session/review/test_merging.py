import shutil
from dataclasses import replace

import pytest

import reviewer
from reviewer.errors import SessionError
from reviewer.session.details import Details
from tests.session.samples import SETTINGS, make_session, nudge


@pytest.fixture
def copy(session, review, tmp_path):
    review.accept(1)
    with reviewer.open_session(shutil.copy(session.path, tmp_path / "copy.capno")) as opened:
        yield opened


def test_a_merge_brings_the_other_operators_work_and_leaves_the_copy_alone(session, review, copy):
    theirs = copy.review("CD")
    nudge(theirs, 3)
    theirs.reject(4, "cough")
    theirs.undo()
    copy.review("CD", blind=True).start_blind_sample(3, 1)
    nudge(review, 3, by_s=0.1)
    ours, before = list(review.breaths()), copy.path.read_bytes()
    report = session.merge_from(copy.path, "AB")
    assert (report.edits, report.operators, report.conflicts) == (4, ("CD",), 0)
    assert review.breaths() == ours
    assert session.review("CD").breaths() == theirs.breaths()
    assert session.review("CD").manual(3) == theirs.manual(3)
    assert session.review("CD").redo().description == "Redid: Rejected: cough"
    assert len(session.review("CD", blind=True).blind_sample()) == 3
    assert copy.path.read_bytes() == before


def test_merging_again_or_back_and_forth_adds_nothing(session, review, copy):
    copy.review("CD").accept(2)
    review.accept(3)
    session.merge_from(copy.path)
    copy.merge_from(session.path)
    before = session.path.read_bytes(), copy.path.read_bytes()
    assert session.merge_from(copy.path).edits == copy.merge_from(session.path).edits == 0
    assert session.merge_from(session.path).edits == 0
    assert (session.path.read_bytes(), copy.path.read_bytes()) == before


def test_pins_from_a_copy_with_another_delay_stay_on_their_features(session, copy):
    copy.reanalyze(replace(SETTINGS, delay_ms=SETTINGS.delay_ms + 40), "CD")
    copy.set_details(Details(subject="S9"), "CD")
    pin_s = nudge(copy.review("CD"), 3)
    report = session.merge_from(copy.path)
    assert report.other_analysis
    assert report.other_details
    with reviewer.open_session(session.path) as reopened:
        state = reopened.review("CD").state(3)
        assert state.pins["phase3_start"] == pytest.approx(pin_s + 0.04)
        assert state.recheck
        assert (reopened.settings, reopened.details) == (SETTINGS, Details())
        assert [record.settings.delay_ms for record in reopened.analyses()] == [220, 180]
        assert not reopened.review("AB").state(1).recheck


def test_one_operator_in_both_copies_loses_nothing_and_both_copies_agree(session, review, copy):
    theirs = copy.review("AB")
    nudge(review, 3, by_s=0.1)
    start_s = nudge(review, 3, "start", 0.01)
    later_s = nudge(theirs, 3, by_s=0.02)
    theirs.note(3, "from the copy")
    theirs.accept(5)
    assert session.merge_from(copy.path).conflicts == 1
    state = review.state(3)
    assert state.pins == {"start": start_s, "phase3_start": later_s}
    assert (state.note, state.recheck, review.state(5).recheck) == ("from the copy", True, False)
    review.accept(3)
    assert not review.state(3).recheck
    copy.merge_from(session.path)
    assert theirs.breaths() == review.breaths()


def test_pins_that_cross_after_a_merge_leave_the_later_one(session, review, copy):
    markers = session.automatic_result(3).markers
    middle_s = (markers["fit_from"] + markers["fit_to"]) / 2
    review.move(3, "fit_from", time_s=middle_s + 0.01)
    copy.review("AB").move(3, "fit_to", time_s=middle_s - 0.01)
    session.merge_from(copy.path)
    assert (review.state(3).pins, review.state(3).recheck) == ({"fit_to": middle_s - 0.01}, True)
    assert review.manual(3)["vt_ml"] > 0


def test_breaths_that_overlap_after_a_merge_are_marked_until_one_is_rejected(session, review, copy):
    ours = review.merge(3)
    copy.review("AB").merge(4)
    session.merge_from(copy.path)
    marked = [state.number for state in review.breaths() if state.recheck]
    assert marked == [ours, ours + 1]
    review.reject(ours + 1)
    assert not any(state.recheck for state in review.breaths())


def test_edits_after_a_merge_count_even_if_the_other_clock_was_ahead(
    session, review, copy, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr("time.time_ns", lambda: 4_000_000_000 * 10**9)
        copy.review("AB").note(2, "from the future")
    session.merge_from(copy.path)
    review.note(2, "really the last")
    with reviewer.open_session(session.path) as reopened:
        assert reopened.review("AB").state(2).note == "really the last"


def test_a_second_import_of_the_recording_merges_and_another_recording_does_not(session, tmp_path):
    with reviewer.open_session(make_session(tmp_path / "again.capno")) as again:
        again.review("CD").accept(2)
    session.merge_from(tmp_path / "again.capno")
    state = session.review("CD").state(2)
    assert (state.status, state.recheck) == ("accepted", False)
    with pytest.raises(SessionError, match=r"other\.capno holds other signals"):
        session.merge_from(make_session(tmp_path / "other.capno", seed=1))


def test_edits_to_breaths_that_the_other_copy_joined_are_named_and_the_result_marked(
    session, review, copy
):
    joined = review.merge(3)
    first, second = review.split(joined, review.state(joined).start_s + 1)
    theirs = copy.review("AB")
    theirs.reject(3, "cough")
    theirs.accept(4)
    theirs.undo()
    theirs.accept(6)
    report = session.merge_from(copy.path, "AB")
    assert report.set_aside == ("Rejected: cough (breath 3)",)
    assert [state.number for state in review.breaths() if state.recheck] == [first, second]
    assert "Rejected: cough" in review.history(first)[-1].description
    review.accept(first)
    assert not review.state(first).recheck

from dataclasses import replace

import numpy as np
import pytest

import reviewer
from reviewer.analysis.methods.calculate import measure_breath, measure_spans
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.settings import BloodGas
from reviewer.analysis.spans import Span
from reviewer.errors import CancelledError, MarkerError
from reviewer.session.create import create_session
from reviewer.session.storage.analysis import NOT_STORED
from reviewer.simulation.lung import LUNGS
from tests.session.samples import SETTINGS, analysed, make_session, nudge

LATER = replace(SETTINGS, delay_ms=SETTINGS.delay_ms + 30)


@pytest.fixture
def find_instead(session, monkeypatch):
    """Analyse afresh as if the detector had found these spans."""

    def reanalyze(spans):
        table = measure_spans(session.signals, spans)
        analysis = replace(analysed()[1], settings=LATER, breaths=table)
        monkeypatch.setattr("reviewer.analysis.pipeline.analyze", lambda *_: analysis)
        session.reanalyze(LATER, "AB")

    return reanalyze


def spans_of(review):
    return [state.span for state in review.breaths()]


def test_gas_pins_and_outlines_move_with_the_delay_and_flow_pins_stay(session, review):
    gas_s, flow_s = nudge(review, 3), nudge(review, 3, "start", 0.02)
    review.set_outline(3, "gas", Outline("time", ((gas_s, 30.0),)))
    review.set_outline(3, "flow", Outline("flow", ((flow_s, 0.0),)))
    pco2_before = session.signals.pco2(round(gas_s * 100), round(gas_s * 100) + 1)
    session.reanalyze(LATER, "AB")
    pins = review.state(3).pins
    assert pins == pytest.approx({"start": flow_s, "phase3_start": gas_s - 0.03})
    sample = round(pins["phase3_start"] * 100)
    assert session.signals.pco2(sample, sample + 1) == pytest.approx(pco2_before)
    assert review.outlines(3)["gas"].points[0] == pytest.approx((gas_s - 0.03, 30))
    assert review.outlines(3)["flow"].points[0] == (flow_s, 0)


def test_without_flow_the_whole_breath_moves_with_the_delay(tmp_path):
    with reviewer.open_session(make_session(tmp_path / "s.capno", flow=False)) as session:
        review = session.review("AB")
        end_s = nudge(review, 3, "end", -0.1)
        before_ms = session.alignment.delay_ms
        session.reanalyze(LATER)
        change_s = (session.alignment.delay_ms - before_ms) / 1000
        assert review.state(3).end_s == pytest.approx(end_s - change_s)


def test_reviewed_breaths_are_to_be_checked_again_until_they_are(session, review):
    review.accept(1)
    nudge(review, 2)
    review.reject(3)
    review.note(4, "only a note")
    session.reanalyze(LATER, "AB")
    assert [state.number for state in review.breaths() if state.recheck] == [1, 2, 3]
    assert review.manual(1) == session.automatic(1)
    review.accept(1)
    review.note(2, "a note is no check")
    assert [state.number for state in review.breaths() if state.recheck] == [2, 3]


def test_a_blood_gas_changes_results_and_asks_for_no_check(session, review):
    nudge(review, 2)
    session.reanalyze(replace(SETTINGS, blood_gases=(BloodGas(pco2_mmhg=45),)), "AB")
    assert review.manual(2)["arterial_pco2_mmhg"] == 45
    assert not review.state(2).recheck


def test_a_weight_asks_for_no_check_where_the_delay_would_now_be_found_otherwise(
    session, review, monkeypatch
):
    review.accept(2)
    first = analysed()[1]
    moved = replace(first.alignment, delay_ms=first.alignment.delay_ms + 0.001)
    monkeypatch.setattr(
        "reviewer.analysis.pipeline.analyze",
        lambda _, settings, __: replace(first, settings=settings, alignment=moved),
    )
    session.reanalyze(replace(session.settings, weight_kg=70))
    assert not review.state(2).recheck
    session.reanalyze(session.settings)
    assert review.state(2).recheck


def test_the_earlier_analysis_stays_in_the_file(session):
    earlier = session.table().measures["vd_fowler_ml"]
    session.reanalyze(LATER, "AB")
    with reviewer.open_session(session.path) as reopened:
        first, second = reopened.analyses()
        assert (first.settings, second.settings, second.operator) == (SETTINGS, LATER, "AB")
        np.testing.assert_array_equal(reopened.table(first.id).measures["vd_fowler_ml"], earlier)
        assert (reopened.table().measures["vd_fowler_ml"] < earlier).all()
        assert "gas delay from 180 to 210 ms" in list(reopened.audit_trail())[-1].description


def test_edits_made_under_an_earlier_analysis_can_still_be_undone(session, review):
    first_s = nudge(review, 3)
    nudge(review, 3)
    session.reanalyze(LATER, "AB")
    review.undo()
    assert review.state(3).pins["phase3_start"] == pytest.approx(first_s - 0.03)


def test_a_pin_pushed_out_of_its_breath_waits_at_the_edge_and_returns(session, review):
    start_s = review.state(3).start_s
    review.move(3, "phase2_start", time_s=start_s + 0.01)
    before = review.state(3), review.manual(3)
    session.reanalyze(LATER, "AB")
    assert review.state(3).pins == {"phase2_start": start_s}
    assert review.manual(3)["phase2_start_ml"] == pytest.approx(0, abs=1e-6)
    session.reanalyze(SETTINGS, "AB")
    assert (review.state(3), review.manual(3)) == before


def test_reviews_follow_their_breaths_when_the_numbers_change(review, find_instead):
    pin_s = nudge(review, 5)
    review.reject(6, "cough")
    find_instead(spans_of(review)[2:])
    assert review.state(3).pins == {"phase3_start": pin_s}
    assert review.state(4).reason == "cough"
    assert review.progress() == (2, 6)
    assert [entry.action for entry in review.history(3)] == ["move"]


def test_a_reviewed_breath_that_is_no_longer_found_lives_on(session, review, find_instead):
    nudge(review, 3)
    manual, spans = review.manual(3), spans_of(review)
    blind = session.review("CD", blind=True)
    blind.start_blind_sample(8, 1)
    find_instead(spans[:2] + spans[4:])
    assert [state.label for state in review.breaths()] == ["1", "2", "2a", "3", "4", "5", "6"]
    kept = review.breaths()[2]
    assert (kept.status, kept.has_automatic, kept.recheck) == ("corrected", False, True)
    assert review.manual(kept.number) == pytest.approx(manual)
    assert len(blind.blind_sample()) == 8
    review.note(kept.number, "missed")
    find_instead(spans)
    assert (review.state(3).note, review.manual(3)) == ("missed", manual)


def test_two_reviewed_breaths_that_become_one_both_live_on(review, find_instead):
    review.accept(3)
    review.reject(4)
    spans = spans_of(review)
    find_instead([*spans[:2], Span(spans[2].start_s, spans[3].end_s), *spans[4:]])
    assert spans_of(review) == spans
    assert [(s.label, s.status) for s in review.breaths()[2:4]] == [
        ("3a", "accepted"),
        ("3b", "rejected"),
    ]


def test_an_operators_breaths_outlast_a_new_analysis(session, review):
    review.merge(2)
    spans = spans_of(review)
    session.reanalyze(LATER, "AB")
    assert spans_of(review) == spans
    assert [state.label for state in review.breaths() if state.recheck] == ["2a"]


def test_a_breath_whose_gas_is_now_past_the_recording_says_so_and_stops_nothing(session, review):
    for number in (1, 8):
        nudge(review, number, "start", 0.01)
    room_s = session.recording.duration_s - review.state(8).end_s
    session.reanalyze(replace(SETTINGS, delay_ms=1000 * room_s + 200), "AB")
    first, last = review.manual_results().values()
    assert first.measures["vt_ml"] > 0
    assert "no unbroken data" in last.missing["vt_ml"]
    number = review.numbers()[-1]
    assert review.manual_result(number) == last
    with pytest.raises(MarkerError):
        review.breath(number)
    review.reject(number)


def test_a_cancelled_analysis_changes_nothing(session):
    def cancel(done, activity):
        if done >= 0.95:
            raise CancelledError

    before = session.path.read_bytes()
    with pytest.raises(CancelledError):
        session.reanalyze(LATER, "AB", cancel)
    assert (session.settings, session.path.read_bytes()) == (SETTINGS, before)


@pytest.fixture
def older(tmp_path):
    """A session from a version that lacked one measure, and had one that is gone."""
    recording, analysis = analysed()
    measures = dict(analysis.breaths.measures)
    measures["since_dropped_ml"] = measures.pop("teff_s")
    table = replace(analysis.breaths, measures=measures)
    create_session(tmp_path / "old.capno", recording, replace(analysis, breaths=table))
    with reviewer.open_session(tmp_path / "old.capno") as session:
        yield session


def test_another_computers_rounding_neither_passes_for_a_correction_nor_blanks_one(tmp_path):
    recording, analysis = analysed()
    measures = {**analysis.breaths.measures}
    for key in ("vd_fowler_ml", "vt_ml"):
        measures[key] = measures[key] + 0.1
    table = replace(analysis.breaths, measures=measures)
    create_session(tmp_path / "s.capno", recording, replace(analysis, breaths=table))
    with reviewer.open_session(tmp_path / "s.capno") as session:
        review = session.review("AB")
        review.move(3, "fowler", volume_ml=170)
        assert review.manual(3)["vd_fowler_ml"] == pytest.approx(170)
        assert review.manual(3)["vt_ml"] == session.automatic(3)["vt_ml"]


@pytest.mark.parametrize("lung", LUNGS)
def test_the_running_version_reproduces_what_it_stored(tmp_path, lung):
    path = make_session(tmp_path / "s.capno", lung=lung, faults=((2, "shallow"), (4, "leak")))
    with reviewer.open_session(path) as session:
        for number in range(1, session.breath_count + 1):
            stored = session.automatic_result(number)
            again = measure_breath(session.signals, stored.span).result
            assert again.measures == pytest.approx(stored.measures)


def test_a_measure_added_since_is_missing_with_a_reason(older):
    result = older.automatic_result(1)
    assert (result.measures["teff_s"], result.missing["teff_s"]) == (None, NOT_STORED)
    assert "since_dropped_ml" not in result.measures
    nudge(older.review("AB"), 1, "end_tidal", -0.2)
    assert older.review("AB").manual_result(1).missing["teff_s"] == NOT_STORED

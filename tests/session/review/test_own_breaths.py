from dataclasses import replace

import numpy as np
import pytest

import reviewer
from reviewer.analysis.detect.manual_ends import warnings_about_ends
from reviewer.errors import InputError, MarkerError
from reviewer.session.create import create_session
from tests.session.samples import analysed, nudge


def labels(review):
    return " ".join(state.label for state in review.breaths())


def middle_s(state):
    return (state.start_s + state.end_s) / 2


def test_a_split_makes_two_breaths_that_share_the_volume(session, review):
    pin_s = nudge(review, 3, "phase2_start", 0.01)
    review.note(3, "two in one")
    assert review.split(3, middle_s(review.state(3))) == (9, 10)
    assert labels(review) == "1 2 3a 3b 4 5 6 7 8"
    first, second = review.state(9), review.state(10)
    assert (first.status, first.has_automatic, first.note) == ("corrected", False, "two in one")
    assert (first.pins, second.pins) == ({"phase2_start": pin_s}, {})
    both_ml = review.manual(9)["vt_ml"] + review.manual(10)["vt_ml"]
    assert both_ml == pytest.approx(session.automatic(3)["vt_ml"], rel=1e-3)
    assert list(review.manual_results()) == [9, 10]
    assert review.manual_results()[9].measures == review.manual(9)
    assert review.progress() == (2, 9)
    with pytest.raises(InputError, match="replaced by breath 3"):
        review.accept(3)


def test_undoing_a_split_brings_back_the_breath_with_its_work(review):
    nudge(review, 3, "fit_to")
    before = list(review.breaths())
    review.split(3, middle_s(review.state(3)))
    assert review.undo().breath == 3
    assert review.breaths() == before
    assert review.redo().breath == 9


def test_a_merge_runs_from_the_first_start_to_the_second_end(review):
    first, second = review.state(4), review.state(5)
    upstroke_s = nudge(review, 4, "phase2_start", 0.01)
    nudge(review, 4, "end_tidal", -0.2)
    merged = review.state(review.merge(4))
    assert labels(review) == "1 2 3 4a 6 7 8"
    assert (merged.start_s, merged.end_s) == (first.start_s, second.end_s)
    assert merged.pins == {"phase2_start": upstroke_s}


def test_merging_the_parts_of_a_split_gives_the_automatic_values_back(session, review):
    first, _ = review.split(3, middle_s(review.state(3)))
    assert review.manual(review.merge(first)) == pytest.approx(session.automatic(3))


def test_a_breath_is_added_only_where_there_is_room(review):
    third = review.state(3)
    with pytest.raises(InputError, match="overlap breath 3"):
        review.add(middle_s(third), third.end_s)
    review.move(3, "end", time_s=third.end_s - 0.5)
    added = review.add(third.end_s - 0.4, third.end_s)
    assert labels(review) == "1 2 3 3a 4 5 6 7 8"
    assert review.manual(added)["te_s"] == pytest.approx(0.4)
    assert review.limits(3, "end")[1] == third.end_s - 0.4
    assert not any(state.recheck for state in review.breaths())
    for unpin in (review.reset, review.clear):
        with pytest.raises(MarkerError, match="overlap its neighbour"):
            unpin(3)
    assert review.undo().breath == 3


def test_own_breaths_keep_their_numbers_which_no_two_operators_share(session, review):
    other = session.review("CD")
    assert review.split(5, middle_s(review.state(5))) == (9, 10)
    assert other.merge(1) == 11
    review.undo()
    assert review.merge(2) == 12
    with reviewer.open_session(session.path) as reopened:
        assert list(reopened.review("AB").numbers()) == [1, 12, 4, 5, 6, 7, 8]
        assert list(reopened.review("CD").numbers()) == [11, 3, 4, 5, 6, 7, 8]
        assert reopened.breath_count == 8


def test_breaths_are_found_by_time(review):
    merged = review.merge(2)
    fourth = review.state(4)
    assert [review.breath_at(at) for at in (-5, fourth.start_s - 0.01, 1e9)] == [1, 4, 8]
    between = review.between(review.state(1).end_s, fourth.start_s + 0.01)
    assert [state.number for state in between] == [merged, 4]
    assert (review.index(4), review.exists(2), review.exists(merged)) == (2, False, True)


def test_what_was_rejected_stays_so_when_it_is_split_or_merged(review):
    review.reject(4, "cough")
    review.reject(6, "leak")
    made = review.merge(3), *review.split(6, review.state(6).start_s + 1)
    assert [(review.state(n).status, review.state(n).reason) for n in made] == [
        ("rejected", reason) for reason in ("cough", "leak", "leak")
    ]
    review.accept(made[1])
    assert (review.state(made[1]).status, review.state(made[1]).reason) == ("corrected", "")


@pytest.mark.parametrize(("early_s", "late_s"), [(0.4, 0.5), (-0.5, -0.6), (0, 0), (1.0, -0.3)])
@pytest.mark.parametrize("lung", ["healthy", "copd", "ventilated"])
def test_a_roughly_marked_breath_is_found_from_onset_to_onset(tmp_path, lung, early_s, late_s):
    recording, analysis = analysed(lung)
    missed, kept = analysis.breaths.result(2), np.array([0, 1, 3, 4, 5, 6, 7])
    table = analysis.breaths
    without = replace(
        table,
        inspiration_start_s=table.inspiration_start_s[kept],
        markers={key: times[kept] for key, times in table.markers.items()},
        measures={key: values[kept] for key, values in table.measures.items()},
        missing=[table.missing[row] for row in kept],
        flags=[table.flags[row] for row in kept],
    )
    create_session(tmp_path / "s.capno", recording, replace(analysis, breaths=without))
    with reviewer.open_session(tmp_path / "s.capno") as session:
        review, span = session.review("AB"), missed.span
        number = review.add(*review.missed_expiration(span.start_s - early_s, span.end_s + late_s))
        for key in ("vt_ml", "vd_fowler_ml", "te_s", "alveolar_pco2_effective_mmhg"):
            assert review.manual(number)[key] == pytest.approx(missed.measures[key], rel=0.005)
        assert warnings_about_ends(review.breath(number).curves) == []

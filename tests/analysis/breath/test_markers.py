import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reviewer.analysis.breath.markers import MARKERS, marker_limits
from reviewer.analysis.detect.manual_breaths import data_room, merge_spans, new_span, split_span
from reviewer.analysis.methods.calculate import measure_breath, measure_spans
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.errors import MarkerError
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

RECORDING = simulate(LUNGS["copd"], breaths=6, instrument=LAB).recording
ANALYSIS = analyze(RECORDING)
SIGNALS = Signals(RECORDING, ANALYSIS.settings, ANALYSIS.alignment)
SPANS = [ANALYSIS.breaths.result(index).span for index in range(6)]
AUTOMATIC = measure_breath(SIGNALS, SPANS[2])


def volume(breath, key):
    return breath.curves.position_at(breath.result.markers[key])


def pinned(**volumes_ml):
    pins = {key: AUTOMATIC.curves.time_at(ml) for key, ml in volumes_ml.items()}
    return measure_breath(SIGNALS, SPANS[2], pins)


def test_a_breath_alone_gets_exactly_the_numbers_that_it_has_in_the_batch():
    for index, span in enumerate(SPANS):
        assert (
            measure_breath(SIGNALS, span).result.measures == ANALYSIS.breaths.result(index).measures
        )


def test_pins_of_one_breath_leave_the_rest_of_its_batch_alone():
    moved = pinned(phase3_start=300)
    table = measure_spans(SIGNALS, SPANS[1:3], [{}, moved.pins])
    assert table.result(0).measures == ANALYSIS.breaths.result(1).measures
    assert table.result(1).measures == moved.result.measures


@pytest.mark.parametrize("key", MARKERS)
def test_a_move_of_zero_changes_nothing(key):
    again = measure_breath(SIGNALS, SPANS[2], {key: AUTOMATIC.result.markers[key]})
    found, expected = (np.array([*b.result.measures.values()], float) for b in (again, AUTOMATIC))
    assert found == pytest.approx(expected, rel=1e-8, nan_ok=True)


def test_phase_three_carries_an_unpinned_fit_window_in_proportion():
    moved = pinned(phase3_start=320)
    vt_ml = AUTOMATIC.result.measures["vt_ml"]
    assert moved.result.measures["phase3_start_ml"] == pytest.approx(320)
    for key in ("fit_from", "fit_to"):
        share = (vt_ml - volume(AUTOMATIC, key)) / (vt_ml - volume(AUTOMATIC, "phase3_start"))
        assert volume(moved, key) == pytest.approx(vt_ml - share * (vt_ml - 320))


def test_a_pinned_fit_window_stays_when_phase_three_moves():
    window = {"fit_from": 350, "fit_to": 450}
    slopes = [
        pinned(**window, **more).result.measures["slope3_mmhg_per_l"]
        for more in ({}, {"phase3_start": 320})
    ]
    assert slopes[0] == slopes[1]


def test_phase_three_follows_the_inflection_along_the_two_lines():
    moved = pinned(inflection=190)
    meeting = np.array([moved.result.measures["phase3_start_ml"]])
    assert meeting > AUTOMATIC.result.measures["phase3_start_ml"] + 5
    assert moved.curves.phase2_line.at(meeting) == pytest.approx(
        moved.curves.plateau_line.at(meeting)
    )


def test_an_edge_pinned_past_the_other_takes_the_window_along():
    moved = pinned(fit_from=volume(AUTOMATIC, "fit_to") + 10)
    assert volume(moved, "fit_to") > volume(moved, "fit_from")
    assert moved.result.measures["slope3_mmhg_per_l"] > 0


def test_limits_stop_at_the_neighbours_but_in_blind_marking_only_at_pins():
    markers = AUTOMATIC.result.markers
    assert marker_limits(AUTOMATIC, "phase3_start") == pytest.approx(
        (markers["inflection"], markers["end_tidal"]), abs=0.003
    )
    assert marker_limits(AUTOMATIC, "phase3_start", blind=True) == pytest.approx(
        (markers["start"], markers["end"]), abs=0.003
    )


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ({"phase2_start": 1.0, "inflection": 0.9}, "Phase II start .* before Inflection"),
        ({"fowler": 9.0}, "before End of expiration"),
        ({"fit_to": np.nan}, "needs a number"),
        ({"knee": 1.0}, "no marker 'knee'"),
        ({"start": -20.0}, "no unbroken data"),
    ],
)
def test_impossible_pins_are_refused_by_name(pins, message):
    with pytest.raises(MarkerError, match=message):
        measure_breath(SIGNALS, SPANS[2], {k: SPANS[2].start_s + s for k, s in pins.items()})


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from(list(MARKERS)), st.floats(0, 1)), max_size=5), st.booleans()
)
def test_any_moves_within_the_limits_keep_markers_inside_and_explain_what_is_missing(moves, blind):
    breath, room_s = AUTOMATIC, (SPANS[1].end_s, SPANS[3].start_s)
    for key, share in moves:
        low, high = marker_limits(breath, key, room_s=room_s, blind=blind)
        if low <= high:
            time_s = min(low + share * (high - low), high)
            breath = measure_breath(SIGNALS, SPANS[2], {**breath.pins, key: time_s})
    result = breath.result
    assert {key: result.markers[key] for key in breath.pins} == breath.pins
    placed = [time_s for time_s in result.markers.values() if time_s is not None]
    assert (min(placed), max(placed)) == (result.markers["start"], result.markers["end"])
    assert set(result.missing) == {key for key, value in result.measures.items() if value is None}


def test_splitting_in_the_inspiration_undoes_a_merge():
    merged = merge_spans(SPANS[1], SPANS[2])
    first, second = split_span(SIGNALS, merged, (SPANS[1].end_s + SPANS[2].start_s) / 2)
    assert (first.end_s, second.start_s) == pytest.approx(
        (SPANS[1].end_s, SPANS[2].start_s), abs=0.03
    )
    assert second.inspiration_start_s == first.end_s


def test_new_breaths_and_moved_ends_stay_within_the_data():
    assert new_span(SIGNALS, 5, 7, previous_end_s=4) == Span(5, 7, 4)
    with pytest.raises(MarkerError, match="no unbroken data"):
        new_span(SIGNALS, 20, 200)
    with pytest.raises(MarkerError, match="too short"):
        new_span(SIGNALS, 5, 5.01)
    last_gas_s = RECORDING.duration_s - ANALYSIS.alignment.delay_ms / 1000
    assert data_room(SIGNALS, SPANS[5], -np.inf, np.inf) == pytest.approx(
        (0, last_gas_s), abs=0.011
    )

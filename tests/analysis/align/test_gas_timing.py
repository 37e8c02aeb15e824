"""The delay, the re-inspired volume and the analyser's response, against what was simulated."""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.align.rig import fit_rig
from reviewer.analysis.pipeline import align, analyze, downstrokes_for_the_rig
from reviewer.analysis.response import Response
from reviewer.analysis.settings import DelayFit, Settings
from reviewer.errors import InputError
from reviewer.recording.model import Gas
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate


def behind_a_filter(lung, volume_ml, **changes):
    return replace(LUNGS[lung], reinspired_ml=volume_ml, reinspired_spread=0.4, **changes)


def record(lung="healthy", breaths=30, seed=0, **instrument):
    lung = LUNGS.get(lung, lung)
    return simulate(lung, breaths=breaths, seed=seed, instrument=replace(LAB, **instrument))


def warnings_in(notes):
    return " ".join(note.text for note in notes if note.warning)


@pytest.mark.parametrize("delay_ms", [0, 900])
@pytest.mark.parametrize(("lung", "volume_ml"), [("healthy", 22), ("copd", 45), ("infant", 1.5)])
def test_delay_and_reinspired_volume_are_told_apart(lung, volume_ml, delay_ms):
    recording = record(behind_a_filter(lung, volume_ml), 40, delay_ms=delay_ms).recording
    alignment, notes = align(recording, Settings())
    assert alignment.delay_ms == pytest.approx(delay_ms, abs=10)
    assert alignment.reinspired_ml == pytest.approx(volume_ml, rel=0.15)
    assert alignment.delay_interval_ms[0] <= delay_ms <= alignment.delay_interval_ms[1]
    assert (alignment.delay_times_s, warnings_in(notes)) == ((), "")


ALIKE = behind_a_filter("ventilated", 40, variability=0)


def test_breaths_that_are_alike_get_a_wide_interval_and_the_question():
    alignment, notes = align(record(ALIKE, delay_ms=900).recording, Settings())
    assert alignment.delay_interval_ms[0] <= 900 <= alignment.delay_interval_ms[1]
    assert "in the airway, or at the end of a sampling line?" in warnings_in(notes)
    assert "mL of dead space" in warnings_in(notes)


@pytest.mark.parametrize("name", ["reinspired_volume_ml", "apparatus_dead_space_ml"])
def test_a_given_volume_settles_it_and_so_does_the_apparatus_volume_alone(name):
    alignment, notes = align(record(ALIKE, delay_ms=900).recording, Settings(**{name: 40}))
    assert alignment.delay_ms == pytest.approx(900, abs=5)
    assert name != "reinspired_volume_ml" or not warnings_in(notes)


def test_an_apparatus_volume_that_is_not_beyond_the_sensor_leaves_the_delay_alone():
    analysis = analyze(record().recording, Settings(apparatus_dead_space_ml=50))
    measures = analysis.breaths.measures
    assert analysis.alignment.delay_ms == pytest.approx(180, abs=5)
    assert measures["vd_fowler_net_ml"] == pytest.approx(measures["vd_fowler_ml"] - 50)


def test_the_interval_in_ml_is_the_flow_at_the_front_times_the_interval_in_ms():
    recording = record(behind_a_filter("healthy", 30)).recording
    analysis = analyze(recording)
    found = analysis.alignment
    flow_ml_s = recording.flow_ml_s[(analysis.breaths.markers["fowler"] * 100).astype(int)].mean()
    expected = [(found.delay_ms - ms) * flow_ml_s / 1000 for ms in found.delay_interval_ms[::-1]]
    assert found.fowler_interval_ml == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("lung", ["ventilated", behind_a_filter("healthy", 30)])
@pytest.mark.parametrize(("step", "drift"), [(150, 0), (-300, 0), (600, 0), (0, 150), (100, 200)])
def test_a_delay_that_steps_or_drifts_is_followed(lung, step, drift):
    simulation = record(lung, 40, delay_ms=1000, delay_step_ms=step, delay_drift_ms=drift)
    analysis = analyze(simulation.recording)
    breaths = analysis.breaths
    sound = np.array(["delay_change" not in flags for flags in breaths.flags])
    used_ms = np.array(list(map(analysis.alignment.delay_at_ms, breaths.markers["start"])))
    assert np.count_nonzero(~sound) == bool(step)
    assert used_ms[sound] == pytest.approx(simulation.delays_ms[sound], abs=10)
    assert analysis.alignment.o2_delay_ms == analysis.alignment.delay_ms
    assert "not steady" in analysis.alignment.description


def test_a_steady_delay_stays_one_number_through_a_change_of_breathing():
    slow, fast = (
        record(behind_a_filter("healthy", 40, inspiration_s=ti_s), delay_ms=0, records_o2=False)
        for ti_s in (2.2, 1.1)
    )
    until = round(100 * slow.ends_s[-1])
    flow = np.append(slow.recording.flow_ml_s[:until], fast.recording.flow_ml_s)
    co2 = Gas(np.append(slow.recording.co2.samples[:until], fast.recording.co2.samples), "fraction")
    alignment, _ = align(replace(slow.recording, flow_ml_s=flow, co2=co2), Settings())
    assert (alignment.delay_ms, alignment.delay_times_s) == (0, ())


@pytest.mark.parametrize(
    ("given_ms", "warned"), [(1150, True), (1060, True), (900, True), (1005, False)]
)
@pytest.mark.parametrize("lung", ["healthy", behind_a_filter("healthy", 45)])
def test_a_given_delay_wins_and_is_questioned_where_the_breaths_contradict_it(
    lung, given_ms, warned
):
    alignment, notes = align(record(lung, delay_ms=1000).recording, Settings(delay_ms=given_ms))
    assert alignment.delay_ms == given_ms
    assert ("Check the delay" in warnings_in(notes)) == warned


def test_a_given_delay_that_the_breaths_cannot_judge_is_left_in_peace():
    _, notes = align(record(ALIKE, delay_ms=900).recording, Settings(delay_ms=900))
    assert not warnings_in(notes)


def test_a_given_delay_stays_steady_and_a_change_gets_a_warning():
    recording = record(delay_ms=1000, delay_step_ms=150).recording
    alignment, notes = align(recording, Settings(delay_ms=1000))
    assert alignment.delay_times_s == ()
    assert "the delay changes between" in warnings_in(notes)


def test_recordings_that_cannot_tell_alone_give_the_delay_together():
    recordings = [
        record(replace(ALIKE, inspiration_s=ti_s), 8, seed, delay_ms=900).recording
        for seed, ti_s in enumerate((0.8, 1.0, 1.2, 1.4))
    ]
    fit = fit_rig([downstrokes_for_the_rig(recording, Settings()) for recording in recordings])
    assert (fit.breaths, fit.recordings) == (32, 4)
    assert (fit.delay_ms, fit.reinspired_ml) == (
        pytest.approx(900, abs=10),
        pytest.approx(40, abs=4),
    )
    alignment, notes = align(recordings[0], Settings(shared_delay=fit))
    assert (alignment.delay_ms, warnings_in(notes)) == (fit.delay_ms, "")
    assert alignment.delay_interval_ms == (fit.low_ms, fit.high_ms)
    assert align(recordings[0], Settings(shared_delay=fit, delay_ms=905))[0].delay_ms == 905


def test_a_recording_from_another_rig_questions_the_shared_delay():
    fit = DelayFit(delay_ms=300, low_ms=295, high_ms=305, reinspired_ml=0, breaths=99, recordings=5)
    assert "Check the delay" in warnings_in(
        align(record().recording, Settings(shared_delay=fit))[1]
    )
    with pytest.raises(InputError, match="changes during"):
        downstrokes_for_the_rig(record(delay_step_ms=150).recording, Settings())


@pytest.mark.parametrize(("first", "later"), [(0.2093, 1.0), (0.2093, 0.5), (0.9, 0.2093)])
def test_a_step_in_inspired_o2_spoils_neither_its_delay_nor_an_unflagged_ratio(first, later):
    lung = replace(LUNGS["healthy"], inspired_o2=first, later_o2=later)
    analysis = analyze(record(lung, o2_delay_ms=480).recording)
    assert analysis.alignment.o2_delay_ms == pytest.approx(480, abs=8)
    ratios = analysis.breaths.measures["exchange_ratio"]
    quiet = np.array([not flags for flags in analysis.breaths.flags]) & ~np.isnan(ratios)
    assert ratios[quiet] == pytest.approx(lung.exchange_ratio, abs=0.08)
    assert quiet.sum() == 15


def test_o2_that_is_only_noise_gets_the_delay_of_co2_and_a_warning():
    recording = record().recording
    noise = np.random.default_rng(0).normal(0.2, 0.001, recording.sample_count)
    alignment, notes = align(replace(recording, o2=Gas(noise, "fraction")), Settings(delay_ms=180))
    assert alignment.o2_delay_ms == 180
    assert "O2 does not rise and fall" in warnings_in(notes)


def test_the_correction_undoes_an_exponential_and_leaves_its_half_time_in_place():
    time_s, tau_s = np.arange(-2, 2, 0.002), 0.3 / np.log(9)
    answer = -np.expm1(-np.maximum(time_s / tau_s + np.log(2), 0))
    response = Response.of(300, skew=np.log(5) / np.log(1.8))
    sharp = response.corrected(lambda first, stop: answer[first:stop], 500, 500, 1500)
    assert response.tail_ms == pytest.approx(1000 * tau_s, rel=0.01)
    assert sharp[[450, 500, 550]] == pytest.approx([0, 0.5, 1], abs=0.02)


@pytest.mark.parametrize("lung", ["ventilated", behind_a_filter("ventilated", 30)])
def test_a_slow_analyser_is_found_and_its_correction_gives_the_true_slope(lung):
    recording = record(
        lung, delay_ms=1500, rise_time_ms=300, first_order=True, heartbeat=0
    ).recording
    ventilated = LUNGS["ventilated"]
    alveolar_ml = ventilated.tidal_volume_ml - ventilated.dead_space_ml
    true_slope = 713 * ventilated.co2_rise / alveolar_ml * 1000
    slow, corrected = (
        analyze(recording, Settings(delay_ms=1500, rise_time_ms=ms)) for ms in (None, 300)
    )
    assert slow.alignment.rise_time_ms == pytest.approx(300, rel=0.1)
    assert "rise-time-ms" in (option.name for note in slow.notes for option in note.options)
    assert np.median(slow.breaths.measures["slope3_mmhg_per_l"]) > 1.6 * true_slope
    measures = corrected.breaths.measures
    assert np.median(measures["slope3_mmhg_per_l"]) == pytest.approx(true_slope, rel=0.15)
    assert np.median(measures["vd_fowler_ml"]) == pytest.approx(ventilated.dead_space_ml, rel=0.03)
    assert not warnings_in(corrected.notes)


@pytest.mark.parametrize(
    ("lung", "first_order", "given_ms", "words"),
    [
        ("infant", True, None, "Corrected for that"),
        ("healthy", False, None, ""),
        ("infant", True, 60, "Check the rise time"),
        ("infant", False, None, "no correction undoes"),
    ],
)
def test_a_rise_time_gets_a_warning_only_where_it_matters(lung, first_order, given_ms, words):
    recording = record(lung, rise_time_ms=280, first_order=first_order).recording
    warnings = warnings_in(align(recording, Settings(delay_ms=180, rise_time_ms=given_ms))[1])
    assert words in warnings
    assert bool(warnings) == bool(words)

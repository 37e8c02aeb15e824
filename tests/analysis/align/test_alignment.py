import json
from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.pipeline import align, analyze
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.errors import AmbiguousInputError, InputError
from reviewer.recording.model import Gas, Recording
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate


def record(lung="healthy", breaths=15, **instrument):
    lung = LUNGS.get(lung, lung)
    return simulate(lung, breaths=breaths, instrument=replace(LAB, **instrument))


def warnings_in(notes):
    return " ".join(note.text for note in notes if note.warning)


def test_a_given_delay_wins_and_a_far_off_one_is_questioned():
    alignment, notes = align(record(delay_ms=900).recording, Settings(delay_ms=100))
    assert (alignment.delay_ms, alignment.delay_source, alignment.flow_sign) == (100, "given", 1)
    assert "Check the delay" in warnings_in(notes)


def test_a_given_sign_wins_and_a_wrong_one_is_questioned():
    alignment, notes = align(record().recording, Settings(expiration="negative", delay_ms=180))
    assert alignment.flow_sign == -1
    assert "Check the sign" in warnings_in(notes)


@pytest.mark.parametrize("rate", [100, 1000])
def test_noisy_flow_does_not_bias_the_delay(rate):
    recording = record(breaths=20, flow_noise=0.06, sampling_frequency=rate).recording
    assert align(recording, Settings())[0].delay_ms == pytest.approx(180, abs=10)


def test_an_estimate_says_that_it_is_one():
    alignment, notes = align(record().recording, Settings())
    assert "estimated" in alignment.delay_source
    assert any("estimated" in note.text for note in notes)


def test_ten_ms_of_delay_move_the_dead_space_by_the_volume_that_flows_in_that_time():
    recording = record().recording
    early, late = (analyze(recording, Settings(delay_ms=ms)).breaths for ms in (175, 185))
    flow_ml_s = recording.flow_ml_s[(early.markers["fowler"] * 100).astype(int)].mean()
    change_ml = (early.measures["vd_fowler_ml"] - late.measures["vd_fowler_ml"]).mean()
    assert change_ml == pytest.approx(flow_ml_s / 100, rel=0.1)


@pytest.mark.parametrize("delay_ms", [None, 180])
def test_oxygen_gets_its_own_delay(delay_ms):
    alignment, _ = align(record(o2_delay_ms=430).recording, Settings(delay_ms=delay_ms))
    assert alignment.o2_delay_ms == pytest.approx(430, abs=5)


def test_water_vapour_times_the_delay_whatever_is_breathed_back():
    lung = replace(LUNGS["healthy"], reinspired_ml=15)
    recording = record(lung, delay_ms=520, records_water_vapour=True).recording
    settings = Settings(delay_method="water_vapour")
    assert align(recording, settings)[0].delay_ms == pytest.approx(520, abs=10)
    with pytest.raises(InputError, match="no such channel"):
        align(record().recording, settings)


def test_steps_of_calibration_gas_time_the_delay():
    breathing = record(delay_ms=640, records_o2=False).recording
    steps = np.tile(np.repeat([0.0, 1.0, 0.0], 100), 3)
    flow = np.append(400 * steps, breathing.flow_ml_s).astype(np.float32)
    co2 = np.append(0.04 * np.roll(steps, 64), breathing.co2.samples).astype(np.float32)
    settings = Settings(delay_method="gas_step")
    alignment, _ = align(Recording(100, Gas(co2, "fraction"), flow), settings)
    assert alignment.delay_ms == pytest.approx(640, abs=1)
    with pytest.raises(InputError, match="No step of calibration gas"):
        align(breathing, settings)


def test_when_both_signs_fit_equally_the_user_is_asked():
    even = replace(LUNGS["healthy"], inspiration_s=2, expiration_s=2, variability=0)
    recording = record(even, delay_ms=1000).recording
    with pytest.raises(AmbiguousInputError) as question:
        align(recording, Settings())
    assert question.value.option == "expiration"
    assert align(recording, Settings(expiration="positive"))[0].delay_ms == pytest.approx(
        1000, abs=15
    )
    assert align(recording, Settings(delay_ms=1000))[0].flow_sign == 1


def test_breathing_too_regular_to_tell_one_breath_from_the_next_gets_a_warning():
    alignment, notes = align(record(replace(LUNGS["infant"], variability=0)).recording, Settings())
    assert alignment.delay_ms == pytest.approx(180, abs=15)
    assert "fits as well" in warnings_in(notes)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lung", LUNGS)
def test_a_drifting_flow_zero_is_found_on_request(lung, sign):
    mean_flow = LUNGS[lung].tidal_volume_ml / LUNGS[lung].inspiration_s
    simulation = record(
        lung, 40, flow_offset_ml_s=2 * mean_flow, flow_drift_ml_s=0.3 * mean_flow, flow_sign=sign
    )
    breaths = analyze(simulation.recording, Settings(auto_flow_zero=True)).breaths
    assert breaths.measures["vt_ml"] == pytest.approx(simulation.tidal_volumes_ml, rel=0.02)


def test_the_flow_zero_is_left_alone_unless_asked_for():
    assert align(record(flow_offset_ml_s=20).recording, Settings())[0].flow_zero_ml_s == ()


def test_pauses_keep_the_zero_true_in_a_steady_leak():
    leaks = dict.fromkeys(range(1, 16), "leak")
    recording = simulate(LUNGS["ventilated"], breaths=15, instrument=LAB, faults=leaks).recording
    analysis = analyze(recording, Settings(auto_flow_zero=True))
    assert analysis.alignment.flow_zero_ml_s == pytest.approx(
        np.zeros(len(analysis.alignment.flow_zero_ml_s)), abs=4
    )
    assert all("leak" in flags for flags in analysis.breaths.flags)


def test_gas_zeros_are_found_from_the_inspired_gas():
    recording = record().recording
    shifted = replace(
        recording,
        co2=Gas(recording.co2.samples + 0.008, "fraction"),
        o2=Gas(recording.o2.samples - 0.01, "fraction"),
    )
    alignment, _ = align(shifted, Settings(auto_co2_zero=True, auto_o2_zero=True))
    assert (alignment.co2_zero, alignment.o2_zero) == pytest.approx((0.008, -0.01), abs=5e-5)


def test_settings_and_alignment_survive_json():
    settings = Settings(delay_ms=12.5, blood_gases=(BloodGas(pco2_mmhg=41, time_s=3),))
    alignment = Alignment(flow_zero_times_s=(1.0,), flow_zero_ml_s=(2.0,))
    for value in (settings, alignment):
        assert type(value).from_dict(json.loads(json.dumps(value.to_dict()))) == value


@pytest.mark.parametrize(
    "make",
    [
        lambda: Settings(barometric_mmhg=101.3),
        lambda: Settings(delay_ms=float("nan")),
        lambda: Settings(custom_fit_percent=(80, 60)),
        lambda: Settings(fit_window="other"),
        lambda: BloodGas(pco2_mmhg=5.3),
        lambda: BloodGas(),
    ],
)
def test_impossible_settings_are_refused(make):
    with pytest.raises(InputError):
        make()

"""Uneven plateaus and impossible values are named, and sound data stay quiet."""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.quality.plateau import better_window_of
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.analysis.signals import Signals
from reviewer.errors import InputError
from reviewer.recording.model import Gas
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, Instrument, simulate
from tests.analysis.simulated import GIVEN, HEALTHY, warnings_of


@pytest.mark.parametrize("fault", ["cleft", "oscillation", "two_slopes"])
def test_an_uneven_plateau_in_every_breath_gets_a_warning(fault):
    faults = dict.fromkeys(range(1, 21), fault)
    analysis = analyze(simulate(HEALTHY, breaths=20, instrument=LAB, faults=faults).recording)
    assert sum("uneven_plateau" in flags for flags in analysis.breaths.flags) >= 18
    assert "plateau is uneven" in warnings_of(analysis)


def test_the_suggested_window_passes_a_cleft_and_gives_the_true_slope():
    lung = replace(HEALTHY, variability=0)
    simulation = simulate(lung, instrument=Instrument(sampling_frequency=100))
    recording = simulation.recording
    time_s = np.arange(recording.sample_count) / 100
    cleft = np.exp(-(((time_s[:, None] - simulation.starts_s - 1.36) / 0.1) ** 2)).sum(axis=1)
    recording = replace(recording, co2=Gas(recording.co2.samples * (1 - 0.1 * cleft), "fraction"))
    true_slope = 713 * lung.co2_rise / (lung.tidal_volume_ml - lung.dead_space_ml) * 1000
    analysis = analyze(recording, Settings(delay_ms=0))
    assert analysis.breaths.measures["slope3_mmhg_per_l"][3] > 3 * true_slope

    (option,) = (option for note in analysis.notes for option in note.options)
    percent = tuple(map(float, option.value.split()))
    assert option.name == "fit-percent"
    assert "fit from {:g} to {:g} % of VT".format(*percent) in warnings_of(analysis)
    mended = analyze(
        recording, Settings(delay_ms=0, fit_window="custom", custom_fit_percent=percent)
    )
    assert mended.breaths.measures["slope3_mmhg_per_l"] == pytest.approx(true_slope, rel=0.25)
    assert "straighter" not in warnings_of(mended)

    signals = Signals(recording, analysis.settings, analysis.alignment)
    window_ml = better_window_of(measure_breath(signals, analysis.breaths.result(3).span))
    assert window_ml == pytest.approx([5.6 * end for end in percent], abs=25)


def test_a_negative_enghoff_ratio_asks_about_the_barometric_pressure():
    recording = simulate(HEALTHY, instrument=LAB).recording
    gases = (BloodGas(pco2_mmhg=22),)  # 5.3 % is 21 mmHg at 440 mmHg, and 38 at sea level
    wrong, right = (
        analyze(recording, replace(GIVEN, blood_gases=gases, barometric_mmhg=mmhg))
        for mmhg in (760, 440)
    )
    assert all("impossible_value" in flags for flags in wrong.breaths.flags)
    assert "ratio is negative in 12 of 12 breaths. Is the barometric" in warnings_of(wrong)
    assert (any(right.breaths.flags), warnings_of(right)) == (False, "")


def test_an_exchange_ratio_far_from_1_is_flagged():
    recording = simulate(replace(HEALTHY, exchange_ratio=0.35), instrument=LAB).recording
    analysis = analyze(recording)
    assert all("impossible_value" in flags for flags in analysis.breaths.flags)
    assert "exchange ratio is far from 1" in warnings_of(analysis)


def test_an_analyser_that_zeroes_itself_is_named():
    simulation = simulate(HEALTHY, breaths=30, instrument=LAB)
    first, stop = (round(100 * (simulation.starts_s[n] + 1.2)) for n in (9, 12))
    simulation.recording.co2.samples[first:stop] = 0
    analysis = analyze(simulation.recording)
    assert [n for n, flags in enumerate(analysis.breaths.flags) if flags] == [9, 10, 11, 12]
    assert "zero in 2 of 30 breaths. The analyser was zeroing" in warnings_of(analysis)


def test_a_horse_gets_no_warning_and_a_person_with_its_breaths_does():
    horse = replace(
        HEALTHY,
        tidal_volume_ml=7000,
        dead_space_ml=3200,
        spread=0.15,
        expiration_s=5,
        inspiration_s=3,
    )
    recording = simulate(horse, instrument=LAB).recording
    analysis = analyze(recording)
    assert (any(analysis.breaths.flags), warnings_of(analysis)) == (False, "")
    assert "flow unit" in warnings_of(analyze(recording, Settings(height_cm=170)))


def test_a_weight_in_grams_is_refused_or_warned_of():
    with pytest.raises(InputError, match=r"in grams, give it in kg: 3\.5"):
        Settings(weight_kg=3500)
    recording = simulate(LUNGS["infant"], instrument=LAB).recording
    assert "not in grams" in warnings_of(analyze(recording, replace(GIVEN, weight_kg=950)))
    assert "weight" not in warnings_of(analyze(recording, replace(GIVEN, weight_kg=4)))

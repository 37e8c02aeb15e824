"""Flow, plateaus and values that real rigs give, simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.quality.plateau import better_window_of
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.analysis.signals import Signals
from reviewer.errors import InputError
from reviewer.recording.model import Gas, Recording
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, Instrument, simulate

GIVEN = Settings(delay_ms=LAB.delay_ms)
HEALTHY = LUNGS["healthy"]


def warnings_of(analysis):
    return " ".join(note.text for note in analysis.notes if note.warning)


@pytest.mark.parametrize("pause_s", [0, 0.4])
@pytest.mark.parametrize("inspiration_s", [0.8, 1.3, 2])
def test_the_tail_of_a_pressure_controlled_inspiration_is_no_pause(inspiration_s, pause_s):
    lung = replace(
        LUNGS["ventilated"], pressure_control=True, inspiration_s=inspiration_s, pause_s=pause_s
    )
    simulation = simulate(lung, breaths=25, instrument=replace(LAB, flow_offset_ml_s=20))
    breaths = analyze(simulation.recording, replace(GIVEN, auto_flow_zero=True)).breaths
    assert breaths.measures["vt_ml"] == pytest.approx(simulation.tidal_volumes_ml, rel=0.015)


@pytest.mark.parametrize("lung", LUNGS)
@pytest.mark.parametrize(("sign", "offset", "noise"), [(1, 0, 0), (1, 0, 0.012), (-1, 0.02, 0.012)])
def test_flow_in_expiration_only_gives_all_that_needs_no_inspiration(lung, sign, offset, noise):
    lung = LUNGS[lung]
    instrument = replace(
        LAB,
        one_way_valve=True,
        flow_sign=sign,
        flow_noise=noise,
        flow_offset_ml_s=offset * lung.tidal_volume_ml,
    )
    simulation = simulate(lung, instrument=instrument)
    analysis = analyze(simulation.recording, replace(GIVEN, auto_flow_zero=bool(offset)))
    measures, missing = analysis.breaths.measures, analysis.breaths.missing[3]
    assert measures["vt_ml"] == pytest.approx(simulation.tidal_volumes_ml, rel=0.015)
    # A flow that fades into noise has no sharp end.
    cycles_s = 60 / measures["rate_per_min"][1:]
    assert cycles_s == pytest.approx(np.diff(simulation.ends_s), abs=0.15 if noise else 0.03)
    assert np.median(measures["vd_fowler_ml"]) == pytest.approx(lung.dead_space_ml, rel=0.1)
    for key in ("ti_s", "vti_ml", "vco2_net_ml", "vo2_net_ml"):
        assert missing[key] == "Flow was recorded in expiration only."
    assert (any(analysis.breaths.flags), warnings_of(analysis)) == (False, "")


def test_one_way_flow_says_what_it_cannot_know():
    instrument = replace(LAB, one_way_valve=True)
    recording = simulate(HEALTHY, instrument=instrument).recording
    assert "Measure the delay" in warnings_of(analyze(recording))
    assert "Check the delay" in warnings_of(analyze(recording, Settings(delay_ms=350)))
    with pytest.raises(InputError, match="only ever positive"):
        analyze(recording, Settings(expiration="negative"))
    counts = replace(recording, flow_ml_s=recording.flow_ml_s + 2000)
    assert "one-way valve" in warnings_of(analyze(counts, replace(GIVEN, auto_flow_zero=True)))


def test_no_one_way_breath_is_measured_across_a_gap_or_the_end():
    simulation = simulate(HEALTHY, breaths=6, instrument=replace(LAB, one_way_valve=True))
    recording = simulation.recording
    recording.flow_ml_s[round(100 * (simulation.starts_s[2] + 1))] = np.nan
    recording.flow_ml_s[round(100 * (simulation.starts_s[5] + 1)) :] = np.nan
    found_s = analyze(recording, GIVEN).breaths.markers["start"]
    assert found_s == pytest.approx(simulation.starts_s[[0, 1, 3, 4]], abs=0.025)


def test_net_volumes_take_off_the_gas_that_is_breathed_back():
    lung = replace(HEALTHY, reinspired_ml=25, variability=0)
    recording = simulate(lung, breaths=4, instrument=Instrument()).recording
    measures = {
        key: values[2]
        for key, values in analyze(recording, Settings(delay_ms=0)).breaths.measures.items()
    }
    (co2,), (o2,) = lung.gases(np.array([lung.tidal_volume_ml], dtype=float))
    assert measures["vco2_ml"] - measures["vco2_net_ml"] == pytest.approx(25 * co2, rel=0.03)
    volumes_ml = np.linspace(0, lung.tidal_volume_ml, 2000)
    taken_ml = np.trapezoid(lung.inspired_o2 - lung.gases(volumes_ml)[1], volumes_ml)
    assert measures["vo2_net_ml"] == pytest.approx(
        taken_ml - 25 * (lung.inspired_o2 - o2), rel=0.01
    )


def test_the_rahn_point_keeps_its_place_when_the_heartbeat_makes_the_ratio_wave():
    lung = replace(HEALTHY, exchange_fall=0.08, variability=0, tidal_volume_ml=1100)
    recording = simulate(lung, breaths=20, instrument=Instrument(sampling_frequency=100)).recording
    wave = 1 + 0.012 * np.sin(2 * np.pi * 1.3 * np.arange(recording.sample_count) / 100)
    waving = replace(recording, co2=Gas(recording.co2.samples * wave, "fraction"))
    found_ml = analyze(waving, Settings(delay_ms=0)).breaths.measures["rahn_volume_ml"]
    volumes_ml = np.linspace(0, 1100, 4000)
    co2, _ = lung.gases(volumes_ml)
    # R(t) is nearly straight, so it equals R at the volume about which the CO2 balances.
    assert found_ml == pytest.approx(np.average(volumes_ml, weights=co2), abs=0.06 * 1100)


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

    percent = tuple(
        map(float, re.search(r"--fit-percent (\d+) (\d+)", warnings_of(analysis)).groups())
    )
    mended = analyze(
        recording, Settings(delay_ms=0, fit_window="custom", custom_fit_percent=percent)
    )
    assert mended.breaths.measures["slope3_mmhg_per_l"] == pytest.approx(true_slope, rel=0.25)
    assert "--fit-percent" not in warnings_of(mended)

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


def test_without_flow_heartbeats_in_a_pause_are_no_breaths_and_a_shallow_breath_is_one():
    time_s = np.arange(0, 7, 0.01)
    plateau = np.interp(time_s, [0, 0.8, 1.1, 3.4, 3.7], [0, 0, 0.047, 0.052, 0])
    beats = np.interp(time_s, [3.5, 3.7, 6.6, 7], [0, 1, 0.7, 0])
    beats *= 0.022 - 0.016 * np.cos(2 * np.pi * 1.1 * (time_s - 3.7))
    shallow = np.interp(time_s[:300], [0, 0.8, 1.2, 2.2, 2.5], [0, 0, 0.03, 0.036, 0])
    co2 = np.concatenate([*[plateau + beats] * 5, shallow, *[plateau + beats] * 5])
    breaths = analyze(Recording(100, Gas(co2.astype(np.float32), "fraction"))).breaths
    starts_s = [*(0.8 + 7 * np.arange(6)), *(38.8 + 7 * np.arange(5))]
    assert breaths.markers["start"] == pytest.approx(starts_s, abs=0.05)
    assert breaths.measures["te_s"][0] == pytest.approx(3.55 - 0.8, abs=0.1)
    assert breaths.measures["rate_per_min"][1] == pytest.approx(60 / 7, rel=0.01)
    assert breaths.measures["inspired_pco2_mmhg"] == pytest.approx(0, abs=0.1)

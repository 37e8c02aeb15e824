from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import Settings
from reviewer.recording.load import load_recording
from reviewer.recording.options import ChannelOptions, ImportOptions
from tests.validation import experiments, rigs


@pytest.mark.parametrize("kind", ["clean", "lab"])
@pytest.mark.parametrize("lung", ["healthy", "copd", "ventilated", "piglet", "infant"])
def test_reference_lungs_are_within_their_tolerances(shared, lung, kind):
    errors = experiments.reference_errors(shared / "reference" / f"{lung}-{kind}.csv")
    assert {key: error for key, error in errors.items() if not error <= 1} == {}


@pytest.mark.parametrize("name", experiments.SECOND_OPINION)
def test_real_recordings_agree_with_the_second_opinion(shared, name):
    count, *expected = experiments.SECOND_OPINION[name]
    breaths = experiments.spontaneous_breaths(shared, name)
    assert len(breaths) == count
    assert experiments.medians(breaths) == pytest.approx(expected, rel=0.1)

    unflagged = np.array([not flags for flags in breaths.flags])
    assert unflagged.mean() >= 0.6
    assert breaths.measures["end_tidal_pco2_mmhg"][unflagged] == pytest.approx(expected[1], rel=0.2)
    assert breaths.measures["vd_fowler_ml"][unflagged] == pytest.approx(expected[2], rel=0.4)


@pytest.mark.parametrize("name", ["0009_8min", "0029_4min", "0103_8min", "0123_8min"])
def test_upstrokes_without_flow_match_the_raters_labels(shared, name):
    path = shared / "recordings" / "co2-only" / f"{name}_signal.csv"
    assert experiments.upstroke_f1(path) >= 0.99


@pytest.mark.parametrize("auto_flow_zero", [True, False])
def test_breaths_under_chest_compressions_are_flagged_and_clean_ones_measured(
    shared, auto_flow_zero
):
    folder = shared / "recordings" / "ventilated-cpr"
    options = ImportOptions(flow=ChannelOptions(unit="L/min"), co2=ChannelOptions(unit="mmHg"))
    recording = load_recording([folder / "flow.csv.bz2", folder / "capno.csv.bz2"], options)
    analysis = analyze(recording, Settings(auto_flow_zero=auto_flow_zero))
    start_s = analysis.breaths.markers["start"]
    flagged = np.array([bool(flags) for flags in analysis.breaths.flags])

    assert analysis.alignment.flow_sign == -1
    # The second opinion's 410 ms is the whole lag. Slow inspirations show that part of it is gas
    # breathed back, but too few to say how much.
    assert analysis.alignment.delay_ms < 410
    assert any(note.warning and "sampling line" in note.text for note in analysis.notes)
    assert flagged[(start_s > 12) & (start_s < 95) | (start_s > 140) & (start_s < 195)].all()
    clean = (start_s > 100) & (start_s < 125) | (start_s > 200) & (start_s < 234)
    assert clean.sum() >= 10
    # The animal's heartbeat shows in its plateaus.
    assert flagged[clean].sum() <= 1
    assert {f for row in np.flatnonzero(clean) for f in analysis.breaths.flags[row]} <= {
        "uneven_plateau"
    }
    if auto_flow_zero:
        later = experiments.medians(analysis.breaths, clean & (start_s > 200))
        assert later[:2] == pytest.approx([422, 27.2], rel=0.03)


def test_nearly_every_breath_of_the_artefact_recording_is_flagged(shared):
    options = ImportOptions(
        rate=300, flow=ChannelOptions(unit="L/min"), co2=ChannelOptions(unit="kPa")
    )
    breaths = analyze(
        load_recording([shared / "recordings/artefact/transposed.csv"], options)
    ).breaths
    assert sum(map(bool, breaths.flags)) >= 0.9 * len(breaths)


def test_the_reference_lungs_get_no_warning_and_no_flag(shared):
    for path in (shared / "reference").glob("*-*.csv"):
        if "expected" not in path.name:
            analysis = analyze(load_recording([path], ImportOptions()))
            assert [note.text for note in analysis.notes if note.warning] == [], path.name
            assert not any(analysis.breaths.flags), path.name


def test_mainstream_recordings_give_their_dead_spaces_unaided(shared):
    errors = [experiments.unaided_fowler_error(shared, name) for name in experiments.SECOND_OPINION]
    assert np.abs(errors).max() < 0.12
    assert abs(np.median(errors)) < 0.04


def test_the_washout_agrees_with_its_device_unaided(shared):
    unaided, given = rigs.washout(shared), rigs.washout(shared, Settings(delay_ms=0))
    assert experiments.medians(unaided.breaths)[2] == pytest.approx(
        experiments.medians(given.breaths)[2], rel=0.07
    )
    assert unaided.alignment.reinspired_ml == pytest.approx(22, abs=4)
    assert abs(unaided.alignment.o2_delay_ms) < 20
    assert not any(note.warning for note in unaided.notes)
    ours, device = rigs.as_the_device_reports(unaided), rigs.WASHOUT_DEVICE
    assert ours["end_tidal_po2_mmhg"] == pytest.approx(device["end_tidal_po2_mmhg"], abs=0.2)
    for key in ("vt_ml", "te_s", "end_tidal_pco2_mmhg", "vco2_net_ml", "vo2_net_ml"):
        assert ours[key] == pytest.approx(device[key], rel=0.02), key
    # Giannella-Neto found the Rahn point at 71 % of VT, with an SD of 9.
    measures = unaided.breaths.measures
    assert (measures["rahn_volume_ml"] / measures["vt_ml"])[:6] == pytest.approx(0.71, abs=0.12)


CAUSES = {
    "delay-given-long.csv": "Check the delay",
    "cleft.csv": "cleft",
    "heartbeat.csv": "heartbeat",
    "slow-analyser.csv": "rise time",
    "ventilated-filter.csv": "gas delay",
}


def test_every_rig_is_right_or_names_the_cause(shared):
    for case in rigs.shared_rig_cases(shared):
        right, silently_wrong, warnings = rigs.judge_shared_rig(shared, case)
        if case["must_be_right"] == "yes":
            assert (right >= 0.85, warnings) == (True, ""), case["file"]
        else:
            assert not silently_wrong or CAUSES[case["file"]] in warnings, case["file"]


@pytest.mark.parametrize("delay_ms", [None, 0])
def test_nine_real_breaths_that_suit_the_wrong_sign_by_chance_get_the_right_one(shared, delay_ms):
    whole = experiments.spontaneous_recording(shared, "pc002_001")
    half = slice(whole.sample_count // 2)
    co2 = replace(whole.co2, samples=whole.co2.samples[half])
    recording = replace(whole, co2=co2, flow_ml_s=whole.flow_ml_s[half])
    settings = Settings(delay_ms=delay_ms, auto_flow_zero=True)
    assert analyze(recording, settings).alignment.flow_sign == 1

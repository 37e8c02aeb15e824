import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import Settings
from reviewer.recording.load import load_recording
from reviewer.recording.options import ChannelOptions, ImportOptions
from tests.validation import experiments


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


@pytest.mark.parametrize("name", ["0009", "0103", "0123"])
def test_upstrokes_without_flow_match_the_raters_labels(shared, name):
    path = shared / "recordings" / "co2-only" / f"{name}_8min_signal.csv"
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
    assert analysis.alignment.delay_ms == pytest.approx(410, abs=40)
    assert flagged[(start_s > 12) & (start_s < 95) | (start_s > 140) & (start_s < 195)].all()
    clean = (start_s > 100) & (start_s < 125) | (start_s > 200) & (start_s < 234)
    assert clean.sum() >= 10
    assert not flagged[clean].any()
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

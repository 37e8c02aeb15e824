from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.quality.flags import cautions
from reviewer.analysis.settings import Settings
from reviewer.errors import CancelledError, InputError
from reviewer.recording.model import Gas, Recording
from reviewer.simulation.faults import FAULTS
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

PROMPT = replace(LAB, delay_ms=0, records_o2=False)
ALIGNED = Settings(delay_ms=0, expiration="positive")


def joined(*parts):
    """One recording from (flow, CO2) pairs and recordings."""
    pairs = [(p.flow_ml_s, p.co2.samples) if isinstance(p, Recording) else p for p in parts]
    flow, co2 = (np.concatenate(channel).astype(np.float32) for channel in zip(*pairs, strict=True))
    return Recording(100, Gas(co2, "fraction"), flow)


def cut(recording, from_s, to_s):
    span = slice(round(100 * from_s), round(100 * to_s))
    return joined((recording.flow_ml_s[span], recording.co2.samples[span]))


def warnings_of(recording, settings=ALIGNED):
    return " ".join(note.text for note in analyze(recording, settings).notes if note.warning)


@pytest.mark.parametrize("lung", LUNGS)
def test_every_breath_is_found_at_its_flow_onsets_and_none_is_flagged(lung):
    simulation = simulate(LUNGS[lung], breaths=20, instrument=LAB)
    analysis = analyze(simulation.recording)
    assert analysis.breaths.markers["start"] == pytest.approx(simulation.starts_s, abs=0.025)
    assert analysis.breaths.markers["end"] == pytest.approx(simulation.ends_s, abs=0.025)
    assert not any(analysis.breaths.flags)
    assert not any(note.warning for note in analysis.notes)


def test_breaths_cut_off_at_either_end_are_left_out_and_the_last_whole_one_is_kept():
    simulation = simulate(LUNGS["healthy"], breaths=5, instrument=PROMPT)
    starts_s, ends_s = simulation.starts_s, simulation.ends_s
    for until_s, count in ((ends_s[4] + 0.2, 4), (ends_s[4] - 0.3, 3)):
        assert (
            len(analyze(cut(simulation.recording, starts_s[0] + 0.4, until_s), ALIGNED).breaths)
            == count
        )


@pytest.mark.parametrize("channel", ["flow", "co2"])
def test_no_breath_is_measured_across_a_gap(channel):
    simulation = simulate(LUNGS["healthy"], breaths=6, instrument=PROMPT)
    recording = simulation.recording
    samples = recording.flow_ml_s if channel == "flow" else recording.co2.samples
    samples[round(100 * (simulation.starts_s[2] + 1))] = np.nan
    found_s = analyze(recording).breaths.markers["start"]
    assert found_s == pytest.approx(np.delete(simulation.starts_s, 2), abs=0.025)


def test_heartbeats_in_a_long_apnoea_make_no_breaths():
    breathing = simulate(LUNGS["healthy"], breaths=8, instrument=PROMPT).recording
    heartbeats = 35 * np.sin(2 * np.pi * 1.2 * np.arange(30_000) / 100)
    recording = joined(breathing, (heartbeats, np.zeros(30_000)), breathing)
    assert len(analyze(recording, ALIGNED).breaths) == 16


def test_thresholds_follow_a_subject_from_rest_to_exercise_and_past_a_sigh():
    rest = simulate(LUNGS["healthy"], breaths=30, instrument=PROMPT)
    hard = replace(LUNGS["healthy"], tidal_volume_ml=2800, inspiration_s=0.8, expiration_s=0.9)
    sigh = simulate(replace(LUNGS["healthy"], tidal_volume_ml=3000), breaths=1, instrument=PROMPT)
    exercise = simulate(hard, breaths=70, instrument=PROMPT).recording
    calm = cut(rest.recording, 0, rest.ends_s[-1])
    recording = joined(calm, cut(sigh.recording, 0, sigh.ends_s[0]), calm, exercise)
    assert len(analyze(recording, ALIGNED).breaths) == 131


def test_flow_may_be_ten_times_slower_one_way_than_the_other():
    lung = replace(LUNGS["ventilated"], inspiration_s=4, expiration_s=0.8)
    simulation = simulate(lung, instrument=PROMPT)
    found_s = analyze(simulation.recording, ALIGNED).breaths.markers["start"]
    assert found_s == pytest.approx(simulation.starts_s, abs=0.02)


def test_a_pause_that_an_offset_lifts_off_zero_is_not_part_of_the_expiration():
    lung = replace(LUNGS["ventilated"], pause_s=1.5)
    simulation = simulate(lung, instrument=replace(PROMPT, flow_offset_ml_s=30))
    found_s = analyze(simulation.recording, ALIGNED).breaths.markers["start"]
    assert found_s == pytest.approx(simulation.starts_s, abs=0.02)


def test_without_flow_breaths_start_at_the_foot_and_volumes_are_missing_with_the_reason():
    simulation = simulate(LUNGS["healthy"], instrument=PROMPT)
    with_flow = analyze(simulation.recording).breaths
    breaths = analyze(replace(simulation.recording, flow_ml_s=None)).breaths
    assert breaths.markers["start"] == pytest.approx(with_flow.markers["phase2_start"], abs=0.12)
    assert breaths.markers["end"] == pytest.approx(simulation.ends_s, abs=0.02)
    assert breaths.measures["end_tidal_pco2_mmhg"] == pytest.approx(
        with_flow.measures["end_tidal_pco2_mmhg"], rel=0.005
    )
    result = breaths.result(3)
    assert result.measures["vd_fowler_ml"] is None
    assert result.missing["vd_fowler_ml"] == "The recording has no flow."
    assert result.markers["phase2_start"] < result.markers["phase3_start"] < result.markers["end"]


@pytest.mark.parametrize(("fault", "flag"), FAULTS.items())
def test_each_fault_gets_the_flag_that_names_it(fault, flag):
    simulation = simulate(LUNGS["healthy"], breaths=14, instrument=LAB, faults={7: fault})
    flags = analyze(simulation.recording).breaths.flags
    assert flag in flags[6]
    assert not any(flags[:6] + flags[7:])


def test_decaying_flow_gives_a_caution_about_effective_time_and_no_flag():
    ventilated, healthy = (
        analyze(simulate(LUNGS[lung]).recording).breaths.result(1)
        for lung in ("ventilated", "healthy")
    )
    assert list(cautions(ventilated.measures)) == ["jordanoglou"]
    assert ventilated.flags == ()
    assert cautions(healthy.measures) == {}


def test_implausible_results_name_their_likely_cause():
    recording = simulate(LUNGS["healthy"], instrument=PROMPT).recording
    flow, co2 = recording.flow_ml_s, recording.co2.samples
    assert "flow unit" in warnings_of(joined((flow * 60, co2)))
    assert "CO2 unit" in warnings_of(joined((flow, co2 / 7.5)))
    assert "flow zero" in warnings_of(joined((flow + 10, co2)))
    assert "CO2 zero" in warnings_of(joined((flow, co2 - 0.01)))
    assert "sampling rate" in warnings_of(replace(recording, sampling_frequency=10))
    volume = np.cumsum(flow) / 100
    assert "volume" in warnings_of(joined((volume - volume.mean(), co2)), Settings())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda flow, co2: (flow * 0, co2), "flow never changes"),
        (lambda flow, co2: (flow + 2000, co2), "set the flow zero to auto"),
        (lambda flow, co2: (flow, co2 * 0), "CO2 never rises"),
        (lambda flow, co2: (flow * np.nan, co2), "flow never changes"),
        (lambda flow, co2: (flow, co2 * np.nan), "CO2 never rises"),
        (lambda flow, co2: (np.where(np.arange(len(flow)) % 100, flow, np.nan), co2), "gaps"),
        (lambda flow, co2: (flow[:300], co2[:300]), "long enough"),
        (lambda flow, co2: (flow[:1], co2[:1]), "No whole breath"),
    ],
)
@pytest.mark.parametrize("zeros", [False, True])
def test_a_recording_without_a_breath_is_refused_with_the_cause(change, cause, zeros):
    recording = simulate(LUNGS["healthy"], instrument=PROMPT).recording
    broken = joined(change(recording.flow_ml_s, recording.co2.samples))
    settings = Settings(auto_co2_zero=zeros, auto_flow_zero=zeros and "zero" not in cause)
    with pytest.raises(InputError, match="No whole breath" if zeros else cause):
        analyze(broken, settings)


@pytest.mark.parametrize("seed", range(40))
def test_noise_gives_a_result_or_a_clear_refusal(seed):
    random = np.random.default_rng(seed)
    count = int(random.choice([2, 5, 40, 600, 5000]))
    flow, co2 = random.normal(size=(2, count))
    if seed % 2:
        flow, co2 = np.cumsum(flow), np.cumsum(co2)
    flow[random.random(count) < random.choice([0, 0.002, 0.2])] = np.nan
    recording = replace(
        joined((100 * flow, co2 / 50)), sampling_frequency=random.choice([2, 20, 2000])
    )
    if seed % 5 == 0:
        recording = replace(recording, flow_ml_s=None)
    settings = replace(ALIGNED if seed % 3 else Settings(), auto_flow_zero=seed % 4 < 2)
    try:
        breaths = analyze(recording, settings).breaths
    except InputError:
        return
    assert (breaths.markers["start"] < breaths.markers["end"]).all()
    assert (breaths.markers["end"][:-1] <= breaths.markers["start"][1:]).all()


def test_the_analysis_can_be_cancelled():
    def cancel(done, activity):
        if done > 0.5:
            raise CancelledError

    with pytest.raises(CancelledError):
        analyze(simulate(LUNGS["healthy"]).recording, progress=cancel)

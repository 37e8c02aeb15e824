"""Other people's files, against a plain reading of the same bytes."""

import bz2
import csv

import bioread
import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from reviewer.errors import InputError
from reviewer.recording.load import assemble, load_recording, read_files
from reviewer.recording.options import ChannelOptions, ImportOptions


def test_raw_counts_are_calibrated_sample_for_sample(shared):
    options = ImportOptions(
        flow=ChannelOptions("raw_ch1", "mL/s", 19.56, "auto"),
        co2=ChannelOptions("raw_ch4", "mmHg", 0.231, 20),
    )
    paths = sorted((shared / "recordings/spontaneous").glob("*.csv"))
    assert paths
    for path in paths:
        counts = np.loadtxt(path, delimiter=",", skiprows=1)
        recording = load_recording([path], options)
        assert recording.sampling_frequency == 256
        assert_allclose(recording.flow_ml_s, counts[:, 1] * 19.56, rtol=1e-6)
        assert_allclose(recording.co2.samples, (counts[:, 4] - 20) * 0.231, rtol=1e-6)


def assert_follows(samples, rate, time_s, values, tolerance):
    """Nearly everywhere: samples that were stamped late, in a burst, are spread out."""
    expected = np.interp(np.arange(len(samples)) / rate, time_s, values)
    assert np.mean(np.abs(samples - expected) < tolerance) > 0.98


def test_two_packed_files_on_jittery_unix_clocks_need_no_option(shared):
    paths = [shared / "recordings/ventilated-cpr" / f"{n}.csv.bz2" for n in ("flow", "capno")]
    flow, co2 = (
        np.loadtxt(bz2.decompress(path.read_bytes()).decode().splitlines()[1:], delimiter=",")
        for path in paths
    )
    recording = load_recording(paths)
    rate, start_ms = recording.sampling_frequency, flow[0, 1]
    assert (rate, recording.co2.unit) == (196, "mmHg")
    assert_follows(
        recording.flow_ml_s, rate, (flow[:, 1] - start_ms) / 1000, flow[:, 0] / 0.06, 0.1
    )
    assert_follows(recording.co2.samples, rate, (co2[:, 0] - start_ms) / 1000, co2[:, 1], 0.01)


def test_a_date_time_column_per_sensor_needs_no_option(shared):
    path = shared / "recordings/sidestream/demoBreaths.csv"
    cells = [row for row in list(csv.reader(path.read_text().splitlines()))[1:] if row[2]]
    stamps = np.array([row[2] for row in cells], "datetime64[us]")
    time_s = (stamps - stamps[0]) / np.timedelta64(1, "s")
    recording = load_recording([path])
    assert recording.sampling_frequency == 20
    assert_follows(recording.co2.samples, 20, time_s, [float(r[3]) / 1e6 for r in cells], 1e-6)


@pytest.mark.parametrize(
    ("name", "count", "first_kpa"),
    [("artefact/transposed.csv", 36001, 1.18), ("co2-only/0009_8min_signal.csv", 144001, 1.5)],
)
def test_files_without_time_need_the_rate_and_the_unit(shared, name, count, first_kpa):
    options = ImportOptions(rate=300, co2=ChannelOptions(unit="kPa"))
    recording = load_recording([shared / "recordings" / name], options)
    assert recording.sample_count == count
    assert recording.co2.samples[0] == pytest.approx(first_kpa * 7.500617)


def test_equipment_files_without_co2_say_which_channels_they_have(shared):
    readable = ("labchart", "servo", "edf", "biopac")
    paths = sorted(path for folder in readable for path in (shared / "formats" / folder).iterdir())
    assert paths
    for path in paths:
        raw = read_files([path])
        with pytest.raises(InputError, match="No CO2 channel") as raised:
            assemble(raw)
        assert len(raw.channels) > 1
        assert all(channel.name in str(raised.value) for channel in raw.channels)


def test_labchart_blocks_and_comments_lie_where_their_headers_say(shared):
    options = ImportOptions(co2=ChannelOptions("Volume", "%"))
    recording = load_recording([shared / "formats/labchart/flow-volume.txt"], options)
    times_s = {comment.text: comment.time_s for comment in reversed(recording.comments)}
    second_s = (45 * 60 + 31.784) - (32 * 60 + 35.513)
    assert times_s["Block 2"] == pytest.approx(second_s, abs=0.01)
    assert times_s["Normal Tidal Breathing"] == pytest.approx(second_s + 29.06, abs=0.01)
    assert recording.flow_ml_s[round(100 * second_s) + 2906] == pytest.approx(776.9375)


@pytest.mark.parametrize(
    ("name", "pressure", "first"), [("french", "PRESSION", -29.91), ("spanish", "Pva", 0.02)]
)
def test_servo_flow_is_read_untouched(shared, name, pressure, first):
    options = ImportOptions(co2=ChannelOptions(pressure, "mmHg"))
    recording = load_recording([shared / f"formats/servo/{name}.txt"], options)
    assert (recording.sampling_frequency, recording.sample_count) == (100, 3000)
    assert recording.flow_ml_s[0] == pytest.approx(first / 0.06)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:bioread")
def test_edf_and_biopac_values_match_their_libraries_reading_the_whole_file(shared):
    path = shared / "formats/edf/short_psg.edf"
    pairs = [
        (
            path,
            [
                (each.data, each.sampling_frequency)
                for each in edfio.read_edf(path.read_bytes()).signals
            ],
        )
    ]
    for path in (shared / "formats/biopac").glob("*.acq"):
        pairs.append(
            (path, [(each.data, each.samples_per_second) for each in bioread.read(path).channels])
        )
    for path, expected in pairs:
        for channel, (values, rate) in zip(read_files([path]).channels, expected, strict=True):
            assert channel.timing.rate == rate
            assert_allclose(channel.values, values, rtol=1e-6, atol=1e-9)

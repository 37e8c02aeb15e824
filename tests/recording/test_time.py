from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from reviewer.errors import AmbiguousInputError, InputError
from reviewer.recording.load import load_recording
from tests.recording.files import (
    TIME_S,
    assert_is_the_signal,
    co2_percent,
    flow_l_s,
    load,
    missing,
    notes,
    rows,
    table,
    write,
)

UNIX_S = 1_700_000_000


def stamped(stamp, time_s=TIME_S, name="Time"):
    cells = [[stamp(t), *row[1:]] for t, row in zip(time_s, rows(time_s), strict=True)]
    return table(cells, f"{name};Flow (L/s);CO2 (%)", ";")


def clock(pattern, start=datetime(2024, 2, 1, 23, 59, 55)):
    return lambda t: (start + timedelta(seconds=round(t, 6))).strftime(pattern)


STAMPS = {
    "seconds": lambda t: f"{t + 432:g}",
    "seconds before a trigger": lambda t: f"{t - 5:.2f}",
    "milliseconds": lambda t: f"{1000 * t:.0f}",
    "microseconds": lambda t: f"{1e6 * t:.0f}",
    "Unix seconds": lambda t: f"{UNIX_S + t:.3f}",
    "Unix milliseconds": lambda t: f"{(UNIX_S + t) * 1000:.0f}",
    "Unix nanoseconds": lambda t: str(UNIX_S * 10**9 + round(t * 1e9)),
    "Excel days": lambda t: f"{45000.5 + t / 86400:.10f}",
    "ISO": clock("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "day first": clock("%d.%m.%Y %H:%M:%S,%f"),
    "month first": clock("%m/%d/%Y %I:%M:%S.%f %p"),
    "month by name": clock("%d-%b-%Y %H:%M:%S.%f"),
    "new year": clock("%d/%m/%y %H:%M:%S.%f", datetime(2023, 12, 31, 23, 59, 55)),
    "clock across midnight": clock("%H:%M:%S.%f"),
    "clock without trailing zeros": lambda t: clock("%H:%M:%S.%f")(t).rstrip("0").rstrip("."),
    "minutes across the hour": clock("%M:%S.%f"),
    "minutes and hundredths": lambda t: clock("%M:%S.%f")(t)[:-4],
    "minutes and tenths, as Excel saves a time": lambda t: clock("%M:%S.%f")(t)[:-5],
    "clock with points": lambda t: clock("%H.%M.%S.%f")(t)[:-3],
    "seconds since midnight": lambda t: f"{round(t + 86395, 2) % 86400:.2f}",
    "milliseconds since midnight": lambda t: str(round(1000 * t + 86_395_000) % 86_400_000),
    "whole seconds": lambda t: clock("%H:%M:%S")(t + 0.37),
    "every tenth row": lambda t: "" if round(100 * t) % 10 != 3 else f"{t:.2f}",
    "tenths": lambda t: f"{np.floor(10 * t + 1e-6) / 10:.1f}",
}


@pytest.mark.parametrize("kind", STAMPS)
def test_every_kind_of_time_stamp_gives_the_same_signals(tmp_path, kind):
    assert_is_the_signal(load(tmp_path, stamped(STAMPS[kind])))


def test_date_and_time_may_be_separate_columns(tmp_path):
    content = stamped(clock("%d.%m.%Y;%H:%M:%S.%f"), name="Datum;Uhrzeit")
    assert_is_the_signal(load(tmp_path, content))


def test_a_temperature_or_a_time_within_the_breath_is_not_taken_for_the_clock(tmp_path):
    cells = [
        [t, f"{float(t) % 4:.2f}", flow, f"{20 + n // 200}", co2]
        for n, (t, flow, co2) in enumerate(rows())
    ]
    assert_is_the_signal(load(tmp_path, table(cells, "Time,Breath time,Flow (L/s),T,CO2 (%)")))


def test_the_end_of_summer_time_does_not_turn_time_back(tmp_path):
    start = datetime(2024, 10, 27, 2, 59, 55)
    content = stamped(lambda t: clock("%Y-%m-%d %H:%M:%S.%f", start)(t - 3600 * (t >= 5)))
    assert_is_the_signal(load(tmp_path, content))


@pytest.mark.parametrize("rate", [60, 80, 125, 128, 256, 300, 750, 1000 / 3, 2000])
@pytest.mark.parametrize("digits", [2, 3, 6])
def test_even_samples_stay_untouched_under_rounded_stamps(tmp_path, rate, digits):
    values = np.random.default_rng(0).integers(0, 60, 6000)
    cells = [[f"{row / rate:.{digits}f}", str(value)] for row, value in enumerate(values)]
    recording = load(tmp_path, table(cells, "Time (s),CO2 (mmHg)"))
    assert recording.sampling_frequency == pytest.approx(rate, rel=1e-9)
    assert_array_equal(recording.co2.samples, values)


@pytest.mark.parametrize("rate", [100, 256])
@pytest.mark.parametrize("lost", [[600], [1], [1198], [300, 302, 900], list(range(400, 750))])
def test_lost_rows_become_missing_samples_and_the_rest_stay_in_place(tmp_path, rate, lost):
    time_s = np.arange(1200) / rate
    recording = load(tmp_path, table(np.delete(rows(time_s), lost, axis=0).tolist()))
    time_s[lost] = np.nan
    assert_is_the_signal(recording, time_s, rate)


def test_samples_after_a_pause_of_any_length_stay_untouched(tmp_path):
    time_s = TIME_S + 2.0042 * (TIME_S >= 6)
    recording = load(tmp_path, table(rows(time_s)))
    assert_is_the_signal(recording, np.insert(time_s, 600, [np.nan] * 200))


def jittered(seed=0):
    time_s = TIME_S + np.random.default_rng(seed).uniform(-0.004, 0.004, len(TIME_S))
    time_s[[0, -1]] = TIME_S[[0, -1]]
    return time_s.round(4)


def test_jitter_is_resampled_and_reported(tmp_path):
    recording = load(tmp_path, table(rows(jittered())))
    # A chord over 18 ms misses the curve by at most 0.018^2 / 8 of its second derivative.
    assert_is_the_signal(recording, flow_ml_s=0.05, percent=3.1e-4)
    assert "resampled" in notes(recording)


def test_a_gap_among_jittery_stamps_is_not_bridged(tmp_path):
    recording = load(tmp_path, table(rows(np.delete(jittered(), range(500, 506)))))
    assert set(range(500, 506)) <= set(missing(recording.flow_ml_s)) <= set(range(499, 507))


def test_an_empty_cell_among_jittery_stamps_is_not_bridged(tmp_path):
    cells = rows(jittered())
    cells[500][1] = ""
    assert 500 in missing(load(tmp_path, table(cells)).flow_ml_s)


@pytest.mark.parametrize("every", [2, 10, 500])
def test_rows_written_twice_are_read_once(tmp_path, every):
    cells = [row for n, row in enumerate(rows()) for _ in range(1 + (n % every == 1))]
    assert_is_the_signal(load(tmp_path, table(cells)))


def test_a_sample_under_its_neighbours_stamp_takes_its_own_place(tmp_path):
    cells = rows()
    for row in (100, 533, 900):
        cells[row][0] = cells[row - 1][0]
    assert_is_the_signal(load(tmp_path, table(cells)))


def test_samples_that_arrive_in_packets_are_spread_evenly(tmp_path):
    def arrival(t):
        packet, place = divmod(round(100 * t), 10)
        return f"{packet / 10 + 0.09 - (9 - place) * 1e-4:.4f}"

    assert_is_the_signal(load(tmp_path, stamped(arrival)))


def test_rows_slightly_out_of_order_are_sorted(tmp_path):
    cells = rows()
    cells[400], cells[401] = cells[401], cells[400]
    assert_is_the_signal(load(tmp_path, table(cells)))


def test_time_that_starts_again_is_never_joined(tmp_path):
    content = table(rows(TIME_S[:700]) + rows())
    with pytest.raises(AmbiguousInputError, match="data row 701") as raised:
        load(tmp_path, content)
    assert (raised.value.option, raised.value.choices) == ("block", ("1", "2"))
    assert_is_the_signal(load(tmp_path, content, block=2))


def test_a_signal_named_as_the_time_is_refused(tmp_path):
    with pytest.raises(InputError, match="runs backwards"):
        load(tmp_path, table(), time="CO2")


def test_without_time_the_rate_is_asked_for(tmp_path):
    content = table([row[1:] for row in rows()], "Flow (L/s),CO2 (%)")
    with pytest.raises(AmbiguousInputError) as raised:
        load(tmp_path, content)
    assert raised.value.option == "rate"
    assert_is_the_signal(load(tmp_path, content, rate=100))


def test_a_time_that_rises_by_one_may_count_samples_and_is_asked_about(tmp_path):
    content = stamped(lambda t: f"{100 * t:.0f}")
    with pytest.raises(AmbiguousInputError) as raised:
        load(tmp_path, content)
    assert raised.value.option == "time-unit"
    assert_is_the_signal(load(tmp_path, content, rate=100))
    assert load(tmp_path, content, time_unit="ms").sampling_frequency == 1000


def test_a_rate_that_contradicts_the_time_column_is_refused_until_one_is_chosen(tmp_path):
    with pytest.raises(InputError, match=r"250 Hz, but the file's own times say 100 Hz"):
        load(tmp_path, table(), rate=250)
    assert load(tmp_path, table(), rate=250, time="none").sampling_frequency == 250


def assert_is_flow_with_slower_gas(recording, gas_from=0):
    assert recording.sampling_frequency == 100
    assert_allclose(recording.flow_ml_s, 1000 * flow_l_s(TIME_S), atol=0.01)
    known = slice(gas_from, 1190)
    assert_allclose(100 * recording.co2.samples[known], co2_percent(TIME_S[known]), atol=1.3e-3)
    assert missing(recording.co2.samples[:1190]) == list(range(gas_from))


def test_a_slower_channel_in_sparse_rows_has_no_gaps(tmp_path):
    cells = [[*row[:2], row[2] * (n % 4 == 0)] for n, row in enumerate(rows())]
    assert_is_flow_with_slower_gas(load(tmp_path, table(cells)))


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Time,Flow (L/s),Time,CO2 (%)", [0, 1, 2, 3]),
        ("Flow (L/s),Time,CO2 (%),Time", [1, 0, 3, 2]),
        ("co2_time,flow_time,Flow (L/s),CO2 (%)", [2, 0, 1, 3]),
    ],
)
def test_each_channel_may_have_its_own_clock(tmp_path, header, order):
    gas = rows(0.025 + np.arange(299) / 25) + [[""] * 3] * 901
    cells = np.array([[f[0], f[1], g[0], g[2]] for f, g in zip(rows(), gas, strict=True)])
    assert_is_flow_with_slower_gas(load(tmp_path, table(cells[:, order].tolist(), header)), 3)


def test_sensors_that_take_turns_in_one_time_column_are_told_apart(tmp_path):
    cells = [[*row[:2], ""] for row in rows()]
    cells += [[row[0], "", row[2]] for row in rows(0.025 + np.arange(299) / 25)]
    cells.sort(key=lambda row: float(row[0]))
    assert_is_flow_with_slower_gas(load(tmp_path, table(cells)), 3)


def two_files(folder, flow_stamp, gas_stamp):
    flow = [[flow_stamp(t), f"{flow_l_s(t):.5f}"] for t in TIME_S]
    gas = [[gas_stamp(t), f"{co2_percent(t):.4f}"] for t in 0.025 + np.arange(299) / 25]
    return [
        write(folder, table(gas, "time,value (%)"), "co2.csv"),
        write(folder, table(flow, "time,value (L/s)"), "flow.csv"),
    ]


@pytest.mark.parametrize(
    ("flow_stamp", "gas_stamp"),
    [
        (STAMPS["Unix milliseconds"], STAMPS["Unix seconds"]),
        (clock("%Y-%m-%d %H:%M:%S.%f"), clock("%H:%M:%S.%f")),
        (
            clock("%Y-%m-%d %H:%M:%S.%fZ", datetime(2023, 11, 14, 22, 13, 20)),
            STAMPS["Unix seconds"],
        ),
        (STAMPS["seconds"], STAMPS["seconds"]),
    ],
)
def test_separate_files_are_lined_up_by_their_clocks(tmp_path, flow_stamp, gas_stamp):
    assert_is_flow_with_slower_gas(load_recording(two_files(tmp_path, flow_stamp, gas_stamp)), 3)


def test_files_without_a_common_clock_raise_a_warning(tmp_path):
    recording = load_recording(two_files(tmp_path, STAMPS["seconds"], STAMPS["Unix seconds"]))
    assert "started together" in notes(recording, warnings_only=True)


def test_files_from_different_times_are_refused(tmp_path):
    paths = two_files(tmp_path, STAMPS["Unix seconds"], lambda t: f"{UNIX_S + 3600 + t:.3f}")
    with pytest.raises(InputError, match="not recorded at the same time"):
        load_recording(paths)


def test_a_column_that_ends_early_raises_a_warning(tmp_path):
    cells = [[*row[:2], row[2] * (n < 300)] for n, row in enumerate(rows())]
    assert "only from 0.0 to 3.0 s" in notes(load(tmp_path, table(cells)), warnings_only=True)


@pytest.mark.parametrize("every", [3, 10, 25])
def test_rows_lost_at_regular_intervals_are_not_silently_a_slower_clock(tmp_path, every):
    kept = np.delete(TIME_S, np.s_[every - 1 :: every])
    recording = load(tmp_path, table(rows(kept)))
    assert f"about 1 row in {every} is missing" in notes(recording, warnings_only=True)


@pytest.mark.parametrize("rate", [60, 64, 80, 96])
def test_rounded_times_of_a_slower_clock_are_not_lost_rows(tmp_path, rate):
    time_s = np.arange(12 * rate) / rate
    recording = load(tmp_path, stamped(lambda t: f"{t:.2f}", time_s))
    assert_is_the_signal(recording, time_s, rate)
    assert notes(recording, warnings_only=True) == ""


def test_gaps_keep_their_places_in_a_long_column(tmp_path):
    lost = [199_999, 200_001, 400_002, 420_000]  # at the edges of the pieces that it is read in
    slots = np.delete(np.arange(450_000), lost)
    text = "Time (ms),CO2 (ppm)\n" + "".join(f"{10 * slot},{slot}\n" for slot in slots.tolist())
    recording = load(tmp_path, text)
    assert missing(recording.co2.samples) == lost
    assert_allclose(recording.co2.samples[slots], slots / 1e6, rtol=1e-6)

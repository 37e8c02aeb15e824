import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from reviewer.errors import AmbiguousInputError, InputError, Option
from reviewer.recording.channel_names import role_of, split_unit
from reviewer.recording.load import assemble, load_recording, propose, read_files
from reviewer.recording.options import ChannelOptions, ImportOptions, two_point_calibration
from tests.recording.files import (
    TIME_S,
    assert_is_the_signal,
    co2_percent,
    flow_l_s,
    load,
    missing,
    notes,
    table,
    write,
)

FLOW, CO2 = flow_l_s(TIME_S), co2_percent(TIME_S)
VOLUME_L = 0.8 / np.pi * (1 - np.cos(np.pi * TIME_S / 2))


def columns(named, time_s=TIME_S):
    values = zip(time_s, *named.values(), strict=True)
    return table([[f"{value:.7g}" for value in row] for row in values], ",".join(["t", *named]))


def question(folder, named, **options):
    with pytest.raises(AmbiguousInputError) as raised:
        load(folder, columns(named), **options)
    assert raised.value.options
    assert "--" not in str(raised.value)
    return raised.value


@pytest.mark.parametrize(
    ("heading", "role", "unit"),
    [
        ("Flow SLPM", "flow", "L/min"),
        ("DÉBIT (l/min)", "flow", "L/min"),
        ("FLUJO (l/m)", "flow", "L/min"),
        ("Atemfluss [l·s⁻¹]", "flow", "L/s"),
        ("Flusso in ml/s", "flow", "mL/s"),
        ("AirwayFlow", "flow", ""),
        ("V' (L/s BTPS)", "flow", "L/s"),
        ("V\u0307 (L/min)", "flow", "L/min"),
        ("Áramlás (l/perc)", "flow", "L/min"),
        ("二氧化碳 (mmHg)", "co2", "mmHg"),
        ("CO2 (Hgmm)", "co2", "mmHg"),
        ("V (ml)", "volume", "mL"),
        ("CO₂ (Vol.-%)", "co2", "%"),
        ("CO2 vol%", "co2", "%"),
        ("%CO2", "co2", "%"),
        ("pCO2/kPa", "co2", "kPa"),
        ("C02 (torr)", "co2", "mmHg"),
        ("Kohlendioxid", "co2", ""),
        ("Carbon dioxide (mm Hg)", "co2", "mmHg"),
        ("CO2 MS", "co2", ""),
        ("FO2", "o2", ""),
        ("Sauerstoff %", "o2", "%"),
        ("N2 (%)", "n2", "%"),
        ("PH2O", "water_vapour", ""),
        ("SpO2 (%)", None, "%"),
        ("FiO2 (%)", None, "%"),
        ("VCO2", None, ""),
        ("CO2Peak", None, ""),
        ("VE over VCO2", None, ""),
        ("Paw (cmH2O)", None, "cmH2O"),
        ("Paw cm H2O", None, "cmH2O"),
        ("Tidal volume (mL)", None, "mL"),
    ],
)
def test_a_heading_tells_its_role_and_unit(heading, role, unit):
    label, found = split_unit(heading)
    assert ((role_of(label) or [None])[0], found) == (role, unit)


@pytest.mark.parametrize(
    ("flow", "per_l_s", "co2", "per_percent"),
    [("L/min", 60, "ppm", 1e4), ("mL/s", 1000, "fraction", 0.01), ("L/s", 1, "ppm", 1e4)],
)
@pytest.mark.parametrize("stated", [True, False])
def test_units_are_converted_and_an_inferred_one_is_a_warning(
    tmp_path, flow, per_l_s, co2, per_percent, stated
):
    names = (f"Flow ({flow})", f"CO2 ({co2})") if stated else ("Flow", "CO2")
    recording = load(tmp_path, columns({names[0]: FLOW * per_l_s, names[1]: CO2 * per_percent}))
    assert_is_the_signal(recording)
    warnings = notes(recording, warnings_only=True)
    assert (f"read in {flow}" in warnings) == (f"read in {co2}" in warnings) == (not stated)


@pytest.mark.parametrize(("heading", "peak"), [("CO2 (kPa)", 5), ("CO2", 37.503)])
def test_a_pressure_stays_a_pressure(tmp_path, heading, peak):
    co2 = load(tmp_path, columns({heading: CO2 * peak / 5})).co2
    assert (co2.unit, co2.samples.max()) == ("mmHg", pytest.approx(37.503, abs=1e-3))


def test_percent_or_kilopascal_is_never_guessed(tmp_path):
    error = question(tmp_path, {"CO2": CO2})
    assert error.option == "co2-unit"
    assert "% or kPa" in str(error)


def test_a_flow_that_fits_an_infant_and_an_adult_is_asked_about(tmp_path):
    fast = {"Flow": 30 * flow_l_s(3 * TIME_S), "CO2 (%)": co2_percent(3 * TIME_S)}
    assert question(tmp_path, fast).option == "flow-unit"


@pytest.mark.parametrize(
    ("named", "option"),
    [
        ({"CO2 (V)": CO2 * 8}, "co2-unit"),
        ({"CO2": np.round(CO2 * 12 + 20)}, "co2-unit"),
        ({"CO2 (mg/m3)": CO2 * 8}, "co2-unit"),
        ({"Flow": np.round(FLOW * 60 + 30), "CO2 (%)": CO2}, "flow-unit"),
    ],
)
def test_volts_counts_and_strange_units_are_not_taken_for_known_units(tmp_path, named, option):
    assert question(tmp_path, named).option == option


def test_two_points_calibrate_volts():
    assert two_point_calibration(0.5, 0, 3.0, 5) == (2, 0.5)
    with pytest.raises(InputError, match="must differ"):
        two_point_calibration(1, 0, 1, 5)


def test_gain_and_zero_are_applied_and_an_automatic_zero_is_left_alone(tmp_path):
    content = columns({"ch1": FLOW * 50 + 30, "ch2 (V)": CO2 / 2 + 0.5})
    co2 = ChannelOptions("CH2", "%", 2, 0.5)
    assert_is_the_signal(
        load(tmp_path, content, flow=ChannelOptions("ch1", "mL/s", 20, 30), co2=co2)
    )
    automatic = load(tmp_path, content, flow=ChannelOptions("ch1", "mL/s", 20, "auto"), co2=co2)
    assert_allclose(automatic.flow_ml_s, 1000 * FLOW + 600, atol=0.01)


def test_a_given_unit_wins_over_the_files_with_a_warning(tmp_path):
    recording = load(tmp_path, table(), co2=ChannelOptions(unit="kpa"))
    assert recording.co2.unit == "mmHg"
    assert "read in kPa as asked" in notes(recording, warnings_only=True)


@pytest.mark.parametrize(("heading", "scale"), [("Volume (L)", 1), ("Volumen", 1000)])
def test_flow_is_the_derivative_of_a_volume(tmp_path, heading, scale):
    recording = load(tmp_path, columns({heading: VOLUME_L * scale, "CO2 (%)": CO2}))
    assert_allclose(recording.flow_ml_s[1:-1], 1000 * FLOW[1:-1], atol=0.05)


def test_resets_of_a_volume_are_not_flow(tmp_path):
    volume = VOLUME_L - 0.3 * (TIME_S >= 3) + 0.05 * (TIME_S >= 8)
    recording = load(tmp_path, columns({"Volume (L)": volume, "CO2 (%)": CO2}))
    assert_allclose(recording.flow_ml_s[1:-1], 1000 * FLOW[1:-1], atol=0.1)


def test_no_flow_is_derived_across_a_gap(tmp_path):
    kept = np.delete(np.arange(1200), range(500, 600))
    content = columns({"Volume (L)": VOLUME_L[kept], "CO2 (%)": CO2[kept]}, TIME_S[kept])
    assert missing(load(tmp_path, content).flow_ml_s) == list(range(499, 601))


def test_a_volume_chosen_as_flow_is_pointed_out(tmp_path):
    named = {"Volume (L)": VOLUME_L, "CO2 (%)": CO2}
    assert Option("volume") in question(tmp_path, named, flow=ChannelOptions("Volume")).options
    recording = load(tmp_path, columns(named), flow=ChannelOptions("Volume", "L/s"))
    assert "so it is a volume" in notes(recording, warnings_only=True)


def test_co2_alone_is_a_recording_and_unclaimed_channels_are_named(tmp_path):
    recording = load(tmp_path, columns({"CO2 (%)": CO2, "Pneumo": FLOW}))
    assert recording.flow_ml_s is None
    assert '"Pneumo" is flow' in notes(recording, warnings_only=True)
    assert load(tmp_path, table(), flow=ChannelOptions("none")).flow_ml_s is None


def test_further_gases_are_read_and_a_constant_setting_is_not(tmp_path):
    named = {"CO2 (%)": CO2, "O2": 21 - CO2, "N2 (%)": 79 + 0 * CO2, "H2O": CO2 * 9}
    recording = load(tmp_path, columns(named))
    assert_allclose(recording.o2.samples, 0.21 - CO2 / 100, atol=1e-6)
    assert_allclose(recording.water_vapour, CO2 * 9, atol=1e-4)
    assert recording.n2 is None


def test_a_file_without_co2_lists_its_channels(tmp_path):
    error = question(tmp_path, {"Flow (L/s)": FLOW, "Paw": CO2})
    assert 'The channels are "Flow (L/s)", "Paw"' in str(error)


def test_different_columns_of_one_name_are_asked_about(tmp_path):
    named = {"CO2 (%)": CO2, "CO2 (%) ": CO2 / 2}
    choices = question(tmp_path, named).choices
    assert choices == ("CO2 (%) #1", "CO2 (%) #2")
    recording = load(tmp_path, columns(named), co2=ChannelOptions(choices[1]))
    assert recording.co2.samples.max() == pytest.approx(0.025)


def test_the_waveform_is_preferred_to_end_tidal_values(tmp_path):
    named = {"EtCO2 (%)": 5 + 0 * CO2, "CO2 (%)": CO2, "Flow (L/s)": FLOW}
    assert_is_the_signal(load(tmp_path, columns(named)))


def test_a_wrong_name_or_one_channel_in_two_roles_is_refused(tmp_path):
    named = {"a": FLOW, "b": CO2}
    assert question(tmp_path, named, co2=ChannelOptions("c")).choices == ("a", "b")
    both = question(tmp_path, named, co2=ChannelOptions("b"), flow=ChannelOptions("b"))
    assert "both CO2 and flow" in str(both)


def test_two_recordings_given_as_one_are_refused(tmp_path):
    with pytest.raises(InputError, match="one by one"):
        load_recording([write(tmp_path, table(), name) for name in ("a.csv", "b.csv")])


def test_a_proposal_fills_in_what_the_data_decides_and_no_more(tmp_path):
    raw = read_files([write(tmp_path, columns({"Flow": FLOW * 60, "CO2": CO2}))])
    assert propose(raw) == ImportOptions(
        time="t", time_unit="s", flow=ChannelOptions("Flow", "L/min"), co2=ChannelOptions("CO2")
    )


def test_the_stored_options_give_the_same_recording_again(tmp_path):
    raw = read_files([write(tmp_path, columns({"Flow": FLOW * 60, "CO2": CO2 * 7}))])
    first = assemble(raw)
    again = assemble(raw, ImportOptions.from_dict(json.loads(json.dumps(first.import_options))))
    assert_array_equal(again.flow_ml_s, first.flow_ml_s)
    assert_array_equal(again.co2.samples, first.co2.samples)
    assert notes(again, warnings_only=True) == ""


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"flow": {"unit": "mmHg"}}, "flow-unit"),
        ({"co2": {"gain": 0}}, "co2-gain"),
        ({"co2": {"zero": "soon"}}, "co2-zero"),
        ({"rate": float("nan")}, "rate"),
        ({"block": 0}, "block"),
        ({"encoding": "zip"}, "encoding"),
        ({"time": 3}, "time"),
        ({"flwo": {}}, "no 'flwo'"),
        ({"flow": "a"}, "options for flow"),
    ],
)
def test_impossible_options_are_refused_by_name(stored, message):
    with pytest.raises(InputError) as refusal:
        ImportOptions.from_dict(stored)
    assert message in (option.name for option in refusal.value.options) or message in str(
        refusal.value
    )


@pytest.mark.parametrize("heading", ["CO2 (0.1 %)", "CO2 (%) x10", "CO2 [%*10]", "CO2 (‰)"])
def test_a_factor_in_a_heading_is_asked_about(tmp_path, heading):
    named = {"Flow (L/s)": FLOW, heading: 10 * CO2}
    assert Option("co2-gain") in question(tmp_path, named).options
    assert_is_the_signal(load(tmp_path, columns(named), co2=ChannelOptions(unit="%", gain=0.1)))
    unscaled = load(tmp_path, columns(named), co2=ChannelOptions(unit="%"))
    assert "not applied" in notes(unscaled, warnings_only=True)


@pytest.mark.parametrize("heading", ["CO2 0-10 (%)", "CO2 Aux10 (%)", "CO2 1/10/2024 (%)"])
def test_other_numbers_in_a_heading_are_no_factor(tmp_path, heading):
    assert_is_the_signal(load(tmp_path, columns({"Flow (L/s)": FLOW, heading: CO2})))


def test_labviews_x_value_is_the_time(tmp_path):
    assert_is_the_signal(load(tmp_path, table(header="X_Value,Flow (L/s),CO2 (%)")))


@pytest.mark.parametrize(
    ("unit", "warning"),
    [("L/s ATPS", "setting for ATPS flow"), ("L/s STPD", "STPD"), ("L/s BTPS", "")],
)
def test_flow_that_is_not_at_body_conditions_gets_a_warning(tmp_path, unit, warning):
    recording = load(tmp_path, columns({f"Flow ({unit})": FLOW, "CO2 (%)": CO2}))
    assert_is_the_signal(recording)
    warned = notes(recording, warnings_only=True)
    assert warning in warned
    assert bool(warned) == bool(warning)

import json
from dataclasses import fields
from pathlib import Path

import pytest

import reviewer
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.cli.main import main
from reviewer.cli.parser import parse
from reviewer.cli.recording_options import prepare_profile
from reviewer.recording.formats.readers import FORMATS
from reviewer.recording.options import ImportOptions
from tests.recordings import in_volts, rewritten

VOLTS = (
    "--flow A --flow-unit mL/s --flow-gain 400 --flow-zero 2.5 "
    "--co2 B --co2-unit % --co2-gain 2 --co2-zero 1"
)


def test_the_csv_has_a_row_for_each_breath_and_the_inferences_go_elsewhere(cli, lab):
    result = cli("analyze lab.csv --csv -")
    assert list(result.rows[0]) == ["breath", "start_s", "end_s", "delay_ms", "flags", *MEASURES]
    assert result.column("breath") == [1, 2, 3, 4, 5, 6]
    assert result.column("start_s") == pytest.approx(lab.starts_s, abs=0.03)
    assert result.column("vt_ml") == pytest.approx(lab.tidal_volumes_ml, rel=0.01)
    assert result.column("delay_ms") == pytest.approx([180] * 6, abs=15)
    assert "gas delay" in result.err
    assert "Expiration is positive" in result.err


def test_a_file_gets_what_standard_output_would(cli, lab):
    assert cli("analyze --csv out.csv lab.csv").out == ""
    assert Path("out.csv").read_bytes() == cli("analyze lab.csv --csv -").out.encode()


def test_gains_and_zeros_turn_volts_into_the_same_results(cli, lab):
    in_volts("lab.csv", "volts.csv")
    for key in ("vt_ml", "end_tidal_pco2_mmhg", "vd_fowler_ml"):
        plain = cli("analyze lab.csv --delay-ms 180").column(key)
        assert cli("analyze volts.csv --delay-ms 180", VOLTS).column(key) == pytest.approx(
            plain, 1e-4
        )


def test_a_zero_of_auto_removes_an_offset(cli, lab):
    header = "time (s),flow (L/s),CO2 (%)"
    rewritten("lab.csv", "offset.csv", header, lambda t, flow, co2: (t, flow + 0.06, co2 + 0.5))
    result = cli("analyze offset.csv --flow-zero AUTO --co2-zero auto")
    assert result.column("vt_ml") == pytest.approx(lab.tidal_volumes_ml, rel=0.03)
    plain = cli("analyze lab.csv").column("end_tidal_pco2_mmhg")
    assert result.column("end_tidal_pco2_mmhg") == pytest.approx(plain, abs=0.2)


def test_several_files_are_channels_of_one_recording(cli, lab):
    rewritten("lab.csv", "flow.csv", "time (s),flow (L/s)", lambda t, flow, co2: (t, flow))
    rewritten("lab.csv", "gas.csv", "time (s),CO2 (%)", lambda t, flow, co2: (t, co2))
    result = cli("analyze flow.csv --delay-ms 180 gas.csv")
    assert result.column("vt_ml") == pytest.approx(lab.tidal_volumes_ml, rel=0.01)


def test_the_barometric_pressure_scales_a_percentage(cli, lab):
    usual = cli("analyze lab.csv").column("end_tidal_pco2_mmhg")
    high_up = cli("analyze lab.csv --barometric 547").column("end_tidal_pco2_mmhg")
    assert high_up == pytest.approx([value * 500 / 713 for value in usual], rel=1e-4)


def test_an_arterial_pco2_gives_the_enghoff_ratio(cli, lab):
    assert cli("analyze lab.csv").rows[0]["vd_vt_enghoff"] == ""
    result = cli("analyze lab.csv --arterial-pco2 50")
    expected = [1 - mixed / 50 for mixed in result.column("mixed_pco2_mmhg")]
    assert result.column("vd_vt_enghoff") == pytest.approx(expected, abs=0.005)


def test_every_setting_and_import_option_can_be_given():
    channels = "".join(
        f" --{role} {role}-name --{role}-unit {unit} --{role}-gain -2e-1 --{role}-zero {zero}"
        for role, unit, zero in [
            ("flow", "l/min", "auto"),
            ("volume", "mL", "-1,5"),
            ("co2", "kpa", "auto"),
            ("o2", "%", "auto"),
            ("n2", "%", "3"),
            ("water-vapour", "V", "4"),
        ]
    )
    line = (
        f"analyze x{channels} --time t --time-unit ms --rate 50 --sheet S --block 2 "
        "--decimal comma --encoding cp1252 --expiration Negative --delay-ms -20 "
        "--o2-delay-ms 30 --delay-method gas_step --barometric 700 "
        "--apparatus-dead-space 40 --ambient-temperature 19 --atps "
        "--wet-gas --stpd --fit-percent 55 85 --height 170 --weight 70 --sex Male "
        "--arterial-po2 90 "
        "--blood-gas pco2=41.5,time=300,window=20 --reinspired-volume 22 --rise-time-ms 250"
    )
    profile, _ = prepare_profile(parse(line.split())[1], [])
    for given, usual in (
        (profile.options, ImportOptions()),
        (profile.analysis_settings, Settings()),
    ):
        left = {f.name for f in fields(usual) if getattr(given, f.name) == getattr(usual, f.name)}
        assert left <= {"shared_delay", "method_version"}  # which nobody types
    assert (profile.options.volume.gain, profile.options.volume.zero) == (-0.2, -1.5)
    assert profile.settings.blood_gases == (
        BloodGas(pco2_mmhg=41.5, time_s=300, window_s=20),
        BloodGas(po2_mmhg=90),
    )


def test_a_profile_stands_for_its_options_and_those_given_win(cli, lab):
    in_volts("lab.csv", "volts.csv")
    given = cli("analyze volts.csv --delay-ms 100 --save-profile rig.json", VOLTS)
    assert cli("analyze volts.csv --profile rig.json").rows == given.rows
    doubled = cli("analyze volts.csv --profile rig.json --flow-gain 800")
    assert doubled.column("vt_ml") == pytest.approx([2 * v for v in given.column("vt_ml")], 1e-4)
    found = cli("analyze volts.csv --profile rig.json --delay-ms auto")
    assert found.column("delay_ms")[0] == pytest.approx(180, abs=15)


def test_a_profile_saved_in_the_window_is_found_by_its_name(cli, lab):
    Path("home/profiles").mkdir(parents=True)
    Path("home/profiles/rig.json").write_text(json.dumps({"settings": {"delay_ms": 123}}))
    assert cli("analyze lab.csv --profile rig").column("delay_ms")[0] == 123
    assert cli("analyze lab.csv --profile other").refuses("no profile other", "(rig)")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.csv", ["no file missing.csv"]),
        ("*.edf", ["No file matches"]),
        ("lab.csv --co2 nothing", ['"nothing"', "CO2 (%)"]),
        ("lab.csv --flow-unit gallons", ["--flow-unit", "L/min"]),
        ("lab.csv --delay-ms soon", ["--delay-ms", "not a number"]),
        ("lab.csv --delay-ms nan", ["--delay-ms", "not a number"]),
        ("lab.csv --flow-gain 1,000", ["1000 or 1.000"]),
        ("lab.csv --barometric 101.3", ["Barometric", "mmHg"]),
        ("lab.csv --expiration up", ["positive, negative"]),
        ("lab.csv --n2-zero auto", ["--n2-zero", "number"]),
        ("lab.csv --blood-gas 40", ["pco2="]),
        ("lab.csv --fit-percent 50 90 --fit-window arnold", ["leave out --fit-window"]),
        ("lab.csv --delay 5", ["meant --delay-ms"]),
        ("lab.csv --csv nowhere/out.csv", ["nowhere", "does not exist"]),
        ("lab.csv --csv .", ["folder"]),
        ("", ["FILE", "--help"]),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(cli, lab, arguments, words):
    result = cli("analyze", arguments)
    assert result.refuses(*words), result


def test_an_undecidable_unit_is_asked_for_by_its_option(cli, lab):
    rewritten("lab.csv", "bare.csv", "time (s),flow (L/s),co2", lambda *columns: columns)
    assert cli("analyze bare.csv").refuses("% or kPa", "--co2-unit")


def test_a_recording_without_a_breath_is_refused_and_an_older_result_stays(cli, lab):
    header = "time (s),flow (L/s),CO2 (%)"
    rewritten("lab.csv", "flat.csv", header, lambda t, flow, co2: (t, 0 * flow, 0 * co2))
    Path("out.csv").write_text("earlier")
    assert cli("analyze flat.csv --csv out.csv").refuses("breath")
    assert Path("out.csv").read_text() == "earlier"


def test_no_result_replaces_an_input_a_profile_or_a_session(cli, lab):
    assert cli("import lab.csv -o s.capno --save-profile rig.json").status == 0
    Path("alias.csv").hardlink_to("lab.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for option in ("--csv", "--save-profile"):
        for target in ("lab.csv", "./lab.csv", "alias.csv"):
            assert cli("analyze lab.csv", option, target).refuses("also an input")
        assert cli("analyze lab.csv", option, "s.capno").refuses("session")
    assert cli("analyze lab.csv --profile rig.json --csv rig.json").refuses("also an input")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    with reviewer.open_session("s.capno") as session:
        assert session.breath_count == 6


def test_the_help_names_every_format(capsys):
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert all(each.name in text for each in FORMATS)

import json
from dataclasses import replace
from pathlib import Path

import pytest

import reviewer
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate
from tests.export.reading import read_workbook
from tests.recordings import simulated


@pytest.fixture
def rig(cli):
    """Three ventilated subjects behind one filter and one line. None can tell the delay alone."""
    Path("raw").mkdir()
    for seed, ti_s in enumerate((0.8, 1.1, 1.4)):
        lung = replace(LUNGS["ventilated"], inspiration_s=ti_s, variability=0)
        lung = replace(lung, reinspired_ml=40, reinspired_spread=0.4)
        simulation = simulate(lung, breaths=8, instrument=replace(LAB, delay_ms=900), seed=seed)
        simulation.write_csv(Path(f"raw/s{seed}.csv"))


def test_a_profile_shares_the_delay_of_a_rig_until_an_option_undoes_it(cli, rig):
    Path("raw/notes.txt").write_text("not a recording")
    fitted = cli("delay raw --save-profile rig.json")
    assert "From 24 breaths in 3 recordings" in fitted.out
    assert "Left out notes.txt" in fitted.err
    shared = cli("analyze raw/s0.csv --profile rig.json")
    assert shared.column("delay_ms") == pytest.approx([900] * 8, abs=10)
    assert "Warning" not in shared.err
    assert "sampling line?" in cli("analyze raw/s0.csv --profile rig.json --delay-ms auto").err

    stored = json.loads(Path("rig.json").read_text())
    del stored["settings"]["shared_delay"]["low_ms"]
    Path("rig.json").write_text(json.dumps(stored))
    assert cli("analyze raw/s0.csv --profile rig.json").refuses("low_ms")


def test_a_study_shares_it_only_when_asked_and_the_workbook_says_how_sure_it_is(cli, rig):
    assert cli("import --each raw -o study --delay-ms 700").status == 0
    before = Path("study/s1.capno").read_bytes()
    assert cli("delay study").status == 0
    assert Path("study/s1.capno").read_bytes() == before
    for _ in range(2):
        assert cli("delay study --apply").status == 0
    with reviewer.open_session("study/s1.capno") as session:
        assert len(session.analyses()) == 2
    assert cli("export study -o study.xlsx").status == 0
    workbook = read_workbook("study.xlsx")
    for row in workbook.rows("Session summaries"):
        assert row["delay_low_ms"] < 900 < row["delay_high_ms"] < row["delay_low_ms"] + 40
        assert row["delay_effect_low_ml"] < 0 < row["delay_effect_high_ml"]
        assert row["reinspired_ml"] == pytest.approx(40, abs=4)
    assert "mL of dead space" in workbook.line("Overview", "Gas delay")[1]


def test_what_cannot_share_a_delay_is_refused_with_the_reason(cli, rig):
    assert cli("delay raw/s0.csv").refuses("at least two")
    assert cli("delay raw --apply").refuses("--save-profile")
    assert cli("import raw/s0.csv -o s.capno").status == 0
    assert cli("delay s.capno raw/s1.csv").refuses("not both")


def test_the_csv_has_the_delay_of_each_breath(cli):
    instrument = replace(LAB, delay_ms=1000, delay_drift_ms=150)
    simulation = simulated(Path("drift.csv"), breaths=30, instrument=instrument)
    assert cli("analyze drift.csv").column("delay_ms") == pytest.approx(simulation.delays_ms, abs=6)

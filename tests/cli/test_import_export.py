import csv
import shutil
from pathlib import Path

import openpyxl
import pytest

import reviewer
from tests.recordings import REAL_RECORDINGS, simulated
from tests.session.samples import make_session, nudge


def test_a_session_holds_what_analyze_reports_and_its_labels(cli, lab):
    options = "lab.csv --delay-ms 180 --arterial-pco2 45 --subject 007 --group A"
    result = cli("import", options, "-o s.capno")
    assert (result.status, result.out) == (0, "")
    assert "6 breaths" in result.err
    row = cli("analyze", options).rows[2]
    with reviewer.open_session("s.capno") as session:
        assert (session.details.subject, session.details.group) == ("007", "A")
        for key in ("vd_fowler_ml", "vd_vt_enghoff"):
            assert session.automatic(3)[key] == float(row[key])


def test_import_never_replaces_anything(cli, lab):
    assert cli("import lab.csv -o s").status == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert Path("s.capno") in before
    for target in ("s.capno", "s", "lab.csv"):
        assert cli("import lab.csv --delay-ms 5 -o", target).refuses("already exists")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_folder_and_a_session_are_not_mistaken_for_each_other(cli, lab):
    assert cli("import lab.csv -o .").refuses("--each")
    assert cli("import --each lab.csv -o s.capno").refuses("folder")
    assert cli("import --each lab.csv -o lab.csv").refuses("is a file")


def test_each_goes_on_past_a_bad_file_and_says_so_in_its_status(cli, tmp_path):
    simulated(tmp_path / "a.csv", breaths=4)
    Path("b.csv").write_text("not a recording")
    simulated(tmp_path / "c.csv", breaths=5)
    result = cli("import --each *.csv --visit 2 -o new/study")
    assert result.refuses("b.csv was not imported", "Imported 2 of 3")
    assert sorted(path.name for path in Path("new/study").iterdir()) == ["a.capno", "c.capno"]
    with reviewer.open_session("new/study/c.capno") as session:
        assert (session.breath_count, session.details.visit) == (5, "2")


def test_each_takes_the_recordings_of_a_folder(cli, lab):
    Path("raw").mkdir()
    for name in ("s1.CSV", "._s1.csv", "~$s1.xlsx", "photo.png"):
        shutil.copy("lab.csv", f"raw/{name}")
    assert cli("import --each raw -o study").status == 0
    assert [path.name for path in Path("study").iterdir()] == ["s1.capno"]


@pytest.mark.parametrize(("pattern", "options", "breaths"), REAL_RECORDINGS)
def test_every_real_recording_imports(cli, shared, pattern, options, breaths):
    result = cli("import", *(shared / "recordings").glob(pattern), options, "-o s.capno")
    assert result.status == 0, result.err
    with reviewer.open_session("s.capno") as session:
        assert session.breath_count > 0
        assert breaths is None or abs(session.breath_count - breaths) <= 1


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    for seed in (0, 1):
        with reviewer.open_session(make_session(folder / f"s{seed}.capno", seed=seed)) as session:
            nudge(session.review("AB"), 2)
    return folder


def test_a_folder_exports_to_a_workbook_without_its_unreadable_session(cli, study):
    (study / "broken.capno").write_text("not a session")
    result = cli(
        "export study -o out.xlsx --measures vt_ml,end_tidal_pco2_mmhg --pressure-unit kpa"
    )
    assert result.status == 0, result.err
    assert "broken.capno was left out" in result.err
    assert "Sessions: 2. Breaths: 16. Left out: 1." in result.err
    text = str(list(openpyxl.load_workbook("out.xlsx")["Breaths"].values))
    assert "kPa" in text
    assert "Fowler" not in text


def test_a_mistyped_session_is_not_left_out_of_an_export(cli, study, tmp_path):
    assert cli("export study/s0.capno study/s9.capno -o out.xlsx").refuses("s9.capno")
    assert not (tmp_path / "out.xlsx").exists()


def test_export_writes_a_tidy_table_and_figures(cli, study):
    result = cli("export study/s0.capno -o out.csv --figures plots --figure-format SVG")
    assert result.status == 0, result.err
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["breath"] for row in csv.DictReader(file)} == set("12345678")
    assert {path.suffix for path in Path("plots").iterdir()} == {".svg", ".txt"}  # and captions


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("study", "-o S.xlsx"),
        ("study -o out.xls", ".xlsx"),
        ("study -o study/s0.capno", "session"),
        ("study/s0.capno -o study/s0.capno", "input"),
        ("missing.capno -o out.xlsx", "missing.capno"),
        ("study -o out.xlsx --measures volume", "vt_ml"),
        ("study -o out.xlsx --span first", "last_minute"),
        ("study -o out.xlsx --pressure-unit psi", "kPa"),
    ],
)
def test_an_export_that_cannot_be_done_is_refused_and_writes_nothing(cli, study, arguments, word):
    result = cli("export", arguments)
    assert result.refuses(word), result
    assert list(Path().iterdir()) == [Path("study")]

import csv

import pytest

from reviewer.export.options import ExportOptions
from reviewer.export.tidy import export_tidy_csv
from tests.export.reading import SHIFTS_ML
from tests.study.samples import FOWLER, automatic


def rows_of(path, folder, **options):
    report = export_tidy_csv([path], folder / "out.csv", ExportOptions(**options))
    assert (folder / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # or Excel garbles it
    with (folder / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream)), report


def test_values_are_unrounded_and_missing_ones_are_empty(reviewed, tmp_path):
    rows, _ = rows_of(reviewed, tmp_path)
    assert [float(row[f"{FOWLER}_automatic"]) for row in rows] == automatic(reviewed).tolist()
    differences = [row[f"{FOWLER}_difference"] for row in rows]
    assert list(map(float, differences[:5])) == pytest.approx(list(SHIFTS_ML.values()))
    assert differences[5:] == [row[f"{FOWLER}_manual"] for row in rows[5:]] == ["", "", ""]
    assert (rows[5]["status"], rows[5]["reason"], rows[5]["simulated"]) == (
        "rejected",
        "cough",
        "1",
    )


def test_kilopascals_change_the_name_with_the_value(reviewed, tmp_path):
    rows, _ = rows_of(reviewed, tmp_path, measures=("slope3_mmhg_per_l",), pressure_unit="kPa")
    assert [float(row["slope3_kpa_per_l_automatic"]) for row in rows] == pytest.approx(
        automatic(reviewed, "slope3_mmhg_per_l") * 101.325 / 760
    )


def test_a_study_is_one_table_in_which_the_source_parts_the_kinds_of_work(study, tmp_path):
    rows, report = rows_of(study, tmp_path)
    assert (report.session_count, len(report.skipped)) == (5, 1)
    others = [(r["source"], r["label"], r["operator"]) for r in rows if r["source"] != "review"]
    assert others == [("blind", "2", "EF"), ("planimeter", "4", "CD")]
    traced = next(row for row in rows if row["source"] == "planimeter")
    assert float(traced["vt_ml_manual"]) == pytest.approx(510)
    assert len(rows) == 40 + 3 + 2 + 2  # a second operator, the parts of a split, and the others
    assert len({(r["session"], r["source"], r["breath"], r["operator"]) for r in rows}) == len(rows)

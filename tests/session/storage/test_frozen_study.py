"""A study stored by release 1 keeps every value, to 0.01 %, also after further edits.

The recordings are simulated and the corrections scripted. They hold estimated and given delays,
a second analysis, splits, merges, outlines, blind work and two operators. Release 1 wrote the
exports beside them, the edited one after `edit_further`. Never make these files again.
"""

import csv
import gzip
import shutil
from pathlib import Path

import openpyxl
import pytest

import reviewer
from reviewer.analysis.measures import MEASURES, PLAIN
from reviewer.cli.main import main
from tests.export.reading import Workbook
from tests.session.storage.frozen import edit_further

DATA = Path(__file__).parent / "data"


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(DATA / "study-1", tmp_path / "study-1")


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    """The study's workbook as it is written today, and as release 1 wrote it."""
    study = shutil.copytree(DATA / "study-1", tmp_path_factory.mktemp("frozen") / "study-1")
    # Read-only, a sheet is parsed only if it is asked for.
    pair = [
        Workbook(path, openpyxl.load_workbook(path, read_only=True))
        for path in (export(study, "out.xlsx"), DATA / "study-1.xlsx")
    ]
    yield pair
    for workbook in pair:
        workbook.book.close()


def export(study, name):
    target = study.parent / name
    assert main(["export", str(study), "-o", str(target), "--measures", "all"]) == 0
    return target


def csv_rows(content):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    rows = csv.DictReader(content.decode("utf-8-sig").splitlines())
    return [{key: value(text) for key, text in row.items()} for row in rows]


def frozen_rows(name):
    return csv_rows(gzip.decompress((DATA / f"{name}.csv.gz").read_bytes()))


def assert_same_rows(found, frozen):
    """Later releases may add columns. The flags of a corrected breath follow its values now."""
    assert len(found) == len(frozen) > 0
    for row, old in zip(found, frozen, strict=True):
        for key, value in old.items():
            if isinstance(value, float):
                assert row[key] == pytest.approx(value, rel=1e-4, abs=1e-6), key
            elif key in ("flags", "Flags") and "corrected" in (
                row.get("status"),
                row.get("Status"),
            ):
                assert row["automatic_flags" if key == "flags" else "Automatic flags"] == value
            else:
                assert row[key] == value, key


def test_every_automatic_and_manual_value_is_as_released(study):
    assert_same_rows(csv_rows(export(study, "out.csv").read_bytes()), frozen_rows("study-1"))
    for path in study.iterdir():
        assert path.read_bytes() == (DATA / "study-1" / path.name).read_bytes()


def test_the_workbook_holds_the_released_numbers(workbooks):
    found, frozen = workbooks
    assert set(frozen.book.sheetnames) <= set(found.book.sheetnames)
    for title in ("Breaths", "Blind marking", "Planimeter"):
        numbers = [
            {k: v for k, v in row.items() if not isinstance(v, str) and k != "Why missing"}
            for row in frozen.rows(title)
        ]
        assert_same_rows(found.rows(title), numbers)


def test_session_summaries_are_as_released_but_for_pooling_and_a_rejected_breath(workbooks):
    """In each session one operator merged breath 11 with 12, which the other rejected."""
    found, frozen = workbooks
    found, frozen = (workbook.rows("Session summaries") for workbook in (found, frozen))
    assert [row["te_s_n"] for row in found] == [row["te_s_n"] - 1 for row in frozen]
    corrected = {
        f"{key}_{statistic}"
        for key, measure in MEASURES.items()
        for statistic in ("n", "mean", "sd", "cv_percent", "median", "automatic_mean")
        if statistic != "automatic_mean" or measure.pooling != PLAIN
    }
    numbers = [
        {k: v for k, v in row.items() if not isinstance(v, str) and k not in corrected}
        for row in frozen
    ]
    assert_same_rows(found, numbers)


def test_the_methods_paragraph_names_the_older_methods(workbooks):
    assert "were of version 1." in workbooks[0].line("Methods paragraph", "We analysed")[0]


def test_further_edits_give_what_they_gave_in_the_release(study):
    for path in study.iterdir():
        with reviewer.open_session(path) as session:
            edit_further(session)
    assert_same_rows(csv_rows(export(study, "out.csv").read_bytes()), frozen_rows("study-1-edited"))

"""What users typed stays text, and an export that fails leaves the old file whole."""

import csv
import errno
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl.utils.escape import unescape

import reviewer
from reviewer.errors import CancelledError, ReviewerError
from reviewer.export.options import ExportOptions
from reviewer.export.tidy import export_tidy_csv
from reviewer.export.workbook import export_workbook
from reviewer.recording.model import SourceFile
from reviewer.session.create import create_session
from reviewer.session.details import Details
from tests.export.reading import read_workbook
from tests.session.samples import analysed
from tests.study.samples import add_session, shift_fowler

TYPED = ["=1+1", "007", "1-2", "#N/A", "bell\a\0\r\n<&>", "咳 سعال 😀", ' "a", b ', "_x0041_"]
OLD = b"the old file"


@pytest.fixture(
    params=[(export_workbook, "out.xlsx"), (export_tidy_csv, "out.csv")], ids=["xlsx", "csv"]
)
def export(request, reviewed, tmp_path):
    """Exports over an old file, which has to be whole and alone afterwards."""
    function, name = request.param

    def run(**more):
        function([reviewed], run.target, **more)

    run.target = tmp_path / name
    run.target.write_bytes(OLD)
    yield run
    assert list(tmp_path.iterdir()) == [run.target]
    assert run.target.read_bytes() == OLD


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    path = tmp_path_factory.mktemp("typed") / "=s&1.capno"
    add_session(path, 1, subject="007", group="1-2", visit="=1+1", remarks="bell\a")
    shift_fowler(path, {1: 2, 2: 3, 3: 5}, "=A1")
    shift_fowler(path, {1: 1, 2: 4, 3: 2}, "<&>")
    with reviewer.open_session(path) as session:
        for number, text in enumerate(TYPED, 1):
            session.review("AB").note(number, text)
    return path


def test_typed_text_stays_text_in_the_workbook(typed, tmp_path):
    export_workbook([typed], tmp_path / "out.xlsx")
    workbook = read_workbook(tmp_path / "out.xlsx")
    notes = workbook.column("Breaths", "Note", Operator="AB")
    assert list(map(unescape, notes)) == TYPED
    assert workbook.column("Audit trail", "To", Action="note") == notes
    (row,) = workbook.rows("Session summaries")
    labels = [row[name] for name in ("session", "subject", "group", "visit")]
    assert labels == ["=s&1", "007", "1-2", "=1+1"]
    assert workbook.cells("Session summaries", "subject")[0].number_format == "@"
    kinds = {cell.data_type for sheet in workbook.book for row in sheet.rows for cell in row}
    assert not kinds & {"f", "e"}


@pytest.mark.parametrize("exact", [False, True])
def test_typed_text_stays_text_in_the_csv(typed, tmp_path, exact):
    export_tidy_csv([typed], tmp_path / "out.csv", ExportOptions(exact_csv_text=exact))
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if row["operator"] == "AB"]
    guard = "" if exact else "'"
    assert [row["note"] for row in rows] == [guard + text for text in TYPED[:4]] + TYPED[4:]
    assert (rows[0]["session"], rows[0]["subject"]) == (f"{guard}=s&1", f"{guard}007")


def test_a_read_only_target_is_refused_before_the_work(export):
    export.target.chmod(0o444)
    shares = []
    with pytest.raises(ReviewerError, match="read-only"):
        export(progress=lambda done, _: shares.append(done))
    export.target.chmod(0o644)
    assert max(shares) < 0.1


def test_a_target_that_is_open_in_excel_gives_a_clear_message(export, monkeypatch):
    def refuse(self, target):  # as Windows does
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(ReviewerError, match="open in another program, such as Excel"):
        export()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows locks the file itself")
@pytest.mark.parametrize("marker", ["~${}", ".~lock.{}#"])
def test_the_marker_of_an_open_spreadsheet_is_heeded(export, marker):
    beside = export.target.with_name(marker.format(export.target.name))
    beside.touch()
    with pytest.raises(ReviewerError, match="open in another program, such as Excel"):
        export()
    beside.unlink()


def test_a_disk_that_fills_at_the_last_moment_gives_a_clear_message(export, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ReviewerError, match="the disk is full"):
        export()


def test_a_system_that_refuses_more_bytes_gives_a_clear_message(reviewed, tmp_path, pytestconfig):
    resource = pytest.importorskip("resource")
    target = tmp_path / "out.xlsx"
    target.write_bytes(OLD)
    done = subprocess.run(
        [sys.executable, "-B", "-m", "reviewer", "export", reviewed, "-o", target],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        cwd=pytestconfig.rootpath,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, target.read_bytes()) == (2, OLD)
    assert "Free some space" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("share", [0, 0.2, 0.6, 0.95])
def test_cancelling_at_any_stage_leaves_nothing_behind(
    export, share, tmp_path_factory, monkeypatch
):
    temporary = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))

    def cancel(done, activity):
        if done >= share:
            raise CancelledError

    with pytest.raises(CancelledError):
        export(progress=cancel)
    assert not list(temporary.iterdir())


def test_progress_only_rises(reviewed, tmp_path):
    shares = []
    export_workbook([reviewed], tmp_path / "out.xlsx", progress=lambda done, _: shares.append(done))
    assert shares == pytest.approx(sorted(shares))
    assert (shares[0], shares[-1]) == pytest.approx((0, 1))


def test_neither_a_session_nor_its_recording_is_ever_replaced(tmp_path):
    (tmp_path / "raw.csv").write_bytes(OLD)
    recording, analysis = analysed()
    recording = replace(recording, sources=(SourceFile("raw.csv", "Text", len(OLD), ""),))
    create_session(tmp_path / "s.capno", recording, analysis, Details())
    before = (tmp_path / "s.capno").read_bytes()
    with pytest.raises(ReviewerError, match=r"recording from which s\.capno was made"):
        export_tidy_csv([tmp_path], tmp_path / "raw.csv")
    with pytest.raises(ReviewerError, match="name of a session"):
        export_workbook([tmp_path], tmp_path / "s.capno")
    export_workbook([tmp_path], tmp_path / "s.xlsx")
    assert [(tmp_path / name).read_bytes() for name in ("raw.csv", "s.capno")] == [OLD, before]

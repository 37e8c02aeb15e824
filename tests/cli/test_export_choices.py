"""Whose review an export takes, and which breaths."""

import pytest

from tests.export.reading import read_workbook
from tests.study.samples import FOWLER, add_session, automatic, shift_fowler


@pytest.fixture
def path(tmp_path):
    path = add_session(tmp_path / "a.capno", 1)
    shift_fowler(path, {1: 40, 2: 2}, "AB")
    shift_fowler(path, {1: 0, 2: 4}, "CD")
    return path


@pytest.mark.parametrize(
    ("options", "shifts_ml", "whose"),
    [
        ("", {1: 20, 2: 3}, "The mean of the readers"),
        ("--operator AB", {1: 40, 2: 2}, "The review by AB"),
        ("--consensus", {2: 3}, "The consensus, within 10 % or settled"),
        ("--consensus --tolerance 30", {1: 20, 2: 3}, "The consensus, within 30 % or settled"),
    ],
)
def test_the_workbook_follows_and_states_the_choices(cli, path, options, shifts_ml, whose):
    result = cli("export a.capno -o out.xlsx --breaths reviewed", options)
    assert result.status == 0
    assert "6 breaths not reviewed" in result.err
    workbook = read_workbook(path.with_name("out.xlsx"))
    (row,) = workbook.rows("Session summaries")
    values = [automatic(path)[number - 1] + shift for number, shift in shifts_ml.items()]
    assert row[f"{FOWLER}_mean"] == pytest.approx(sum(values) / len(values))
    assert workbook.line("Overview", "Results from")[1] == whose
    assert workbook.line("Overview", "Breaths that count")[1] == "Reviewed ones only"
    *steps, used = workbook.column("Breath counts", "Breaths")
    assert sum(steps) == used == len(values)


def test_an_operator_who_reviewed_nothing_is_refused_with_those_who_did(cli, path):
    assert cli("export a.capno -o out.xlsx --operator XY").refuses("XY", "AB, CD")

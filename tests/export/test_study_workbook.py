"""The workbook of a study, read back."""

import shutil
import statistics

import numpy as np
import pytest
from scipy import stats

from reviewer.errors import SessionError
from reviewer.export.workbook import export_workbook
from reviewer.session.session import Session, open_session
from reviewer.session.stages import Stage
from tests.export.reading import read_workbook
from tests.study.samples import FOWLER, add_session, automatic

HEADING = "Fowler dead space (mL)"


def fowler_row(workbook, comparison, scope="per breath"):
    (row,) = workbook.rows(
        "Agreement", Measure="Fowler dead space", Comparison=comparison, Scope=scope
    )
    return row


def test_an_unreadable_session_is_reported_and_stops_nothing(study_workbook):
    report = study_workbook.report
    assert (report.session_count, report.breath_count) == (5, 40)
    assert [skipped.path.name for skipped in report.skipped] == ["s5.capno"]
    assert "s5.capno" in study_workbook.line("Overview", "Left out")[0]
    assert study_workbook.column("Settings and provenance", "Session", Topic="Left out") == ["s5"]
    assert study_workbook.column("Session summaries", "session") == ["s1", "s2", "s3", "s4", "s10"]


def test_a_breath_has_a_row_for_each_operator_who_worked_on_it(study_workbook):
    rows = study_workbook.rows("Breaths", Session="s1")
    assert [(row["Breath"], row["Operator"]) for row in rows] == [
        *((number, operator) for number in (1, 2, 3) for operator in ("AB", "CD")),
        *((number, None) for number in range(4, 9)),
    ]
    differences = [row[f"{HEADING}, difference"] for row in rows[:6]]
    assert differences == pytest.approx([2, 1, 4, 1, 6, 0])


def test_the_summary_averages_two_operators(study_workbook, study):
    (row,) = study_workbook.rows("Session summaries", session="s1")
    shift = (1.5 + 2.5 + 3) / 8
    assert row[f"{FOWLER}_mean"] == pytest.approx(automatic(study / "s1.capno").mean() + shift)
    assert (row["operators"], row["corrected"], row["accepted"]) == ("AB, CD, EF", 3, 0)


def test_operators_are_compared_with_each_other_and_each_with_the_computer(study_workbook):
    between = fowler_row(study_workbook, "AB against CD, all reviewed")
    assert between["Bias"] == pytest.approx(statistics.mean([1, 3, 6]))
    alone = fowler_row(
        study_workbook, "Manual against automatic, all reviewed", "per breath, operator CD"
    )
    assert (alone["Pairs"], alone["Bias"]) == (3, pytest.approx(2 / 3))


def test_pooled_subjects_get_the_limits_for_repeated_measurements(study_workbook):
    row = fowler_row(
        study_workbook, "Manual against automatic, all reviewed", "per breath, operator AB"
    )
    # Differences 2, 4, 6 and -3, -5, -7: mean squares of 4 within and 121.5 between subjects.
    sd = (4 + (121.5 - 4) / 3) ** 0.5
    assert (row["Subjects"], row["Pairs"]) == (2, 6)
    assert [row["Bias"], row["Upper limit"]] == pytest.approx([-0.5, -0.5 + 1.96 * sd])
    assert "Repeated measurements" in row["Formula"]


def test_blind_and_planimeter_results_stand_apart_from_the_review(study_workbook, study):
    (blind,) = study_workbook.rows("Blind marking")
    assert (blind["Session"], blind["Breath"], blind["Operator"]) == ("s1", 2, "EF")
    assert blind["Phase III start (mL), difference"] < 0  # it was placed 10 ms early
    assert "EF" not in study_workbook.column("Breaths", "Operator")
    (traced,) = study_workbook.rows("Planimeter")
    assert (traced["Breath"], traced["Operator"], traced["Status"]) == (4, "CD", "traced")
    assert traced["Tidal volume (mL), difference"] == pytest.approx(
        510 - automatic(study / "s1.capno", "vt_ml")[3]
    )
    assert traced["Effective dead space (mL), planimeter"] is None
    assert (
        "only 1 pair"
        in fowler_row(study_workbook, "Blind marking against automatic")["Why no limits"]
    )


def test_a_split_breath_gives_way_to_its_parts_which_have_no_automatic_value(study_workbook):
    rows = study_workbook.rows("Breaths", Session="s2")
    assert [row["Breath"] for row in rows] == [1, 2, 3, 4, 5, "5a", "5b", 6, 7, 8]
    whole, *parts = rows[4:7]
    assert (whole["Status"], whole["Tidal volume (mL), manual"]) == ("replaced", None)
    assert sum(part["Tidal volume (mL), manual"] for part in parts) == pytest.approx(
        whole["Tidal volume (mL), automatic"], rel=1e-3
    )
    assert {
        part[f"Tidal volume (mL), {x}"] for part in parts for x in ("automatic", "difference")
    } == {None}
    (row,) = study_workbook.rows("Session summaries", session="s2")
    assert (row["replaced"], row["made_by_hand"], row["vt_ml_n"]) == (1, 2, 9)


def test_a_reference_value_is_listed_and_compared(study_workbook):
    references = study_workbook.column("Session summaries", "reference_mixed_pco2_mmhg")
    assert references == [None, 26, None, None, None]
    (row,) = study_workbook.rows("Agreement", Comparison="Against reference")
    breaths = [r for r in study_workbook.rows("Breaths", Session="s2") if r["Status"] != "replaced"]
    pressures, volumes = (
        [r[f"{name}, manual"] or r[f"{name}, automatic"] for r in breaths]
        for name in ("Mixed expired PCO2 (mmHg)", "Tidal volume (mL)")
    )
    bag = np.average(pressures, weights=volumes)
    assert (row["Pairs"], row["Bias"], row["Lower limit"]) == (1, pytest.approx(bag - 26), None)


def test_groups_are_tested_on_one_value_per_subject(study_workbook):
    means = study_workbook.column("Session summaries", f"{FOWLER}_mean")
    (row,) = study_workbook.rows("Groups", Measure="Fowler dead space")
    assert (row["First group"], row["Second group"], row["Second n"]) == ("Control", "Patient", 2)
    assert row["Difference"] == pytest.approx(np.mean(means[:2]) - np.mean(means[2:4]))
    assert row["p"] == pytest.approx(stats.ttest_ind(means[:2], means[2:4]).pvalue)
    line = study_workbook.line("Overview", HEADING)
    assert line[1:4] == pytest.approx([4, np.mean(means[:4]), np.std(means[:4], ddof=1)])


def test_repeatability_gives_a_cv_or_the_reason_for_none(study_workbook):
    cvs = study_workbook.column("Session summaries", "vt_ml_cv_percent")[:4]
    within, _, between = study_workbook.rows("Repeatability", Measure="Tidal volume")
    assert [within["Mean CV (%)"], within["Highest CV (%)"]] == pytest.approx(
        [np.mean(cvs), max(cvs)]
    )
    assert between["Mean CV (%)"] is None
    assert "two different dates" in between["Why no number"]


def test_a_session_without_flow_does_not_empty_the_analysis_across_methods(study_workbook):
    lines = study_workbook.lines("Methods side by side")
    first = lines[: lines.index(["Dead space (mL)"])]
    assert any(
        line[0].startswith("Analysis of variance, each subject a block: F(4, 12)") for line in first
    )
    assert any("1 session without flow (s10)" in line[0] for line in first)


def test_sessions_of_one_name_are_told_apart_and_copies_are_pointed_out(reviewed, tmp_path):
    for visit in ("march", "april"):
        (tmp_path / visit).mkdir()
        shutil.copy(reviewed, tmp_path / visit)
    export_workbook([tmp_path / "march", tmp_path / "april"], tmp_path / "out.xlsx")
    workbook = read_workbook(tmp_path / "out.xlsx")
    assert workbook.column("Session summaries", "session") == ["march/s01", "april/s01"]
    assert workbook.column("Session summaries", "copy_of") == [None, "march/s01"]
    assert workbook.line("Overview", "april/s01 holds the same recording as march/s01")


def test_a_session_that_fails_late_leaves_no_row_behind(tmp_path, monkeypatch):
    for name in ("a", "b"):
        add_session(tmp_path / f"{name}.capno", 1)
    whole = Session.audit_trail

    def damaged(session):
        if session.path.stem == "a":
            raise SessionError("a.capno is damaged.")
        return whole(session)

    monkeypatch.setattr(Session, "audit_trail", damaged)
    report = export_workbook([tmp_path], tmp_path / "out.xlsx")
    assert [skipped.message for skipped in report.skipped] == ["a.capno is damaged."]
    assert set(read_workbook(tmp_path / "out.xlsx").column("Breaths", "Session")) == {"b"}


def test_without_a_readable_session_nothing_is_written(tmp_path):
    with pytest.raises(SessionError, match="There is no session"):
        export_workbook([tmp_path], tmp_path / "out.xlsx")
    (tmp_path / "bad.capno").write_text("not a session")
    with pytest.raises(SessionError, match=r"bad\.capno"):
        export_workbook([tmp_path], tmp_path / "out.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.capno"]


def test_a_copy_of_co2_alone_gives_way_and_mixed_tubes_are_named(tmp_path):
    add_session(tmp_path / "a.capno", 1, flow=False, subject="G")
    add_session(tmp_path / "b.capno", 1, subject="D")
    with open_session(tmp_path / "b.capno") as session:
        session.add_stages([Stage("Tube", 15, 30, references={"tube_volume_ml": 100})])
    report = export_workbook([tmp_path], tmp_path / "out.xlsx")
    said = "a holds the same recording as b, and is left out. Their subjects differ: G and D."
    assert any(warning.startswith(said) for warning in report.warnings)
    rows = read_workbook(tmp_path / "out.xlsx").rows("Results")
    assert [row["Stage"] for row in rows] == ["Whole session (tubes mixed)", "Tube"]

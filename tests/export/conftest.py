"""A small simulated study whose scripted corrections give differences known by construction."""

from dataclasses import replace

import pytest

import reviewer
from reviewer.export.workbook import export_workbook
from tests.export.reading import SHIFTS_ML, read_workbook
from tests.study.samples import add_session, mark_blind, shift_fowler, trace_tidal_volume


@pytest.fixture(scope="session")
def reviewed(tmp_path_factory):
    """Eight breaths: 1-3 corrected, 4 and 5 accepted, 6 rejected, 7 and 8 unreviewed."""
    path = tmp_path_factory.mktemp("reviewed") / "s01.capno"
    add_session(path, 1, subject="007", group="1-2", visit="=1+1")
    shift_fowler(path, SHIFTS_ML)
    with reviewer.open_session(path) as session:
        session.review("AB").reject(6, reason="cough")
        session.review("AB").note(7, "swallowed")
    return path


@pytest.fixture(scope="session")
def workbook(reviewed, tmp_path_factory):
    target = tmp_path_factory.mktemp("workbook") / "s01.xlsx"
    export_workbook([reviewed], target)
    return read_workbook(target)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Two operators, blind marking, outlines, a split, no review, no flow, and a broken file."""
    folder = tmp_path_factory.mktemp("study")
    first = add_session(folder / "s1.capno", 1, subject="A", group="Control", date="2026-03-01")
    shift_fowler(first, {1: 2, 2: 4, 3: 6})
    shift_fowler(first, {1: 1, 2: 1, 3: 0}, "CD")
    mark_blind(first, {2: 0.01}, "EF")
    trace_tidal_volume(first, {4: 510}, "CD")
    second = add_session(folder / "s2.capno", 2, subject="B", group="Control")
    shift_fowler(second, {1: -3, 2: -5, 3: -7})
    with reviewer.open_session(second) as session:
        review = session.review("AB")
        review.split(5, (review.state(5).start_s + review.state(5).end_s) / 2)
        session.set_details(replace(session.details, references={"mixed_pco2_mmhg": 26.0}))
    add_session(folder / "s3.capno", 3, subject="C", group="Patient")
    add_session(folder / "s4.capno", 4, subject="D", group="Patient")
    (folder / "s5.capno").write_text("not a session")
    add_session(folder / "s10.capno", 5, subject="E", flow=False)
    return folder


@pytest.fixture(scope="session")
def study_workbook(study, tmp_path_factory):
    target = tmp_path_factory.mktemp("workbook") / "study.xlsx"
    report = export_workbook([study], target)
    return replace(read_workbook(target), report=report)

"""A version 1 file, of a simulated recording with scripted edits, has to open whole for ever.

Never make these two files again: when the format changes, add a pair for the new version.
"""

import json
import shutil
from pathlib import Path

import pytest

import reviewer
from tests.session.storage.frozen import describe

FROZEN = Path(__file__).parent / "data" / "version-1.capno"


@pytest.fixture
def session(tmp_path):
    with reviewer.open_session(shutil.copyfile(FROZEN, tmp_path / FROZEN.name)) as opened:
        yield opened


def assert_holds(found, expected, where="session"):
    """Later versions may add keys, such as measures and settings, and may not change any."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, value in enumerate(expected):
            assert_holds(found[index], value, f"{where}[{index}]")
    else:
        assert found == expected, where


def test_everything_in_the_version_1_file_is_read_and_nothing_is_changed(session):
    session.verify()
    expected = json.loads(FROZEN.with_suffix(".json").read_text("utf-8"))
    # The description moves all of area U with the 20 ms of a later delay. Its end is the flow's.
    ((_, _, area_u),) = expected["reviews"]["AB"]["outlines"]
    for corner in area_u["points"][2:]:
        corner[0] += 0.02
    found = describe(session)
    # Halves of a breath, two as one and a piece of an inspiration: flags now follow their values.
    for state in found["reviews"]["AB"]["breaths"]:
        if not state["has_automatic"]:
            assert "far_off_value" in state["flags"]
            state["flags"] = ()
    assert_holds(found, expected)
    assert session.path.read_bytes() == FROZEN.read_bytes()


def test_the_version_1_file_holds_every_kind_of_entry(session):
    kinds = (
        "analysis details merge_copy move reset accept reject clear note outline accept_unflagged "
        "reject_span split merge add blind_sample undo redo"
    )
    assert {entry.action for entry in session.audit_trail()} == set(kinds.split())


def test_work_on_the_version_1_file_can_go_on(session):
    review = session.review("AB")
    assert session.last_breath("AB") == 3
    assert review.manual(1) == session.automatic(1)
    states = list(review.breaths())
    while review.undo():
        pass
    assert review.progress() == (0, session.breath_count)
    while review.breaths() != states:
        assert review.redo()
    session.reanalyze(session.settings, "AB")
    assert review.manual(3)["phase3_start_ml"] > 0

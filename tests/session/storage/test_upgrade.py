"""From format 1 to format 2, and what format 2 does with names from a later release."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import reviewer
from reviewer.analysis.settings import METHOD_VERSION, BloodGas, Settings
from reviewer.errors import SessionError
from reviewer.session.details import Details
from reviewer.session.review import log
from reviewer.session.review.open_file import OpenFile
from reviewer.session.storage import database
from tests.session.samples import make_session
from tests.session.storage.frozen import edit_further

OLD = Path(__file__).parent / "data" / "study-1" / "estimated.capno"


@pytest.fixture
def old(tmp_path):
    with reviewer.open_session(shutil.copyfile(OLD, tmp_path / "old.capno")) as session:
        yield session


def format_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def all_values(session):
    values = {n: session.automatic(n) for n in range(1, session.breath_count + 1)}
    for operator, blind in session.reviews():
        review = session.review(operator, blind=blind)
        values |= {(operator, blind, n): review.manual(n) for n in review.numbers()}
    return values


def afresh(session):
    session.reanalyze(replace(session.settings, method_version=METHOD_VERSION))


def test_reviewing_leaves_a_file_in_the_format_that_its_release_can_open(old):
    edit_further(old)
    old.set_details(Details(subject="other"))
    assert format_of(old.path) == 1


def test_a_new_height_upgrades_the_file_and_keeps_every_value(old):
    before, alignment, flags = all_values(old), old.alignment, old.table().flags
    old.reanalyze(replace(old.settings, height_cm=180))
    assert format_of(old.path) == 2
    with reviewer.open_session(old.path) as reopened:
        assert (reopened.alignment, reopened.table().flags) == (alignment, flags)
        assert reopened.review("Script 1").count_to_check() == 0
        after = all_values(reopened)
    assert after.keys() == before.keys()
    assert after[1]["vd_predicted_ml"] == pytest.approx(7.585e-4 * 180**2.363)
    for breath, values in before.items():
        for key, value in values.items():
            if value is not None and key != "vd_predicted_ml":
                assert after[breath][key] == pytest.approx(value, rel=1e-4), (breath, key)


def test_a_blood_gas_keeps_the_methods_and_any_other_change_brings_the_newest(old):
    old.reanalyze(replace(old.settings, blood_gases=(BloodGas(pco2_mmhg=45),)))
    assert (old.analysis.method_version, old.automatic(1)["arterial_pco2_mmhg"]) == (1, 45)
    old.reanalyze(replace(old.settings, fit_window="washout"))
    assert old.analysis.method_version == METHOD_VERSION
    assert "version of the methods from 1 to" in list(old.audit_trail())[-1].description
    assert old.review("Script 1").state(1).recheck


def test_an_old_estimate_of_the_delay_is_kept_and_questioned(old):
    assert old.alignment.delay_ms == 334  # of a recording simulated with 180 ms
    assert any(note.warning and "breathed back" in note.text for note in old.notes)


def test_an_upgrade_that_fails_leaves_the_file_as_it_was(old, monkeypatch):
    def fail(*_, **__):
        raise SessionError("The disk is full.")

    monkeypatch.setattr(OpenFile, "append", fail)
    with pytest.raises(SessionError):
        afresh(old)
    assert old.path.read_bytes() == OLD.read_bytes()


def test_old_and_upgraded_copies_merge_both_ways(old, tmp_path):
    with reviewer.open_session(shutil.copyfile(OLD, tmp_path / "copy.capno")) as copy:
        copy.review("CD").move(2, "fowler", volume_ml=140)
        afresh(old)
        old.review("EF").reject(3)
        old.merge_from(copy.path)
        assert format_of(copy.path) == 1
        assert old.review("CD").state(2).status == "corrected"
        before = all_values(copy)
        copy.merge_from(old.path)
        assert format_of(copy.path) == 2
        assert copy.review("EF").state(3).status == "rejected"
        assert before.items() <= all_values(copy).items()


def from_a_later_release(path, monkeypatch, kind, **added):
    """Write a session as a release would that knows more fields of `kind`."""
    known = kind.to_dict
    with monkeypatch.context() as patch:
        patch.setattr(kind, "to_dict", lambda self: known(self) | added)
        for module in (database, log):  # that release can read back what it writes
            patch.setattr(module, "checked", lambda value, *_: value)
        patch.setattr(kind, "from_dict", lambda _: kind())
        return make_session(path)


@pytest.mark.parametrize("kind", [Settings, Details])
def test_an_unknown_name_is_refused_only_where_it_is_in_use(tmp_path, monkeypatch, kind):
    unused = from_a_later_release(tmp_path / "unused.capno", monkeypatch, kind, later=None)
    reviewer.open_session(unused).close()
    used = from_a_later_release(tmp_path / "used.capno", monkeypatch, kind, later=70)
    with pytest.raises(SessionError, match=r"newer Capno Reviewer.*'later'"):
        reviewer.open_session(used)


def test_a_later_kind_of_edit_upgrades_the_file_and_is_refused_here_by_name(old, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(log.ACTIONS, "later", 2)
        patch.setitem(log._BODIES, "later", log._Body)
        with old._file.editing():
            old._file.append("later", {"description": "Something new"}, "AB")
    assert format_of(old.path) == 2
    with pytest.raises(SessionError, match=r"newer Capno Reviewer.*'later'"):
        reviewer.open_session(old.path)


def test_a_settlement_upgrades_the_file_and_keeps_every_value(old):
    before = all_values(old)
    old.review("Script 1").settle(1, "Script 2")
    assert format_of(old.path) == 2
    with reviewer.open_session(old.path) as reopened:
        assert all_values(reopened) == before
        assert reopened.review("Script 1").settlements()[1].operator == "Script 2"


@pytest.mark.parametrize("stage_first", [True, False])
def test_a_stage_and_subject_data_upgrade_the_file_and_keep_every_value(old, stage_first):
    before, trail = all_values(old), list(old.audit_trail())
    details = replace(old.details, age_years=61, numbers={"FEV1 (L)": 1.4})
    edits = [lambda: old.add_stage("Rest", 0, 20, "Script 1"), lambda: old.set_details(details)]
    for edit in edits if stage_first else edits[::-1]:
        edit()
        assert format_of(old.path) == 2
    with reviewer.open_session(old.path) as reopened:
        reopened.verify()
        assert all_values(reopened) == before
        assert list(reopened.audit_trail())[:-2] == trail
        assert ([stage.name for stage in reopened.stages()], reopened.details) == (
            ["Rest"],
            details,
        )


def test_a_refused_stage_leaves_the_file_as_it_was(old):
    with pytest.raises(reviewer.InputError):
        old.add_stage("Late", 9000, 9100)
    assert old.path.read_bytes() == OLD.read_bytes()


def test_a_second_blind_pass_upgrades_the_file(old):
    first = old.review("EF", blind=True)
    first.reject(*first.start_blind_sample(1, seed=1))
    assert format_of(old.path) == 1
    first.start_second_pass()
    assert format_of(old.path) == 2

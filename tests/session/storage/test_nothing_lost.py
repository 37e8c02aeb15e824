import os
import random
import shutil
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import pytest

import reviewer
from reviewer.errors import SessionError
from reviewer.session.storage import database
from tests.session.samples import SETTINGS, make_session, nudge
from tests.session.storage.killing import JOBS, kill_during

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file go")


def everything(session):
    review = session.review("AB")
    return (
        session.recording.flow_ml_s[:].tobytes(),
        session.recording.co2.samples[:].tobytes(),
        [session.automatic_result(n) for n in range(1, session.breath_count + 1)],
        list(review.breaths()),
        list(session.audit_trail()),
        session.details,
    )


def assert_refused_untouched(path, message):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(SessionError, match=message) as refusal:
        reviewer.open_session(path)
    assert path.name in str(refusal.value)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize("job", JOBS)
def test_killing_the_process_loses_and_damages_nothing(tmp_path, job):
    outcome = kill_during(job, tmp_path, random.Random(1))
    assert outcome.confirmed > 0
    assert outcome.faults == []


def interrupted_copy(path, folder):
    """The file and its journal as a kill would leave them, half-way through a large write."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript(
            "PRAGMA cache_size = 1; BEGIN; DROP TABLE log;"
            "INSERT INTO parts VALUES ('x', 0, 0, zeroblob(500000));"
        )
        folder.mkdir()
        for name in (path.name, f"{path.name}-journal"):
            shutil.copy(path.with_name(name), folder)
    return folder / path.name


@posix_only
@pytest.mark.parametrize("read_only", [False, True])
def test_an_interrupted_write_is_rolled_back_on_opening(session, review, tmp_path, read_only):
    nudge(review, 3)
    crashed = interrupted_copy(session.path, tmp_path / "crashed")
    assert crashed.read_bytes() != session.path.read_bytes()
    with reviewer.open_session(crashed, read_only=read_only) as recovered:
        assert everything(recovered) == everything(session)


@posix_only
def test_the_journal_of_a_deleted_session_does_not_spoil_its_namesake(path, tmp_path):
    crashed = interrupted_copy(path, tmp_path / "crashed")
    crashed.unlink()
    with reviewer.open_session(make_session(crashed, breaths=5)) as session:
        assert session.breath_count == 5


def test_on_a_full_disk_an_edit_is_refused_does_not_show_and_can_be_repeated(session, review):
    review.accept(1)
    before = everything(session)
    limit = session._file.database.query
    limit("PRAGMA max_page_count = 1")  # as many pages as there are, and no more
    with pytest.raises(SessionError, match=r"Nothing was saved to s01\.capno: the disk is full"):
        review.note(2, "long " * 5000)
    with pytest.raises(SessionError, match="disk is full"):
        session.reanalyze(replace(SETTINGS, delay_ms=200), "AB")
    assert (everything(session), session.settings) == (before, SETTINGS)
    limit("PRAGMA max_page_count = 1000000")
    review.note(2, "long " * 5000)
    with reviewer.open_session(session.path) as reopened:
        assert everything(reopened) == everything(session) != before


def test_a_disk_that_refuses_writes_at_commit_loses_nothing(session, review, tmp_path):
    resource = pytest.importorskip("resource")
    before, limits = everything(session), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (session.path.stat().st_size, limits[1]))
    try:
        with pytest.raises(SessionError, match=r"Nothing was saved.*disk is full"):
            review.note(2, "long " * 5000)
        with pytest.raises(SessionError, match=r"Nothing was saved to big\.capno.*disk is full"):
            make_session(tmp_path / "big.capno", breaths=40)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with reviewer.open_session(session.path) as reopened:
        assert everything(reopened) == everything(session) == before
    assert list(tmp_path.iterdir()) == [session.path]


@pytest.mark.parametrize("protected", ["file", pytest.param("folder", marks=posix_only), "asked"])
def test_a_read_only_session_opens_for_viewing(path, protected):
    with reviewer.open_session(path) as session:
        nudge(session.review("AB"), 3)
    before, target = path.read_bytes(), path.parent if protected == "folder" else path
    target.chmod(0o755 if protected == "asked" else 0o555)
    try:
        with reviewer.open_session(path, read_only=protected == "asked") as session:
            review = session.review("AB")
            assert session.read_only
            assert review.manual(3)["vt_ml"] > 0
            session.remember_breath("AB", 4)
            for edit in (
                lambda: review.accept(1),
                review.undo,
                lambda: session.reanalyze(SETTINGS),
            ):
                with pytest.raises(SessionError, match="read-only"):
                    edit()
            assert review.progress() == (1, 8)
    finally:
        target.chmod(0o755)
    assert path.read_bytes() == before


@posix_only
def test_a_folder_that_vanishes_is_reported_and_work_goes_on_when_it_returns(tmp_path):
    folder = tmp_path / "stick"
    folder.mkdir()
    with reviewer.open_session(make_session(folder / "s.capno")) as session:
        review = session.review("AB")
        folder.rename(tmp_path / "away")
        with pytest.raises(SessionError, match=r"no longer in .*stick"):
            review.accept(1)
        assert review.state(1).status == "unreviewed"
        (tmp_path / "away").rename(folder)
        review.accept(1)
        assert review.state(1).status == "accepted"


@posix_only
def test_an_edit_is_not_written_to_a_file_that_another_has_replaced(session, review, tmp_path):
    make_session(tmp_path / "synced.capno").replace(session.path)
    with pytest.raises(SessionError, match="replaced"):
        review.accept(1)


def test_an_edit_is_not_written_into_another_copy_pasted_over_the_file(session, review, tmp_path):
    with reviewer.open_session(shutil.copy(session.path, tmp_path / "copy.capno")) as copy:
        for number in (2, 3, 4):
            copy.review("AB").reject(number)
    review.accept(1)
    session.path.write_bytes(copy.path.read_bytes())
    with pytest.raises(SessionError, match="replaced"):
        review.undo()
    assert session.path.read_bytes() == copy.path.read_bytes()


def test_two_windows_build_on_each_others_edits(session, review):
    with reviewer.open_session(session.path) as second:
        other = second.review("AB")
        other.state(3)
        start_s, gas_s = nudge(review, 3, "start", 0.01), nudge(other, 3)
        assert other.state(3).pins == {"start": start_s, "phase3_start": gas_s}
        assert [session.refresh(), session.refresh()] == [True, False]
        assert review.breaths() == other.breaths()


def test_windows_writing_at_once_lose_no_edit(path):
    def write(operator):
        with reviewer.open_session(path) as session:
            for count in range(15):
                session.review(operator).note(1, str(count))

    threads = [threading.Thread(target=write, args=(name,)) for name in ("AB", "CD", "EF")]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    with reviewer.open_session(path) as session:
        for operator in ("AB", "CD", "EF"):
            notes = [entry.after for entry in session.review(operator).history(1)]
            assert notes == [str(count) for count in range(15)]


def test_a_window_cannot_edit_breaths_that_another_has_analysed_afresh(session, review):
    with reviewer.open_session(session.path) as second:
        second.reanalyze(replace(SETTINGS, delay_ms=200), "CD")
    with pytest.raises(SessionError, match="analysed afresh in another window"):
        review.accept(1)
    assert session.refresh()
    review.accept(1)
    assert (session.alignment.delay_ms, review.state(1).recheck) == (200, False)


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN; SELECT * FROM log"])
def test_a_file_held_by_another_program_refuses_the_edit(path, monkeypatch, lock):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.05)
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        with closing(sqlite3.connect(path, isolation_level=None)) as holder:
            holder.executescript(lock)
            with pytest.raises(SessionError, match=r"Nothing was saved.*holding it"):
                review.accept(1)
            assert not review.can_undo
        review.accept(2)
        assert review.progress() == (1, 8)


def test_a_closed_session_says_so(session, review):
    session.close()
    with pytest.raises(SessionError, match="closed"):
        review.accept(1)


@pytest.mark.parametrize("journal_mode", ["delete", "wal"])
def test_another_programs_database_is_refused(tmp_path, journal_mode):
    run_sql(tmp_path / "x.capno", f"PRAGMA journal_mode = {journal_mode}; CREATE TABLE log (a)")
    assert_refused_untouched(tmp_path / "x.capno", "another program")


def test_a_newer_format_is_refused(path):
    run_sql(path, "PRAGMA user_version = 3")
    assert_refused_untouched(path, "newer Capno Reviewer, in format version 3")


def test_what_is_no_session_is_refused(tmp_path):
    path = tmp_path / "x.capno"
    assert_refused_untouched(path, "does not exist")
    path.write_text("time,flow,co2\n" * 100)
    assert_refused_untouched(path, "not a Capno Reviewer session")
    with pytest.raises(SessionError, match="is a folder"):
        reviewer.open_session(tmp_path)


@pytest.mark.parametrize("kept", [0, 0.0005, 0.1, 0.5, 0.999])
def test_a_truncated_session_is_refused(path, kept):
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    assert_refused_untouched(path, "damaged")


@pytest.mark.parametrize(
    "script",
    [
        "DROP TABLE log",
        "DROP TABLE bookmarks",
        "DROP TRIGGER log_never_delete; DELETE FROM log WHERE position = 3",
        "DROP TRIGGER log_never_update; UPDATE log SET operator = 'CD' WHERE position = 3",
        "DROP TRIGGER parts_never_delete; DELETE FROM parts WHERE name = 'samples/co2'",
        "DROP TRIGGER parts_never_delete; DELETE FROM parts WHERE name LIKE '%/results'",
    ],
)
def test_a_session_with_something_missing_or_altered_is_refused(session, review, script):
    review.accept(1)
    review.accept(2)
    run_sql(session.path, script)
    assert_refused_untouched(session.path, "damaged")


@pytest.mark.parametrize("checked_on_opening", [10**9, 0])
def test_damage_anywhere_is_refused_or_harmless_but_never_read_as_data(
    session, review, tmp_path, monkeypatch, checked_on_opening
):
    monkeypatch.setattr("reviewer.session.session.VERIFIED_ON_OPENING_BYTES", checked_on_opening)
    nudge(review, 3)
    review.merge(5)
    expected, sound = everything(session), session.path.read_bytes()
    spoiled, chance, refused = tmp_path / "spoiled.capno", random.Random(2), 0
    used = [offset for offset, byte in enumerate(sound) if byte]
    for trial in range(200):
        data = bytearray(sound)
        # The first pages hold the schema, the indexes and the log: little data, much structure.
        data[chance.choice(used[:4000] if trial % 2 else used)] ^= 1 << chance.randrange(8)
        spoiled.write_bytes(data)
        try:
            with reviewer.open_session(spoiled) as opened:
                assert everything(opened) == expected
        except SessionError:
            refused += 1
        assert spoiled.read_bytes() == data
    assert refused > 100


def test_once_damage_is_found_in_a_large_session_nothing_is_written(path, monkeypatch):
    monkeypatch.setattr("reviewer.session.session.VERIFIED_ON_OPENING_BYTES", 0)
    run_sql(
        path,
        "DROP TRIGGER parts_never_update;"
        "UPDATE parts SET data = zeroblob(length(data)) WHERE name = 'samples/co2'",
    )
    with reviewer.open_session(path) as session:
        for use in (session.verify, lambda: session.review("AB").accept(1)):
            with pytest.raises(SessionError, match="samples/co2 fails its checksum"):
                use()

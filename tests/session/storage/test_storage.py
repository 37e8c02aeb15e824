import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import reviewer
from reviewer.analysis.settings import BloodGas
from reviewer.errors import CancelledError, InputError
from reviewer.recording.model import Comment, Gas, Note, SourceFile
from reviewer.session.create import create_session
from reviewer.session.details import TUBE_VOLUME, Details
from reviewer.session.storage.database import Database
from tests.session.samples import SETTINGS, analysed, make_session

COUNT = 400_003


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """Noise in every channel, over many chunks, with a gap. Its analysis is only a stand-in."""
    recording, analysis = analysed()
    flow, co2, other = np.random.default_rng(1).normal(size=(3, COUNT)).astype(np.float32)
    co2[100_000:140_000] = np.nan
    recording = replace(
        recording,
        flow_ml_s=flow,
        co2=Gas(co2, "mmHg"),
        o2=Gas(other, "fraction"),
        n2=Gas(other, "mmHg"),
        water_vapour=other,
        comments=(Comment(1.5, "mask on"),),
        sources=(SourceFile("a.csv", "text", 10, "ab"),),
        import_options={"co2": {"gain": 0.5}},
        notes=(Note("Units were inferred.", warning=True),),
    )
    alignment = replace(analysis.alignment, flow_sign=-1, delay_ms=0.0, co2_zero=2.0)
    path = tmp_path_factory.mktemp("long") / "long.capno"
    create_session(path, recording, replace(analysis, alignment=alignment))
    with reviewer.open_session(path) as session:
        yield recording, session


def test_a_recording_is_read_back_as_it_was_written(long):
    recording, session = long
    stored = session.recording
    for span in (
        np.s_[:],
        np.s_[8191:8193],
        np.s_[-5:],
        np.s_[9:9],
        np.s_[7:99_999:13],
        np.s_[::-3],
    ):
        np.testing.assert_array_equal(stored.flow_ml_s[span], recording.flow_ml_s[span])
        np.testing.assert_array_equal(stored.co2.samples[span], recording.co2.samples[span])
    np.testing.assert_array_equal(stored.water_vapour[:], stored.n2.samples[:])
    assert (stored.co2.unit, stored.o2.unit, stored.sample_count) == ("mmHg", "fraction", COUNT)
    for name in ("comments", "sources", "import_options", "notes", "simulated"):
        assert getattr(stored, name) == getattr(recording, name)


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 1e9), (700, 1500), (990, 1010), (3, 4)])
def test_an_overview_keeps_the_aligned_extremes(long, start_s, end_s):
    recording, session = long
    overview = session.overview(start_s, end_s, 300)
    assert 100 <= len(overview.time_s) <= 300
    half_step_s = (overview.time_s[1] - overview.time_s[0]) / 2
    for index in range(0, len(overview.time_s) - 1, 7):
        first, stop = (
            round(100 * (overview.time_s[index] + side * half_step_s) + 0.5) for side in (-1, 1)
        )
        flow, pco2 = -recording.flow_ml_s[first:stop], recording.co2.samples[first:stop] - 2.0
        assert overview.flow_low_ml_s[index] == flow.min()
        assert overview.flow_high_ml_s[index] == flow.max()
        highest = pytest.approx(np.fmax.reduce(pco2), abs=1e-6, nan_ok=True)
        assert overview.pco2_high_mmhg[index] == highest


def test_a_long_session_is_opened_and_shown_without_reading_it_all(long, monkeypatch):
    sizes, read_part = [], Database.read_part

    def counting(*arguments):
        sizes.append(len(data := read_part(*arguments)))
        return data

    monkeypatch.setattr(Database, "read_part", counting)
    with reviewer.open_session(long[1].path) as session:
        session.overview(0, session.recording.duration_s, 300)
        session.review("AB").breath(1)
    assert sum(sizes) < long[1].path.stat().st_size / 20


def test_results_are_read_back_exactly(tmp_path):
    settings = replace(SETTINGS, blood_gases=(BloodGas(pco2_mmhg=41, time_s=20, window_s=30),))
    recording, analysis = analysed(breaths=40, faults=((4, "leak"),), settings=settings)
    create_session(tmp_path / "s.capno", recording, analysis)
    with reviewer.open_session(tmp_path / "s.capno") as session:
        assert (session.settings, session.alignment) == (settings, analysis.alignment)
        assert session.breath_count == len(analysis.breaths) == 40
        table = session.table()
        for index in range(40):
            expected = analysis.breaths.result(index)
            assert session.automatic_result(index + 1) == table.result(index) == expected


def test_details_are_kept_and_their_changes_logged(tmp_path):
    details = Details(subject="007", references={TUBE_VOLUME: 180})
    path = make_session(tmp_path / "s.capno", details=details)
    with reviewer.open_session(path) as session:
        assert session.details == details
        for _ in range(2):
            session.set_details(replace(details, group="COPD"), "AB")
    with reviewer.open_session(path) as session:
        assert session.details == replace(details, group="COPD")
        (entry,) = list(session.audit_trail())[2:]
        assert entry.description == 'Changed the details: group from "" to "COPD"'
    with pytest.raises(InputError, match="needs a number"):
        Details(references={TUBE_VOLUME: float("nan")})


def test_each_operator_returns_to_the_same_breath(path):
    with reviewer.open_session(path) as session:
        assert session.last_breath("AB") is None
        session.remember_breath("AB", 5)
        session.remember_breath("CD", 2)
    with reviewer.open_session(path) as session:
        assert (session.last_breath("ab"), session.last_breath("CD")) == (5, 2)
        assert session.last_breath("AB", blind=True) is None


def test_looking_at_a_session_changes_no_byte_and_leaves_no_other_file(path):
    before = path.read_bytes()
    with reviewer.open_session(path) as session:
        session.review("AB").breath(1)
        session.review("AB").undo()
        session.table()
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_the_file_itself_refuses_to_have_its_log_rewritten(path):
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        for statement in ("DELETE FROM log", "UPDATE log SET operator = 'X'", "DELETE FROM parts"):
            with pytest.raises(sqlite3.IntegrityError, match="only ever added to"):
                connection.execute(statement)


def test_an_existing_session_is_never_replaced(path):
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"s01\.capno already exists"):
        make_session(path, seed=1)
    assert path.read_bytes() == before


def test_a_cancelled_import_leaves_no_file(tmp_path):
    def cancel(done, activity):
        if done > 0.5:
            raise CancelledError

    with pytest.raises(CancelledError):
        create_session(tmp_path / "s.capno", *analysed(), progress=cancel)
    assert list(tmp_path.iterdir()) == []


def test_any_file_name_will_do(tmp_path):
    path = make_session(tmp_path / "50% #1 & \u00e9\u54b3.capno")
    with reviewer.open_session(path) as session:
        session.review("AB").accept(1)
    assert list(tmp_path.iterdir()) == [path]

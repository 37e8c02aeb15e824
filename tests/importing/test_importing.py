import json
import multiprocessing
from pathlib import Path

import numpy as np
import pytest

from reviewer.analysis.settings import BloodGas, Settings
from reviewer.errors import CancelledError, InputError
from reviewer.importing import preview as importing_preview
from reviewer.importing.batch import Failed, import_each
from reviewer.importing.job import Imported, jobs_for_each
from reviewer.importing.preview import make_preview
from reviewer.importing.profile import Profile, load_profile, profile_path, save_profile
from reviewer.recording.load import read_files
from reviewer.recording.options import ChannelOptions, ImportOptions
from reviewer.session.details import Details
from tests.recordings import simulated


def test_a_profile_comes_back_as_saved_but_for_what_belongs_to_one_subject(tmp_path):
    options = ImportOptions(rate=50, flow=ChannelOptions("Débit", "L/min", -2.5, "auto"))
    shared = {"delay_ms": 0.0, "atps_flow": True, "custom_fit_percent": (55.0, 80.0)}
    personal = Settings(**shared, height_cm=170, blood_gases=(BloodGas(pco2_mmhg=40),))
    save_profile(Profile(options, personal, "Rig"), tmp_path / "p.json")
    assert load_profile(tmp_path / "p.json") == Profile(options, Settings(**shared), "Rig")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_by_notepad_is_read(tmp_path, encoding):
    (tmp_path / "p.json").write_text('{"options": {"co2": {"name": "CO₂"}}}', encoding)
    assert load_profile(tmp_path / "p.json").options.co2.name == "CO₂"


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ({"settings": {"atps_flow": "false"}}, "true or false"),
        ({"settings": {"delay_ms": "180"}}, "a number"),
        ({"settings": {"delay_ms": True}}, "a number"),
        ({"settings": {"delay": 180}}, "delay_ms"),
        ({"settings": {"custom_fit_percent": [60]}}, "two numbers"),
        ({"settings": {"blood_gases": [{"pco2": 40}]}}, "pco2_mmhg"),
        ({"settings": {"blood_gases": 40}}, "a list"),
        ({"settings": [1]}, "by name"),
        ({"options": {"flow": {"units": "L/s"}}}, "'units'"),
        ({"options": {}, "setings": {}}, "'setings'"),
        ({"options": {}, "version": 2}, "Update"),
        ([], '"options"'),
        (b'{"settings": {"delay_ms": 1, "delay_ms": 2}}', "twice"),
        (b'{"settings": {"delay_ms": 1' + b"0" * 400 + b"}}", "Save it again"),
        (b'{"settings": {"delay_ms": 1,}}', "line 1"),
        (b'{"name": "\xe9"}', "UTF-8"),
        (b"[" * 100_000, "Save it again"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_faulty_profile_is_refused_by_name_and_cause(tmp_path, content, word):
    path = tmp_path / "rig.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(InputError, match=r"rig\.json") as refusal:
        load_profile(path)
    assert word in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "stem"), [("../a:b?", "_a_b_"), ("NUL", "NUL_"), ("v1.2 ", "v1.2")]
)
def test_any_profile_name_makes_a_file_name_that_windows_allows(name, stem):
    assert profile_path(Path("here"), name) == Path("here", f"{stem}.json")


def test_recordings_of_the_same_name_get_sessions_of_different_names():
    names = ["s1/data.csv", "s2/DATA.csv", "s1/night.csv.gz", "s1/x.csv", "s1/x.edf", "s1/x.csv"]
    jobs = jobs_for_each([Path(name) for name in names], Path("out"), Details())
    assert [job.target.stem for job in jobs] == ["s1_data", "s2_DATA", "night", "x_csv", "x_edf"]


@pytest.fixture
def jobs(tmp_path):
    paths = [tmp_path / f"{breaths}.csv" for breaths in (3, 4, 5, 6, 7)]
    for path in paths:
        simulated(path, breaths=int(path.stem))
    (tmp_path / "out").mkdir()
    return jobs_for_each(paths, tmp_path / "out", Details())


def test_a_worker_that_the_system_ends_costs_only_its_own_file(jobs):
    outcomes, killed, others = [], [], set(multiprocessing.active_children())

    def progress(done, activity):
        if not killed:
            killed.append(next(iter(set(multiprocessing.active_children()) - others)))
            killed[0].kill()

    import_each(jobs, Profile(), outcomes.append, progress, workers=2)
    (failed,) = (outcome for outcome in outcomes if isinstance(outcome, Failed))
    assert "ended by the system" in failed.message
    outcomes.remove(failed)
    assert len(outcomes) == 4
    assert all(each.breath_count == int(each.job.target.stem) for each in outcomes)


@pytest.mark.parametrize("workers", [1, 2])
def test_after_a_cancel_the_sessions_reported_are_those_that_exist(jobs, tmp_path, workers):
    outcomes, others = [], set(multiprocessing.active_children())

    def progress(done, activity):
        if outcomes:
            raise CancelledError

    with pytest.raises(CancelledError):
        import_each(jobs, Profile(), outcomes.append, progress, workers=workers)
    assert 0 < len(outcomes) < len(jobs)
    assert all(isinstance(outcome, Imported) for outcome in outcomes)
    assert set((tmp_path / "out").iterdir()) == {outcome.job.target for outcome in outcomes}
    assert set(multiprocessing.active_children()) == others


def test_a_long_recording_is_previewed_by_excerpts_on_its_own_clock(tmp_path, monkeypatch):
    monkeypatch.setattr(importing_preview, "EXCERPT_S", 60.0)
    simulation = simulated(tmp_path / "long.csv", breaths=60)
    raw = read_files([tmp_path / "long.csv"])
    first = make_preview(raw, Profile())
    assert first.covers(10)
    assert not first.covers(150)
    assert first.signals.alignment.delay_ms == pytest.approx(180, abs=15)

    later = make_preview(raw, Profile(), 150, earlier=first)
    assert later.covers(150)
    _, breaths = later.stretch(150)
    starts_s = [later.excerpt.start_s + breath.result.span.start_s for breath, _ in breaths]
    in_view = (simulation.ends_s > 150) & (simulation.starts_s < 150 + later.stretch_s)
    assert np.array(starts_s) == pytest.approx(simulation.starts_s[in_view], abs=0.03)

import shutil

import pytest

from reviewer.analysis.settings import BloodGas
from tests.study.samples import add_session, shift_fowler


@pytest.fixture(autouse=True)
def quick(without_main_plots, monkeypatch):
    """Spare the tests the watcher's pause after an edit, and most of that between its looks."""
    monkeypatch.setattr("reviewer.ui.study.watcher._AFTER_EDIT_MS", 20)
    monkeypatch.setattr("reviewer.ui.study.watcher._LOOK_AGAIN_MS", 500)


@pytest.fixture(scope="session")
def scripted_study(tmp_path_factory):
    """Breaths 1 and 2 of s1, s2, s4 and s10 differ by 1 and 3, 4 and 6, 7 and 9, 10 and 12 mL.

    Breath 3 of s1 is accepted untouched, and s3 is not a session.
    """
    folder = tmp_path_factory.mktemp("scripted")
    for index, name in enumerate(["s1", "s2", "s4", "s10"]):
        path = add_session(
            folder / f"{name}.capno",
            index,
            lung={"dead_space_ml": 130 + 15 * index},
            blood_gases=[BloodGas(pco2_mmhg=38 + index)],
            subject="DCBA"[index],
            group="COPD" if index > 1 else "Normal",
        )
        shift_fowler(path, {1: 3 * index + 1, 2: 3 * index + 3})
    shift_fowler(folder / "s1.capno", {3: 0})
    (folder / "s3.capno").write_bytes(b"not a session")
    return folder


@pytest.fixture
def folder(scripted_study, tmp_path):
    return shutil.copytree(scripted_study, tmp_path.resolve() / "study")

"""The export window, driven with the mouse and the keyboard."""

import threading

import pytest

from reviewer.analysis.measures import MAIN_MEASURES_WITHOUT_FLOW, MEASURES
from reviewer.export import workbook
from reviewer.ui.exporting import dialog as dialog_module
from reviewer.ui.exporting.dialog import ExportDialog
from reviewer.ui.shell.tasks import Task
from reviewer.ui.widgets import dialogs
from tests.export.reading import read_workbook
from tests.study.samples import FOWLER, add_session, shift_fowler
from tests.ui.driving import (
    choose_menu,
    click,
    descendants,
    find_button,
    finish_tasks,
    press,
    wait_until,
)


@pytest.fixture
def path(tmp_path):
    shift_fowler(add_session(tmp_path / "s01.capno", 1), {1: 3, 2: -2, 3: 8})
    return tmp_path / "s01.capno"


def opened(app, *paths):
    dialog = app.windows.export(paths)
    finish_tasks(app)
    return dialog


def choose(dialog, *labels):
    for label in labels:
        click(find_button(dialog, label))


def export(dialog, user, target):
    app = dialog.master
    user.files.append(target)
    choose(dialog, "Export…")
    finish_tasks(app)


def tick(dialog, item):
    tree = dialog.measures.tree
    tree.see(item)
    tree.update()
    x, y, _, height = tree.bbox(item)
    click(tree, (x + 120, y + height // 2))


def test_enter_and_a_name_are_all_that_a_workbook_takes(app, user, path):
    app.open_session(path)
    finish_tasks(app)
    choose_menu(app, "File", "Export…")
    finish_tasks(app)
    (dialog,) = (child for child in descendants(app) if isinstance(child, ExportDialog))
    user.files.append(path.with_suffix(".xlsx"))
    press(dialog.export_button, "Return")
    finish_tasks(app)
    (picker,) = user.pickers
    assert (picker["initialfile"], picker["initialdir"]) == ("s01.xlsx", path.parent)
    assert "s01.xlsx (1 session, 8 breaths)" in user.infos.pop()
    assert not dialog.winfo_exists()
    (row, *_) = read_workbook(path.with_suffix(".xlsx")).rows("Agreement")
    assert (row["Measure"], row["Bias"]) == ("Fowler dead space", pytest.approx(3))


def test_the_choices_reach_the_workbook_and_are_remembered(app, user, path):
    dialog = opened(app, path)
    choose(dialog, "None", "kPa", "2 SD")
    assert dialog.export_button.instate(["disabled"])
    for key in (FOWLER, "vt_ml", "end_tidal_pco2_mmhg", "vt_ml"):
        tick(dialog, key)
    assert dialog.count_label.cget("text") == "2 measures"
    assert dialog.measures.tree.set("end_tidal_pco2_mmhg", "unit") == "kPa"
    export(dialog, user, path.parent / "visit 1.2")
    written = read_workbook(path.parent / "visit 1.2.xlsx")
    assert [name for name in written.rows("Breaths")[0] if name.endswith(", manual")] == [
        "End-tidal PCO2 (kPa), manual",
        "Fowler dead space (mL), manual",
    ]
    assert written.rows("Agreement")[0]["Upper limit"] == pytest.approx(3 + 2 * 5)
    again = opened(app, path)
    assert (again.measures.ticked, again.multiplier.get()) == (("end_tidal_pco2_mmhg", FOWLER), "2")


def test_a_paper_ticks_all_its_measures_and_the_space_bar_one(app, path):
    dialog = opened(app, path)
    choose(dialog, "None")
    tick(dialog, "jordanoglou")
    expected = [key for key, measure in MEASURES.items() if measure.method == "jordanoglou"]
    assert list(dialog.measures.ticked) == expected
    press(dialog.measures.tree, "Down", "space")
    assert list(dialog.measures.ticked) == expected[1:]
    assert dialog.measures.definition.cget("text") == MEASURES[expected[0]].definition


@pytest.mark.parametrize(
    "stored", [None, 3, {"output": "csv", "measures": ["gone"]}, {"output": []}]
)
def test_the_recommended_measures_suit_the_session_whatever_was_stored(app, tmp_path, stored):
    app.preferences.dialogs["export"] = stored
    dialog = opened(app, add_session(tmp_path / "s.capno", 5, flow=False))
    assert set(dialog.measures.ticked) == set(MAIN_MEASURES_WITHOUT_FLOW)


def test_the_whole_folder_goes_into_one_csv_and_a_broken_session_is_named(app, user, path):
    add_session(path.with_stem("s02"), 2)
    path.with_stem("s03").write_text("not a session")
    dialog = opened(app, path)
    choose(dialog, "All 3 sessions in its folder, as a study", "Tidy CSV")
    finish_tasks(app)
    export(dialog, user, path.parent / "all.csv")
    assert user.pickers[0]["initialfile"] == f"{path.parent.name} breaths.csv"
    assert "Left out: s03.capno" in user.infos.pop()
    assert len((path.parent / "all.csv").read_text(encoding="utf-8").splitlines()) == 1 + 16


def test_figures_go_into_a_new_folder_which_can_be_opened(app, user, tmp_path, monkeypatch):
    path, shown = add_session(tmp_path / "s.capno", 5, flow=False), []
    (tmp_path / "s figures").mkdir()
    monkeypatch.setattr(dialog_module, "open_with_system", shown.append)
    monkeypatch.setattr(dialogs, "prompt", lambda *_: "Open")
    dialog = opened(app, path)
    assert find_button(dialog, "SVG").instate(["disabled"])
    choose(dialog, "Figures", "SVG")
    export(dialog, user, tmp_path)
    assert shown == [tmp_path / "s figures 2"]
    assert {file.suffix for file in shown[0].iterdir()} == {".svg", ".txt"}


def test_a_refused_target_leaves_the_window_open_for_another_try(app, user, path):
    target = path.with_suffix(".xlsx")
    target.write_bytes(b"old")
    target.chmod(0o444)
    dialog = opened(app, path)
    export(dialog, user, target)
    assert "s01.xlsx is read-only" in user.errors.pop()
    user.answers.append(None)  # asked whether to replace s01.xlsx, which the picker did not see
    export(dialog, user, target.with_suffix(""))
    export(dialog, user, None)
    assert (target.read_bytes(), dialog.winfo_exists(), user.infos) == (b"old", True, [])


def test_the_window_answers_during_an_export_and_cancel_stops_it(app, user, path, monkeypatch):
    reached, go_on = threading.Event(), threading.Event()
    whole = workbook.provenance_of

    def held(session):
        reached.set()
        go_on.wait(60)
        return whole(session)

    monkeypatch.setattr(workbook, "provenance_of", held)
    dialog = opened(app, path)
    user.files.append(path.with_suffix(".xlsx"))
    choose(dialog, "Export…")
    wait_until(app, reached.is_set)
    click(Task.running[0].cancel_button)
    go_on.set()
    finish_tasks(app)
    assert list(path.parent.iterdir()) == [path]
    assert (dialog.winfo_exists(), user.infos) == (True, [])

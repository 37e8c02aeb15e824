import shutil

import pytest

from reviewer.importing.profile import load_profile
from reviewer.session.details import Details
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import simulate
from reviewer.ui.shell.preferences import user_folder
from reviewer.ui.study.agreement import AgreementWindow
from reviewer.ui.study.labels import LabelsDialog
from reviewer.ui.widgets.dialogs import Dialog
from tests.ui.driving import (
    choose_menu,
    click,
    descendants,
    find_button,
    finish_tasks,
    press,
    wait_until,
)


def settled(window):
    wait_until(window, lambda: not window.working)
    return window


def column(window, index):
    tree = window.table
    return [str(tree.set(key, index)) for key in tree.get_children()]


@pytest.fixture
def window(app, folder):
    return settled(app.windows.study(folder))


def test_the_table_shows_details_progress_and_the_unreadable_session(app, window, folder):
    assert column(window, 0) == ["s1", "s2", "s3", "s4", "s10"]
    assert window.table.rows["s1.capno"][1:7] == [
        "D",
        "Normal",
        "",
        "",
        "In progress",
        "AB: 3 of 8",
    ]
    assert column(window, 5)[2] == "Cannot be read"
    assert "s3.capno" in window.problems.as_text()
    assert "4 subjects" in window.summary["text"]
    assert app.windows.study(folder) is window


def test_next_and_previous_follow_the_table_and_pass_over_the_unreadable(app, window):
    def step(text):
        find_button(window, text).invoke()
        return app.workspace.session.path.stem

    assert [step("Next") for _ in range(4)] == ["s1", "s2", "s4", "s10"]
    assert find_button(window, "Next").instate(["disabled"])
    assert step("Previous") == "s4"
    tree = window.table
    click(tree, (tree.bbox("s1.capno", 1)[0] + 20, 8))  # the heading "Subject"
    assert column(window, 1) == ["", "A", "B", "C", "D"]
    assert step("Next") == "s2"


def test_the_keyboard_opens_a_session_and_the_table_follows_its_review(app, window):
    press(window.table, "Down", "Return")
    workspace = app.workspace
    assert workspace.session.path.stem == "s2"
    for number in range(3, 9):
        workspace.review.accept(number)
    workspace.notify("review")
    assert settled(window).table.rows["s2.capno"][5:7] == ["Done", "AB: 8 of 8"]
    workspace.session.set_details(Details("007", "{x} [y]", references={"tube_volume_ml": 180}))
    workspace.notify("analysis")
    settled(window)
    assert [column(window, index)[1] for index in (1, 2, 8)] == ["007", "{x} [y]", "Tube 180 mL"]


def open_labels(window, *keys):
    window.table.selection_set(keys)
    find_button(window, "Labels…").invoke()
    (dialog,) = (child for child in window.winfo_children() if isinstance(child, LabelsDialog))
    return dialog


def apply(window, dialog, **labels):
    for name, text in labels.items():
        dialog.fields[name].set(text)
    find_button(dialog, "Apply").invoke()
    finish_tasks(window)
    settled(window)


def test_labels_are_set_for_several_sessions_and_their_other_labels_stay(app, window, folder):
    app.open_session(folder / "s1.capno")
    apply(window, open_labels(window, "s1.capno", "s10.capno"), group=" Pilot ")
    assert column(window, 1) == ["D", "C", "", "B", "A"]
    assert column(window, 2) == ["Pilot", "Normal", "", "COPD", "Pilot"]
    assert app.workspace.session.details.group == "Pilot"


def test_a_session_that_cannot_be_labelled_is_named_and_the_others_are_labelled(
    window, folder, user
):
    dialog = open_labels(window, "s2.capno", "s4.capno")
    (folder / "s2.capno").write_bytes(b"damaged since it was listed")
    apply(window, dialog, visit="2")
    assert "s2.capno" in user.errors.pop()
    assert window.table.rows["s4.capno"][3] == "2"


def test_agreement_is_for_the_whole_study_or_the_selected_sessions(app, window):
    def sessions_compared():
        window.update()
        find_button(window, "Statistics…").invoke()
        (view,) = (child for child in app.winfo_children() if isinstance(child, AgreementWindow))
        names = [session.path.stem for session in settled(view).plots.result[0].sessions]
        view.close()
        return names

    assert sessions_compared() == ["s1", "s2", "s4", "s10"]
    window.table.selection_set("s2.capno", "s10.capno")
    assert sessions_compared() == ["s2", "s10"]


@pytest.mark.parametrize(
    ("text", "title"),
    [("Export…", "Export"), ("Details…", "Session details"), ("Import recordings…", "Import")],
)
def test_the_buttons_open_their_windows(app, window, user, tmp_path, text, title):
    recording = tmp_path / "recording.csv"
    simulate(LUNGS["healthy"], breaths=4).write_csv(recording)
    user.files.append([recording])
    find_button(window, text).invoke()
    titles = [child.title() for child in descendants(app) if isinstance(child, Dialog)]
    assert any(title in each for each in titles)


def test_an_empty_folder_invites_an_import_and_one_that_vanishes_is_reported(app, folder):
    empty = folder / "empty"
    empty.mkdir()
    window = settled(app.windows.study(empty))
    assert "Import recordings to begin" in window.summary["text"]
    assert find_button(window, "Statistics…").instate(["disabled"])
    shutil.rmtree(empty)
    wait_until(window, lambda: "empty" in window.problems.as_text())
    assert not window.table.rows


def test_asking_again_for_the_study_or_its_agreement_brings_back_the_same_window(app, window):
    for _ in range(2):
        find_button(window, "Statistics…").invoke()
    find_button(window, "Open").invoke()
    window.withdraw()
    choose_menu(app, "Study", "Sessions in this folder")
    assert window.state() == "normal"
    assert [type(child) for child in app.winfo_children() if isinstance(child, Dialog)] == [
        type(window),
        AgreementWindow,
    ]


def test_one_delay_is_fitted_kept_in_a_profile_and_applied(app, user, window, folder):
    app.open_session(folder / "s1.capno")
    user.answers += ["Save in a profile…", "Rig 2", "Apply"]
    find_button(window, "Gas delay…").invoke()
    finish_tasks(app)
    assert "32 breaths in 4 recordings" in user.questions[0]
    fit = app.workspace.session.settings.shared_delay
    assert load_profile(user_folder() / "profiles" / "Rig 2.json").settings.shared_delay == fit
    assert app.workspace.session.alignment.delay_ms == fit.delay_ms
    assert len(app.workspace.review.state(1).pins) == 1

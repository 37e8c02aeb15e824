import pytest

from reviewer.ui.study.subject_data import SubjectDataDialog
from tests.ui.driving import find_button, wait_until
from tests.ui.importing.filling import only, push


@pytest.fixture
def window(app, folder):
    window = app.windows.study(folder)
    wait_until(window, lambda: not window.working)
    return window


def paste(dialog, text):
    dialog.clipboard_clear()
    dialog.clipboard_append(text)
    push(dialog, "Paste")


def test_a_pasted_table_is_shown_and_then_reaches_the_open_session(app, user, window):
    push(window, "Open")
    session = app.workspace.session
    session.add_stage("Rest", 0, 15)
    push(window, "Subject data…")
    dialog = only(app, SubjectDataDialog)
    paste(dialog, "Session\tWeight (kg)\ns1\t72000")
    assert "Row 2, column “Weight (kg)”" in dialog.notes.content()
    assert find_button(dialog, "Apply").instate(["disabled"])

    user.answers.append("comma")
    paste(dialog, "Session\tWeight (kg)\tGroup\ns1\t72,125\tAsthma")
    assert list(dialog.table.rows.values()) == [
        ["s1", "Weight", "", "72.125 kg"],
        ["s1", "Group", "Normal", "Asthma"],
    ]
    assert "stay as they are: C, B, A." in dialog.notes.content()
    user.answers.append(None)
    push(dialog, "Close")
    assert session.settings.weight_kg is None
    push(dialog, "Apply")
    assert dialog.summary["text"] == "Changed 1 of 1 session."
    assert (session.settings.weight_kg, session.details.group) == (72.125, "Asthma")
    wait_until(window, lambda: not window.working)
    cells = window.table.rows["s1.capno"]
    assert (cells[2], cells[5], cells[-1]) == ("Asthma", "In progress", "Rest")


def test_the_table_to_fill_in_is_copied_or_saved_and_reads_back(app, user, window, tmp_path):
    push(window, "Subject data…")
    dialog = only(app, SubjectDataDialog)
    app.workspace.set_pressure_unit("kPa")
    push(dialog, "Copy the table")
    assert "PaCO2 (kPa)" in dialog.clipboard_get()
    assert "s3.capno is left out" in dialog.notes.content()
    push(dialog, "Paste")
    assert dialog.summary["text"].startswith("Nothing to change")
    user.files += [tmp_path / "table.xlsx"] * 2
    push(dialog, "Save the table…")
    push(dialog, "Open file…")
    assert dialog.summary["text"].startswith("Nothing to change")

"""Settling disagreements, and the choice of whose review the Summary shows."""

import pytest

from reviewer.ui.tools.consensus import ConsensusWindow
from tests.export.reading import read_workbook
from tests.study.samples import FOWLER, add_session, automatic, shift_fowler
from tests.ui.driving import click, find_button, finish_tasks


@pytest.fixture
def path(app, tmp_path):
    path = add_session(tmp_path / "a.capno", 1)
    shift_fowler(path, {2: 40, 5: 48}, "AB")
    shift_fowler(path, {2: 0, 5: 0}, "CD")
    app.open_path(path)
    finish_tasks(app)
    return path


def choose(choice, text):
    choice.widget.set(text)
    choice.widget.event_generate("<<ComboboxSelected>>")
    choice.widget.update()


def test_each_disagreement_is_settled_in_turn_and_the_summary_follows(app, path):
    summary = app.windows.summary()

    def shows(count, total_ml):
        summary.update()
        cells = [str(summary.table.set(FOWLER, column)) for column in (1, 2)]
        return cells == [str(count), f"{total_ml / count:.1f}"]

    values = automatic(path)
    assert shows(8, values.sum() + 20 + 24)
    choose(summary.counting.whose, "AB")
    assert shows(8, values.sum() + 40 + 48)
    choose(summary.counting.whose, "The consensus")
    assert shows(6, values.sum() - values[1] - values[4])

    window = app.windows.consensus()
    window.update()
    for text in ("Take AB", "Reject"):
        find_button(window, text).invoke()
        window.update()
    assert [row[2] for row in window.list.rows.values()] == ["AB, by AB", "Rejected, by AB"]
    assert window.status.cget("text") == "No disagreement is open."
    assert shows(7, values.sum() + 40 - values[4])


def test_the_export_says_what_is_unfinished_and_goes_there(app, path):
    dialog = app.windows.export([path])
    finish_tasks(app)
    assert dialog.unfinished.cget("text") == (  # 48 mL is a third of the dead space
        "Unfinished: 1 breath corrected, with a flagged value; 6 breaths not reviewed."
    )
    choose(dialog.counting.whose, "The consensus")
    finish_tasks(app)
    assert "2 breaths disputed and not settled" in dialog.unfinished.cget("text")
    click(find_button(dialog, "Go there"))
    finish_tasks(app)
    assert app.workspace.breath == 2
    assert any(isinstance(child, ConsensusWindow) for child in app.winfo_children())


def test_the_export_takes_both_choices(app, user, path):
    dialog = app.windows.export([path])
    finish_tasks(app)
    choose(dialog.counting.whose, "AB")
    choose(dialog.counting.breaths, "Reviewed ones only")
    finish_tasks(app)
    user.files.append(path.with_suffix(".xlsx"))
    click(find_button(dialog, "Export…"))
    finish_tasks(app)
    (row,) = read_workbook(path.with_suffix(".xlsx")).rows("Session summaries")
    assert row[f"{FOWLER}_mean"] == pytest.approx(automatic(path)[[1, 4]].mean() + 44)

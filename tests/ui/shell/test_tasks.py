import threading

import pytest

from reviewer.errors import InputError
from reviewer.ui.shell.tasks import run_task
from reviewer.ui.widgets.dialogs import Dialog, Prompt
from tests.ui.driving import click, find_button, finish_tasks, press


def endless(progress):
    while True:
        progress(0.5, "Working")
        threading.Event().wait(0.005)


def test_work_runs_on_another_thread_and_its_result_arrives_on_the_windows(app):
    threads = []
    run_task(
        app,
        "Adding",
        lambda progress: threading.current_thread(),
        lambda worker: threads.extend([worker, threading.current_thread()]),
    )
    finish_tasks(app)
    assert threads[0] is not threading.main_thread()
    assert threads[1] is threading.main_thread()


def test_cancel_stops_the_work_without_a_result_or_a_message(app):
    task = run_task(app, "Waiting", endless, lambda _: pytest.fail("It was cancelled"))
    click(find_button(task, "Cancel"))
    finish_tasks(app)
    assert not task.winfo_exists()


def test_closing_the_parent_window_stops_its_work(app):
    parent = Dialog(app, "Parent")
    parent.show()
    run_task(parent, "Waiting", endless, print)
    parent.destroy()
    assert "Waiting" not in [thread.name for thread in threading.enumerate()]


def test_a_refusal_is_shown_as_a_message(app, user):
    def refuse(progress):
        raise InputError("No breath was found.")

    run_task(app, "Importing", refuse, print)
    finish_tasks(app)
    assert user.errors.pop() == "No breath was found."


def test_a_prompt_gives_the_typed_text_on_return_and_nothing_on_escape(app):
    for key, expected in (("Return", "cd"), ("Escape", None)):
        window = Prompt(app, "question", "Operator", "Your initials?", ("OK", "Cancel"), "AB")
        press(window.field, "c", "d", key)
        assert window.answer == expected
        assert not window.winfo_exists()


def test_a_question_stays_over_the_window_in_use_which_cannot_be_closed_meanwhile(app):
    in_use = Dialog(app, "Study")
    in_use.show()
    app.update()
    question = Prompt(app, "error", "Not opened", "It is damaged.", ("OK",))
    assert str(question.transient()) == str(in_use)
    for window in (in_use, app, question):
        assert question.winfo_exists()
        app.tk.call(window.protocol("WM_DELETE_WINDOW"))
    assert in_use.winfo_exists()
    assert not question.winfo_exists()


def test_a_message_can_open_while_a_menu_of_tks_own_holds_the_grab(app):
    from reviewer.ui.widgets.dialogs import Prompt

    app.tk.eval("toplevel .unknown_to_python; update; grab set .unknown_to_python")
    message = Prompt(app, "error", "Not saved", "The disk is full.", ("OK",))
    app.update()
    assert app.grab_current() is message
    message.destroy()

"""The real application for the window tests. `tests.ui.driving` has the mouse and keyboard."""

import gc
import os
import traceback

import pytest

from tests.session.samples import make_session
from tests.ui.display import NoDisplayError, ensure_display

os.environ["TTKBOOTSTRAP_STRICT"] = "1"  # read when ttkbootstrap is imported


def _cannot_run(reason):
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"Window tests have to run under CI, but {reason}")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def display():
    try:
        import tkinter
    except ImportError:
        _cannot_run("this Python has no tkinter")
    try:
        ensure_display()
        tkinter.Tk().destroy()
    except (NoDisplayError, tkinter.TclError) as error:
        _cannot_run(str(error))
    import ttkbootstrap

    ttkbootstrap.set_bootstyle_strict(True)  # in case another test imported it first

    # Garbage is collected around every test, and by the windows before they start a thread. Leave
    # the libraries and the other tests' data out of that, or it takes a quarter of the time.
    import scipy.stats  # noqa: F401

    import reviewer.ui.workbench.frame  # noqa: F401

    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """The folder for preferences, logs and copies of samples, in place of the user's own."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("CAPNO_REVIEWER_HOME", str(folder))
    return folder


@pytest.fixture
def user(display, monkeypatch):
    """Answers messages and file pickers. An error message that the test leaves unread fails it:
    take the expected ones with `user.errors.pop()`."""
    from reviewer.ui.widgets import dialogs, pickers
    from tests.ui.driving import User

    person = User()
    monkeypatch.setattr(dialogs, "prompt", person.prompt)
    monkeypatch.setattr(pickers, "pick", person.pick)
    yield person
    assert not person.errors, "The window showed an error"


@pytest.fixture
def start_app(user, home):
    """Start the application, quitting any earlier one. An error in a callback fails the test."""
    from reviewer.ui.app import App
    from reviewer.ui.shell.preferences import Preferences

    Preferences(operator="AB", geometry="1350x672+0+0").save()  # what a 1366x768 screen leaves
    running, failures = [], []

    def stop():
        while running:
            running.pop().destroy()
        gc.collect()  # here, and not later on some worker's thread

    def start(*, assumed=False):
        stop()
        app = App()
        app.workspace.operator_is_assumed = assumed
        running.append(app)
        app.bind("<Destroy>", lambda event: event.widget is app and running.clear(), add=True)
        app.report_callback_exception = lambda *error: failures.append(
            "".join(traceback.format_exception(*error))
        )
        app.tk.createcommand("bgerror", failures.append)
        app.update()
        return app

    yield start
    stop()
    assert not failures, "\n".join(failures)


@pytest.fixture
def app(start_app):
    """The application on its welcome screen, with the operator AB."""
    return start_app()


@pytest.fixture
def without_main_plots(display, monkeypatch):
    """Keep the main window's plots off the screen, for tests that look only at another window.

    They still follow the session, but are not painted, which would take a fifth of the time.
    """
    monkeypatch.setattr("reviewer.ui.workbench.canvas.BreathCanvas.pack", lambda *_, **__: None)


@pytest.fixture
def path(tmp_path):
    """Eight simulated breaths, of which the third holds a cough and the sixth leaks."""
    return make_session(tmp_path / "s01.capno", faults=((3, "cough"), (6, "leak")))


@pytest.fixture
def open_window(start_app):
    """Start the application afresh on a session."""
    from tests.ui.hands import Operator

    def start(path):
        app = start_app()
        app.open_path(path)
        app.update()
        return Operator(app)

    return start


@pytest.fixture
def ab(open_window, path):
    return open_window(path)

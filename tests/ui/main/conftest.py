import pytest

from reviewer.ui.preferences import Preferences
from tests.session.samples import make_session
from tests.ui.main.hands import Operator


@pytest.fixture
def path(tmp_path):
    """Eight simulated breaths, of which the third holds a cough and the sixth leaks."""
    return make_session(tmp_path / "s01.capno", faults=((3, "cough"), (6, "leak")))


@pytest.fixture
def open_window(start_app):
    """Start the application afresh on a session, at the size that a 1366x768 screen leaves."""
    Preferences(operator="AB", geometry="1350x672+0+0").save()

    def start(path):
        app = start_app()
        app.open_path(path)
        app.update()
        return Operator(app)

    return start


@pytest.fixture
def ab(open_window, path):
    return open_window(path)

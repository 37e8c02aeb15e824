import pytest

import reviewer
from tests.session.samples import make_session


@pytest.fixture
def path(tmp_path):
    """A session of eight simulated breaths."""
    return make_session(tmp_path / "s01.capno")


@pytest.fixture
def session(path):
    with reviewer.open_session(path) as opened:
        yield opened


@pytest.fixture
def review(session):
    return session.review("AB")

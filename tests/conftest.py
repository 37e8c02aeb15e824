from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party recordings and reference values, kept beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("../shared, with the third-party recordings, is absent")
    return SHARED

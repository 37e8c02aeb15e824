from dataclasses import replace

import pytest

from reviewer.analysis.settings import BloodGas
from tests.session.samples import SETTINGS, make_session

WITH_GAS = replace(
    SETTINGS, blood_gases=(BloodGas(pco2_mmhg=47.123456, po2_mmhg=65, time_s=20, window_s=20),)
)


@pytest.fixture
def open_simulated(app, without_main_plots, tmp_path):
    """Open a simulated session at its third breath, and give the workspace."""

    def open_it(*, read_only=False, **options):
        from reviewer.session.session import open_session

        options = {"lung": "copd", "breaths": 24, "settings": WITH_GAS} | options
        path = make_session(tmp_path / "simulated.capno", **options)
        app.workspace.open(open_session(path, read_only=read_only), "AB", 3)
        return app.workspace

    return open_it

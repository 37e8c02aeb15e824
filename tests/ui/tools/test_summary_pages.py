import shutil

import pytest

from reviewer.resources import sample_paths
from tests.ui.driving import cell


def test_a_stage_is_summarised_by_measure_by_fit_window_and_as_a_mean_cycle(app, tmp_path):
    sample = sample_paths()[0].parent / "peep-study" / "sim-11-day-1.capno"
    app.open_path(shutil.copy(sample, tmp_path / "s.capno"))
    window = app.windows.summary()
    window.span.set("Stage: PEEP 15")
    window.span.event_generate("<<ComboboxSelected>>")
    fowler_ml = app.workspace.session.table().measures["vd_fowler_ml"][17:].mean()
    assert cell(window.table, "vd_fowler_ml", "Mean") == f"{fowler_ml:.1f}"

    window.pages.select(window.fit_windows)
    window.update()
    row = window.fit_windows.table.rows["vd_fowler_ml 50-70 % of the CO2"]
    assert row[:3] == ["    50-70 % of the CO2 (in use)", "7", f"{fowler_ml:.1f}"]

    window.pages.select(window.mean_cycle)
    window.update()
    of_the_cycle = float(cell(window.mean_cycle.table, "vd_fowler_ml", "Of the mean cycle"))
    assert of_the_cycle == pytest.approx(fowler_ml, abs=1)

import openpyxl
import pytest

import reviewer
from reviewer.export.options import ExportOptions
from reviewer.export.workbook import export_workbook
from reviewer.resources import sample_paths


def test_the_mean_cycle_of_like_breaths_has_their_mean_values(tmp_path):
    path = sample_paths()[0].parent / "peep-study" / "sim-11-day-1.capno"
    options = ExportOptions(measures=("vt_ml",), pressure_unit="kPa")
    export_workbook([path], tmp_path / "s.xlsx", options)
    headings, *rows = openpyxl.load_workbook(tmp_path / "s.xlsx")["Mean cycles"].values
    columns = dict(zip(headings, zip(*rows, strict=True), strict=True))
    assert columns["Stage"] == (None, "PEEP 5", "PEEP 10", "PEEP 15")
    assert columns["Breaths"] == (24, 7, 7, 7)
    with reviewer.open_session(path, read_only=True) as session:
        measures = session.table().measures
    for heading, key, scale in (
        ("Fowler dead space (mL)", "vd_fowler_ml", 1),
        ("Alveolar PCO2, midpoint (kPa)", "alveolar_pco2_midpoint_mmhg", 7.50062),
    ):
        by_stage = measures[key].reshape(3, 8)[:, 1:].mean(axis=1) / scale
        assert columns[heading][1:] == pytest.approx(by_stage, rel=0.005)

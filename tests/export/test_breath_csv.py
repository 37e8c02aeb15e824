import csv
import io
import subprocess
import sys

import numpy as np

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.results import Analysis, BreathTable
from reviewer.analysis.settings import Settings
from reviewer.export.breath_csv import write_breath_csv


def rows_of(count, flags=None, **measures):
    starts = 4.0 * np.arange(count)
    table = BreathTable(
        inspiration_start_s=starts - 1,
        markers={"start": starts, "end": starts + 2.5},
        measures={key: np.array(measures.get(key, [np.nan] * count)) for key in MEASURES},
        missing=[{}] * count,
        flags=flags or [()] * count,
    )
    stream = io.StringIO()
    write_breath_csv(Analysis(Settings(), Alignment(delay_ms=np.float64(180)), table), stream)
    return list(csv.DictReader(io.StringIO(stream.getvalue())))


def test_a_row_has_the_public_columns_and_unrounded_values():
    first, second = rows_of(2, [(), ("leak", "outlier")], vt_ml=[1000 / 3, 1e-7])
    assert list(first) == ["breath", "start_s", "end_s", "delay_ms", "flags", *MEASURES]
    assert list(second.values())[:5] == ["2", "4.0", "6.5", "180.0", "leak;outlier"]
    assert first["flags"] == ""
    assert [float(first["vt_ml"]), float(second["vt_ml"])] == [1000 / 3, 1e-7]


def test_a_missing_value_is_an_empty_cell_and_zero_is_not():
    rows = rows_of(3, vt_ml=[np.nan, 0.0, np.inf])
    assert [row["vt_ml"] for row in rows] == ["", "0.0", ""]
    assert {row["vd_fowler_ml"] for row in rows} == {""}


def test_a_long_table_keeps_every_breath_in_order():
    rows = rows_of(2001, vt_ml=np.arange(2001.0))
    assert [(int(row["breath"]), float(row["vt_ml"])) for row in rows] == [
        (index + 1, index) for index in range(2001)
    ]


def test_the_csv_writer_loads_no_heavy_library(pytestconfig):
    script = "import sys, reviewer.export.breath_csv; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath)
    assert not {b"openpyxl", b"matplotlib", b"tkinter", b"scipy"} & set(loaded.split())

"""The native charts, by their XML and the cells that it points at."""

import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reviewer.export.sheets import agreement_charts
from reviewer.export.workbook import export_workbook
from reviewer.export.xlsx import book
from reviewer.export.xlsx.charts import round_range
from tests.export.reading import CHART, SHIFTS_ML, read_workbook
from tests.study.samples import add_session, automatic, shift_fowler


def values(element, path):
    return element.xpath(f"{path}/@val", namespaces=CHART)


def test_every_chart_has_what_excel_needs_to_show_it(study_workbook):
    charts = study_workbook.charts()
    assert len(charts) > 4
    for chart in charts:
        assert values(chart, "//c:valAx/c:delete") == ["0", "0"]
        assert values(chart, "//c:valAx/c:axPos") == ["b", "l"]
        assert values(chart, "//c:title/c:overlay") == ["0", "0", "0"]
        assert values(chart, "//c:scatterChart/c:varyColors") == ["0"]
        assert set(values(chart, "//c:ser/c:smooth")) == {"0"}
        indices = values(chart, "//c:ser/c:idx")
        assert len(set(indices)) == len(indices)
        assert indices == values(chart, "//c:ser/c:order")
        assert "(simulated)" in "".join(chart.itertext())


def test_every_point_and_line_lies_within_its_axes(study_workbook):
    for chart in study_workbook.charts():
        points = np.concatenate(list(study_workbook.series(chart).values()))
        low, high = (
            np.array(values(chart, f"//c:scaling/c:{end}"), float) for end in ("min", "max")
        )
        assert ((low <= points) & (points <= high)).all()


def test_the_bland_altman_chart_shows_the_pairs_the_bias_and_the_limits(workbook, reviewed):
    chart, found = workbook.charts()[0], automatic(reviewed)
    series, shifts = workbook.series(chart), np.array(list(SHIFTS_ML.values()))
    expected = np.column_stack([found[:5] + shifts / 2, shifts])
    assert np.array(series["Changed"]) == pytest.approx(expected[:3])
    assert np.array(series["Unchanged"]) == pytest.approx(expected[3:])
    reach = 1.96 * statistics.stdev(SHIFTS_ML.values())
    assert [y for _, y in series["Bias"]] == pytest.approx([2, 2])
    limits = [y for _, y in series["Bias ± 1.96 SD"]]
    assert limits == pytest.approx([2 - reach] * 2 + [2 + reach] * 2)
    assert "Manual \N{MINUS SIGN} Automatic (mL)" in chart.itertext()


def test_the_identity_chart_has_equal_axes_and_the_regression_line(workbook, reviewed):
    chart, x = workbook.charts()[1], automatic(reviewed)[:5]
    series, y = workbook.series(chart), x + list(SHIFTS_ML.values())
    assert np.array(series["Changed"] + series["Unchanged"]) == pytest.approx(
        np.column_stack([x, y])
    )
    assert len(set(values(chart, "//c:scaling/c:min"))) == 1
    assert len(set(values(chart, "//c:scaling/c:max"))) == 1
    assert all(across == up for across, up in series["Identity"])
    ends, heights = np.array(series["Regression"]).T
    assert heights == pytest.approx(np.polyval(np.polyfit(x, y, 1), ends))


def test_a_single_reviewed_breath_is_drawn_without_limits(tmp_path):
    shift_fowler(add_session(tmp_path / "s.capno", 1), {2: 5})
    export_workbook([tmp_path], tmp_path / "out.xlsx")
    workbook = read_workbook(tmp_path / "out.xlsx")
    assert list(workbook.series(workbook.charts()[0])) == ["Changed"]
    assert "No limits: There is only 1 pair" in workbook.line("Agreement charts", "1 pair")[0]


def test_more_rows_than_a_sheet_holds_continue_on_another(
    reviewed, workbook, tmp_path, monkeypatch
):
    monkeypatch.setattr(book, "ROW_LIMIT", 4)
    export_workbook([reviewed], tmp_path / "out.xlsx")
    split = read_workbook(tmp_path / "out.xlsx")
    titles = split.book.sheetnames[1:4]
    assert titles == ["Breaths", "Breaths (2)", "Breaths (3)"]
    assert [split.book[title].auto_filter.ref[-1] for title in titles] == ["4", "4", "3"]
    assert [row for title in titles for row in split.rows(title)] == workbook.rows("Breaths")
    for one, other in zip(split.charts(), workbook.charts(), strict=True):
        assert split.series(one) == workbook.series(other)


def test_charts_beyond_what_excel_can_bear_are_left_out_with_a_word(
    reviewed, tmp_path, monkeypatch
):
    monkeypatch.setattr(agreement_charts, "MOST_CHARTS", 1)
    export_workbook([reviewed], tmp_path / "out.xlsx")
    workbook = read_workbook(tmp_path / "out.xlsx")
    assert set(workbook.column("Agreement", "Chart")) == {1, None}
    assert "export again with fewer measures" in workbook.lines("Agreement charts")[-1][0]


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(-1e6, 1e6), st.floats(0, 1e6))
def test_an_axis_holds_its_values_with_a_handful_of_ticks(low, extent):
    first, last, step = round_range(low, low + extent)
    assert first < low <= low + extent < last
    assert first >= 0 or low <= 0
    assert 2 <= round((last - first) / step) <= 9

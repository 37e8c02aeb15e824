import bz2
import gzip
import hashlib
import lzma
import re

import numpy as np
import pytest

from reviewer.errors import AmbiguousInputError, CancelledError, InputError
from reviewer.recording.load import load_recording, read_files
from reviewer.recording.options import ChannelOptions
from reviewer.recording.small_table import read_small_table
from tests.recording.files import (
    TIME_S,
    assert_is_the_signal,
    load,
    missing,
    notes,
    rows,
    table,
    write,
)

CLEAN = table()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = table(header="")


def each_row(change, header="Time (s),Flow (L/s),CO2 (%)", separator=","):
    return table([change(row) for row in rows()], header, separator)


def transposed(separator=",", names=("Time (s)", "Flow (L/s)", "CO2 (%)"), time_s=TIME_S):
    return table(list(zip(names, *rows(time_s), strict=True)), "", separator)


SPELLINGS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": each_row(
        lambda row: [f"{cell:>12}" for cell in row], "# t [s]  flow [L/s]  co2 [%]", ""
    ),
    "decimal commas": GERMAN,
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": each_row(lambda row: [f'"{c.replace(".", ",")}"' for c in row]),
    "a point in time and commas in values": each_row(
        lambda row: [row[0], *(c.replace(".", ",") for c in row[1:])], "t;Flow (L/s);CO2 (%)", ";"
    ),
    "whole lines quoted": re.sub(r"(.+)", r'"\1"', CLEAN),
    "exponents": each_row(lambda row: [f"{float(cell):+.6E}" for cell in row]),
    "units in cells": each_row(lambda r: [f"{r[0]} s", f"{r[1]} L/s", f"{r[2]}%"], "t,flow,co2"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "wide digits": CLEAN.replace("3", "\uff13"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "a last line cut off": CLEAN + "1",
    "blank rows": CLEAN.replace("\n", "\n\n").replace("\n3.0000", "\n,,\n3.0000"),
    "a separator ends each line": CLEAN.replace("\n", ",\n"),
    "a separator ends each row": "Time (s),Flow (L/s),CO2 (%)\n" + BODY.replace("\n", ",\n"),
    "empty first column": each_row(lambda row: ["", *row], ",Time (s),Flow (L/s),CO2 (%)"),
    "titles": 'sep=,\nCO2 and flow, visit 2\nAge,41,years\n1,2,3\n"open quote\n\n' + CLEAN,
    "a footer": CLEAN + "\nMean,0.0,2.5\nEnd of file\n",
    "the header again": CLEAN.replace("\n6.0000", "\nTime (s),Flow (L/s),CO2 (%)\n6.0000"),
    "a units row": "TIME,FLOW,co2\n[s],[l/sec],[Vol%]\n" + BODY,
    "units above the names": "s,L/s,%\nTime,Flow,CO2\n" + BODY,
    "a title that looks like units": "Unit,%\n" + CLEAN,
    "names over two lines": '"Time\n(s)","Flow\n(L/s)","CO2\n(%)"\n' + BODY,
    "names with spaces": "Time s  Airway flow L/s  CO2 %\n" + BODY.replace(",", "   "),
    "names lined up by tabs": "t\t\tFlow (L/s)\t\tCO2 (%)\n" + BODY.replace(",", "\t"),
    "stray quotes": each_row(lambda row: [*row, '"late'], "t,Flow (L/s),CO2 (%),Remark"),
    "units in snake case": "time_s,flow_l_s,co2_pct\n" + BODY,
    "text columns": each_row(
        lambda row: ["S 01", *row, '"calm, awake"'], "ID,Time (s),Flow (L/s),CO2 (%),Remark"
    ),
    "row names from R": table([[f'"{n}"', *row] for n, row in enumerate(rows(), 1)]),
    "an index from pandas": table(
        [[str(n), *row] for n, row in enumerate(rows())], ",Time (s),Flow (L/s),CO2 (%)"
    ),
    "a column twice": each_row(lambda row: [*row, row[2]], "Time (s),Flow (L/s),CO2 (%),CO2 (%)"),
    "newest first": table(rows()[::-1]),
    "a channel per row": transposed(),
    "a channel per row, padded": re.sub(
        "(.+)", r",\1", "Visit 2" + "," * 1200 + "\n" + transposed()
    ),
    "a channel per row, German": "Messung 1\n" + transposed(";").replace(".", ","),
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "French Windows": ("Durée (s),Débit (L/s),CO2 (%)\n" + BODY).encode("cp1252"),
    "Polish Windows": ("Czas (s),Przepływ (L/s),CO2 (%)\n" + BODY).encode("cp1250"),
    "Russian Windows": ("Время (сек),Поток (л/сек),CO2 (%)\n" + BODY).encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(GERMAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_ordinary_file_gives_the_same_signals_as_a_clean_one(tmp_path, spelling):
    assert_is_the_signal(load(tmp_path, SPELLINGS[spelling]))


@pytest.mark.parametrize("layout", [lambda t: table(rows(t)), lambda t: transposed(time_s=t)])
def test_a_file_of_many_chunks_is_read_whole(tmp_path, layout):
    time_s = np.arange(40_000) / 100
    assert_is_the_signal(load(tmp_path, layout(time_s)), time_s)


def test_a_clean_file_raises_no_warning_and_records_its_source(tmp_path):
    recording = load(tmp_path, CLEAN)
    assert notes(recording, warnings_only=True) == ""
    (source,) = recording.sources
    assert source.sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert (source.name, source.size_bytes) == ("recording.csv", len(CLEAN))


def test_columns_without_a_header_are_chosen_by_number(tmp_path):
    recording = load(tmp_path, BODY, flow=ChannelOptions("2", "L/s"), co2=ChannelOptions("3", "%"))
    assert_is_the_signal(recording)


def test_a_rate_in_the_title_lines_is_used_and_reported(tmp_path):
    recording = load(tmp_path, each_row(lambda r: r[1:], "Sample rate: 100 Hz\nFlow (L/s),CO2 (%)"))
    assert_is_the_signal(recording)
    assert "100 Hz, was read from the title" in notes(recording)


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    content = each_row(lambda row: [row[2].replace(".", ",")], "CO2 (%)")
    assert load(tmp_path, content, rate=100).co2.samples[200] == pytest.approx(0.05)


def test_commas_that_both_separate_and_mark_decimals_are_refused(tmp_path):
    with pytest.raises(InputError, match="3 names but its rows have 6 cells"):
        load(tmp_path, CLEAN.replace(".", ","))


def test_names_that_spaces_cut_into_too_many_words_are_refused(tmp_path):
    with pytest.raises(InputError, match="more words than"):
        load(tmp_path, "Elapsed time CO2 airway flow\n" + BODY.replace(",", " "))


def test_thousands_separators_are_told_from_decimal_marks_by_the_other_cells(tmp_path):
    def grouped(row):
        ppm = f"{float(row[2]) * 1e4:,.0f}".replace(",", ".")
        return [row[0].replace(".", ","), row[1].replace(".", ","), ppm]

    assert_is_the_signal(load(tmp_path, each_row(grouped, "t;Flow (L/s);CO2 (ppm)", ";")))


def test_a_mark_that_no_cell_explains_is_asked_about(tmp_path):
    content = each_row(lambda row: [f"{float(row[2]) * 1e4:,.0f}", "1"], "CO2 (ppm);On", ";")
    with pytest.raises(AmbiguousInputError) as raised:
        load(tmp_path, content, rate=100)
    assert raised.value.option == "decimal"
    assert load(tmp_path, content, rate=100, decimal="point").co2.samples[200] == pytest.approx(
        0.05
    )


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "error", "1.2.3", "-9999"])
@pytest.mark.parametrize("row", [1, 700])
def test_a_cell_without_a_value_is_one_missing_sample_and_is_reported(tmp_path, cell, row):
    cells = rows()
    cells[row][2] = cell
    recording = load(tmp_path, table(cells))
    assert missing(recording.co2.samples) == [row]
    assert missing(recording.flow_ml_s) == []
    assert "1 gap" in notes(recording, warnings_only=True)


def test_a_row_of_nan_keeps_its_place_where_rows_are_the_only_clock(tmp_path):
    cells = [row[1:] for row in rows()]
    cells[500] = ["nan", "nan"]
    recording = load(tmp_path, table(cells, "Flow (L/s),CO2 (%)"), rate=100)
    assert (recording.sample_count, missing(recording.flow_ml_s)) == (1200, [500])


def test_blank_rows_are_reported_where_rows_are_the_only_clock(tmp_path):
    cells = [row[1:] for row in rows()]
    cells.insert(500, ["", ""])
    recording = load(tmp_path, table(cells, "Flow (L/s),CO2 (%)"), rate=100)
    assert_is_the_signal(recording)
    assert "Blank rows" in notes(recording, warnings_only=True)


@pytest.mark.parametrize(("separator", "row"), [(" ", ["5.0", "3.1"]), (",", ["5", "0", "4", "2"])])
def test_a_row_whose_cells_cannot_be_assigned_is_missing(tmp_path, separator, row):
    cells = rows()
    cells[500] = row
    recording = load(tmp_path, table(cells, separator.join(["t", "flow_lps", "co2%"]), separator))
    assert missing(recording.flow_ml_s) == missing(recording.co2.samples) == [500]


def test_a_column_that_mixes_units_is_refused(tmp_path):
    cells = rows()
    cells[500][2] = "38 mmHg"
    with pytest.raises(InputError, match="mixes the units % and mmHg"):
        load(tmp_path, table(cells))


def test_an_analyser_that_warms_up_for_long_still_gives_its_later_samples(tmp_path):
    cells = rows(np.arange(4000) / 100)
    for row in cells[:2000]:
        row[2] = "warming up"
    assert missing(load(tmp_path, table(cells)).co2.samples) == list(range(2000))


def test_progress_rises_and_cancelling_stops_the_reading(tmp_path):
    path = write(tmp_path, table(rows(np.arange(40_000) / 100)))
    shares = []
    load_recording([path], progress=lambda done, activity: shares.append(done))
    assert len(shares) > 3
    assert shares == sorted(shares)

    def cancel(done, activity):
        if done > 0.3:
            raise CancelledError

    with pytest.raises(CancelledError):
        read_files([path], progress=cancel)


def test_a_first_row_with_a_word_for_a_number_is_not_lost_from_a_small_table(tmp_path):
    cells = read_small_table(write(tmp_path, "id,a,b\n,mL,mL\nx,low,2\ny,3,4\nz,5,6\n"))
    assert [row[0] for row in cells.rows] == ["x", "y", "z"]


def test_a_small_table_is_read_as_cells_with_its_text_and_blanks(tmp_path):
    cells = read_small_table(write(tmp_path, "Study 4\n\nid;a;b\nx;1,5;2\ny;;3,25\n\nz;1,250;NA\n"))
    assert cells.headings == ["id", "a", "b"]
    assert cells.rows == [["x", "1,5", "2"], ["y", "", "3,25"], ["z", "1,250", "NA"]]
    assert cells.row_numbers == [4, 5, 7]
    assert cells.style.read("1,250") == 1.25

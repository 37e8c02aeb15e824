import csv
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reviewer.export.text import CELL_LENGTH_LIMIT, csv_text, display_width, xml_text

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
TRICKY = st.lists(
    st.sampled_from(["_x", "0041", "_", "\0", "\r", "\n", "\t", "\uffff", "'", '"', "=", "&", "<"])
    | st.text(max_size=3)
).map("".join)


def as_excel_reads_it(content):
    text = ElementTree.fromstring(f"<t>{content}</t>").text or ""
    return re.sub(r"_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)


def as_csv_is_read(cell):
    return next(csv.reader([cell + ",end"]))[0]


@SEEDED
@given(TRICKY)
def test_any_text_comes_back_from_a_cell_unchanged(text):
    assert as_excel_reads_it(xml_text(text)) == text


@SEEDED
@given(TRICKY)
def test_any_text_comes_back_from_a_csv_less_one_apostrophe(text):
    assert as_csv_is_read(csv_text(text)).removeprefix("'") == text
    assert as_csv_is_read(csv_text(text, exact=True)) == text


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+1", "-x", "@A1", " =1", "\t1", "007", "1-2", "1/2", "1.10", "1e5", "3:15", "5%",
     "TRUE", "#N/A", "MAR1", "2 Sep", "1234567890123456789", "(3)"],
)  # fmt: skip
def test_text_that_a_spreadsheet_would_alter_is_guarded(text):
    assert csv_text(text) == f'"\'{text}"'


@pytest.mark.parametrize("text", ["S01", "12", "0", "2026-03-01", "cough", "E1", "咳", "Mark 1"])
def test_ordinary_text_is_only_quoted(text):
    assert csv_text(text) == f'"{text}"'


def test_text_longer_than_a_cell_is_cut_and_says_so():
    kept = as_excel_reads_it(xml_text("😀" * 20_000))
    assert len(kept.encode("utf-16-le")) <= 2 * CELL_LENGTH_LIMIT
    assert kept.startswith("😀" * 16_000)
    assert kept.endswith("the session holds the whole text]")


def test_a_file_name_in_a_foreign_encoding_does_not_break_the_file():
    assert xml_text("m\udce4rz") == "m\ufffdrz"
    assert csv_text("m\udce4rz") == '"m\ufffdrz"'


def test_wide_scripts_need_wide_columns():
    assert [display_width(text) for text in ("abc", "咳嗽", "a\nbcd", "")] == [3, 4, 3, 0]

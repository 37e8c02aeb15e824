import math
from pathlib import Path

import openpyxl
import pytest

# The differences are 1, 3, 5 and 7: their mean is 4 and their variance 20/3.
TABLE = "id,Manual (mL),auto\nx,11.5,10.5\nx,23.5,20.5\ny,35.5,30.5\ny,47.5,40.5\n"
SD = math.sqrt(20 / 3)
COMMAND = "agreement t.csv --a manual --b AUTO"


def write(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))


def test_the_json_holds_the_limits_of_a_less_b(cli):
    write(TABLE)
    found = cli(COMMAND, "--json").json
    assert [
        found[key] for key in ("n", "bias", "sd", "lower_limit", "upper_limit")
    ] == pytest.approx([4, 4, SD, 4 - 1.96 * SD, 4 + 1.96 * SD])
    assert cli(COMMAND, "--json --multiplier 2").json["upper_limit"] == pytest.approx(4 + 2 * SD)


def test_the_text_names_the_columns_and_the_method(cli):
    write(TABLE)
    text = " ".join(cli(COMMAND).out.split())
    assert "Manual (mL) - auto" in text
    assert "Independent pairs" in text
    assert "SD of the differences 2.582" in text


def test_subjects_give_repeated_measures_limits(cli):
    """The mean squares are 16 between and 2 within subjects, so the variance is 14 / 2 + 2."""
    write(TABLE.replace("x,23", " X ,23"))
    found = cli(COMMAND, "--subject id --json").json
    assert (found["subjects"], found["sd"]) == (2, pytest.approx(3))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE.replace(",", ";").replace(".", ",").replace("x", "é"), "cp1252"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Dead space study\n\n" + TABLE.replace("\ny", "\n\ny"), "utf-8-sig"),
    ],
)
def test_a_table_is_read_however_it_was_saved(cli, text, encoding):
    write(text, encoding)
    assert cli(COMMAND, "--json").json["sd"] == pytest.approx(SD)


def test_a_sheet_of_a_workbook_is_read(cli):
    book = openpyxl.Workbook()
    for row in [("a", "b"), (11, 10), (23, 20), (35, 30), (47, 40)]:
        book.active.append(row)
    book.save("t.xlsx")
    assert cli("agreement t.xlsx --a a --b b --json").json["sd"] == pytest.approx(SD)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("z,NA,3.5\nz,4.5,\n", "left out: 6, 7"),
        ("z,about 4,3.5\n", '"about 4" in row 6'),
        ("Mean,29.5,25.5\nSD,15.5,12.9\n", "sum up the others are left out: 6, 7"),
    ],
)
def test_rows_that_are_no_pairs_are_left_out_and_named(cli, rows, said):
    write(TABLE + rows)
    result = cli(COMMAND, "--json")
    assert (result.json["n"], result.json["bias"]) == (4, pytest.approx(4))
    assert said in result.err


def test_a_subject_with_the_initials_sd_is_kept_and_a_lone_one_is_pointed_out(cli):
    write(TABLE + "SD,5.5,1.5\n")
    result = cli(COMMAND, "--subject id --json")
    assert result.json["n"] == 5
    assert 'check the spelling of: "sd"' in result.err


def test_no_variation_gives_a_reason_and_no_number(cli):
    write("manual,auto\n1,1\n2,2\n3,3\n")
    result = cli(COMMAND, "--json")
    assert (result.json["n"], result.json["sd"], result.json["lower_limit"]) == (3, None, None)
    assert "zero" in result.json["reasons"]["sd"]
    assert "zero" in cli(COMMAND).out


@pytest.mark.parametrize(
    ("text", "arguments", "word"),
    [
        (TABLE, "--a hand", '"Manual (mL)"'),
        (TABLE, "--a auto", "two different"),
        (TABLE, "--a id", "holds text"),
        (TABLE, "--multiplier 0", "1.96"),
        (TABLE, "--model best", "varies"),
        (TABLE + ",1.5,2.5\n", "--subject id", "Row 6 has no subject"),
        ("manual,auto\n1,2\n2,5\n", "", "only 2 pairs"),
        ("manual,auto,auto\n1,2,3\n2,5,4\n4,4,4\n", "", "Several columns"),
        ("manual;auto\n1,200;1,100\n1,300;1,350\n1,400;1,500\n", "", "--decimal"),
        ("", "", "empty"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(cli, text, arguments, word):
    write(text)
    result = cli(COMMAND, arguments)
    assert result.refuses(word), result


def test_the_published_repeated_measures_example_is_reproduced(cli, shared):
    table = shared / "statistics" / "bland_altman_2007_ejection_fraction.csv"
    found = cli("agreement", table, "--a rv --b ic --subject subject --json").json
    assert (found["lower_limit"], found["upper_limit"]) == pytest.approx((-1.33946, 2.54379), 1e-5)

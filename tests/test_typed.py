import pytest

from reviewer.errors import InputError
from reviewer.typed import typed_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" 19,56 ", 19.56),
        ("0,231", 0.231),
        ("1.000", 1),
        ("\N{MINUS SIGN}.5", -0.5),
        ("2E-3", 0.002),
    ],
)
def test_numbers_are_read_with_either_decimal_mark(text, value):
    assert typed_number(text) == value


@pytest.mark.parametrize("text", ["", "1,000", "1.2.3", "nan", "inf", "1e999", "1_0", "5 mL"])
def test_what_is_not_plainly_one_number_is_refused(text):
    with pytest.raises(InputError, match="type"):
        typed_number(text)

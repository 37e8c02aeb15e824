from dataclasses import fields

import pytest

from reviewer.analysis.settings import BloodGas, Settings
from reviewer.session.details import Details
from reviewer.session.review.audit_words import _NAMES, describe_differences
from reviewer.session.stages import Stage

KEPT = BloodGas(pco2_mmhg=40)


def test_every_stored_key_has_a_plain_name():
    keys = {one.name for kind in (Settings, Details, Stage) for one in fields(kind)}
    assert {key for key in keys - set(_NAMES) if "_" in key} == {"blood_gases"}


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (Settings(delay_ms=180), Settings(), "gas delay from 180 ms to not given"),
        (Settings(), Settings(weight_kg=70.0), "weight from not given to 70 kg"),
        (
            Settings(),
            Settings(custom_fit_percent=(55, 85)),
            "custom fit window from 60-90 to 55-85 % of VT",
        ),
        (
            Settings(blood_gases=(KEPT,)),
            Settings(blood_gases=(KEPT, BloodGas(pco2_mmhg=47, po2_mmhg=80, time_s=90))),
            "blood gas from none to PCO2 47 mmHg and PO2 80 mmHg (60 to 120 s)",
        ),
        (Details(), Details(numbers={"FEV1 (L)": 1.4}), "FEV1 (L) from not given to 1.4"),
    ],
)
def test_a_change_is_told_in_plain_words_with_its_unit(before, after, words):
    assert describe_differences(before.to_dict(), after.to_dict()) == words

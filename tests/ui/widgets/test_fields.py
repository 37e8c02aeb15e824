import pytest

from reviewer.errors import InputError


@pytest.fixture
def fields(app):
    from reviewer.ui.widgets import fields

    return fields


def test_only_the_users_changes_are_reported(app, fields):
    heard = []
    field = fields.NumberField(app, "Length", "cm", lambda: heard.append(field.get()))
    field.load(1.0)
    field.widget.insert("end", "2,5")
    field.choose(3.0)
    assert heard == [12.5, 3.0]


def test_a_number_keeps_its_digits_and_its_meaning_through_a_change_of_unit(app, fields):
    field = fields.NumberField(app, "Length", "cm")
    field.load(1.23456789)
    field.convert(fields.Conversion("cm", "mm", 10.0))
    assert (field.text.get(), field.unit_text.get()) == ("12.346", "mm")
    assert (field.get(), field.touched) == (1.23456789, False)
    field.text.set("25")
    assert field.get() == 2.5
    field.convert(fields.Conversion("cm", "cm", 1.0))
    assert (field.text.get(), field.get()) == ("2.5", 2.5)


@pytest.mark.parametrize("typed", ["7", "7..", ""])
def test_what_is_being_typed_outlasts_a_change_made_elsewhere(app, fields, typed):
    field = fields.NumberField(app, "Length", "cm", required=True)
    field.follow(1.0)
    field.follow(2.0)
    assert field.text.get() == "2"
    field.text.set(typed)
    field.follow(3.0)
    assert (field.text.get(), field.touched) == (typed, True)


def test_auto_is_a_value_only_where_it_is_suggested(app, fields):
    gain = fields.AutoNumberField(app, "Gain")
    zero = fields.AutoNumberField(app, "Zero", suggestions=("auto",))
    length = fields.NumberField(app, "Length")
    for field in (gain, zero, length):
        field.text.set(" Auto")
    assert (gain.get(), zero.get()) == (None, "auto")
    with pytest.raises(InputError, match="Length"):
        length.get()
    gain.set(0.123456789012)
    assert gain.get() == 0.123456789012


def test_a_choice_is_never_made_for_the_user_unless_the_list_is_meant_to_fall_back(app, fields):
    plain = fields.ChoiceField(app, "Unit", fields.named(["cm", "mm"]))
    assert plain.get() is None
    plain.set("inch")
    plain.offer(fields.named(["m"]))
    assert plain.get() == plain.widget.get() == "inch"

    falling = fields.FallbackChoice(app, "Unit", lambda: None)
    falling.choose("mm")
    assert falling.choose_among(fields.named(["m", "cm"])) == falling.widget.get() == "m"
    assert falling.choose_among(fields.named(["m", "mm"])) == falling.widget.get() == "mm"

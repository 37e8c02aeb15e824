"""Stored JSON that a person or a later release has changed, with checksums that fit again.

Whatever the change, the file either works or is refused with a message, and is left as it was.
"""

import copy
import json
import shutil
import sqlite3
import zlib
from contextlib import closing, suppress
from dataclasses import replace

import pytest

import reviewer
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.settings import BloodGas, DelayFit
from reviewer.errors import InputError, SessionError
from reviewer.importing.profile import Profile, load_profile, save_profile
from reviewer.recording.model import Comment, Note, SourceFile
from reviewer.session.create import create_session
from reviewer.session.details import Details
from tests.session.samples import SETTINGS, analysed, nudge

FIT = DelayFit(delay_ms=180, low_ms=170, high_ms=190, reinspired_ml=0, breaths=8)
FULL = replace(SETTINGS, blood_gases=(BloodGas(pco2_mmhg=40),), shared_delay=FIT)
# These are only for the record, and may hold anything.
FREE = {"import_options"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A session with every kind of body, and every field of a breath."""
    path = tmp_path_factory.mktemp("original") / "s.capno"
    recording, analysis = analysed(settings=FULL)
    recording = replace(
        recording,
        comments=(Comment(1.0, "Cough"),),
        sources=(SourceFile("s.csv", "Delimited text", 1, "00"),),
        notes=(Note("Took a column."),),
    )
    create_session(path, recording, analysis, Details(references={"vt_ml": 500}))
    with reviewer.open_session(shutil.copyfile(path, path.with_stem("copy"))) as other:
        other.review("AB").note(1, "Odd")
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        nudge(review, 1)
        review.reject(2, "Cough")
        review.set_outline(3, "mine", Outline("time", ((1.0, 2.0),)))
        review.merge(4)
        review.settle(1, "AB")
        review.undo()
        session.review("AB", blind=True).start_blind_sample(1, seed=1)
        session.merge_from(other.path)
    return path


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def stored_json(path):
    """Each piece of JSON, by its position in the log or by the name of its part."""
    parts = rows(path, "SELECT name, data FROM parts WHERE number = 0")
    found = [(n, data) for n, data in parts if n.count("/") < 2 or n.endswith("/reasons")]
    found = [(name, data) for name, data in found if not name.startswith("samples")]
    found += rows(path, "SELECT position, body FROM log")
    return {where: json.loads(text) for where, text in found}


def edited(original, folder, where, content, column="body"):
    path = shutil.copyfile(original, folder / "edited.capno")
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript(
            "PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF;"
            "DROP TRIGGER log_never_update; DROP TRIGGER parts_never_update"
        )
        if isinstance(where, str):
            checksum = zlib.crc32(content.encode(), zlib.crc32(f"{where}/0".encode()))
            connection.execute(
                "UPDATE parts SET data = ?, checksum = ? WHERE name = ? AND number = 0",
                (content.encode(), checksum, where),
            )
        else:
            at = f"WHERE position = {where}"
            connection.execute(f"UPDATE log SET {column} = ? {at}", (content,))
            row = connection.execute(f"SELECT * FROM log {at}").fetchone()
            checksum = zlib.crc32("\n".join(map(str, row[:-1])).encode())
            connection.execute(f"UPDATE log SET checksum = ? {at}", (checksum,))
    return path


def refusal(path):
    """Read all that a session holds. Return the message if it is refused."""
    before, message = path.read_bytes(), ""
    try:
        with reviewer.open_session(path) as session:
            list(session.notes)
            assert session.alignment.description
            session.details.to_dict()
            session.table()
            session.overview(0, 10, 20)
            list(session.audit_trail())
            for operator, blind in session.reviews():
                review = session.review(operator, blind=blind)
                list(review.breaths())
                review.settlements()
    except SessionError as error:
        message = str(error)
        assert "left as it is" in message
    assert path.read_bytes() == before
    return message


def places(value, route=()):
    """Each value within some JSON, with the keys that lead to it. Long lists are cut short."""
    yield route, value
    if isinstance(value, dict | list) and not FREE.intersection(route):
        for key in value if isinstance(value, dict) else range(min(len(value), 4)):
            yield from places(value[key], (*route, key))


def changed(content, route, *value):
    """The JSON with the value at `route` replaced, or without it."""
    holder = whole = [copy.deepcopy(content)]
    *way, last = 0, *route
    for key in way:
        holder = holder[key]
    if value:
        (holder[last],) = value
    else:
        del holder[last]
    return json.dumps(whole[0])


def test_the_session_is_sound_before_it_is_edited(original):
    assert not refusal(original)


def test_a_wrongly_typed_value_is_refused_wherever_it_is(original, tmp_path):
    for where, content in stored_json(original).items():
        for route, value in places(content):
            if route[:1] == ("changes",) and route[2:3] == (2,):
                continue  # a field's earlier value is only for the record
            wrong = [[[1]]] if value is None or route[:1] in (("before",), ("after",)) else "text"
            if isinstance(value, str) and wrong == "text":
                wrong = 1.5
            path = edited(original, tmp_path, where, changed(content, route, wrong))
            assert "damaged" in refusal(path), (where, route)


def test_an_unknown_field_is_refused_by_name_wherever_it_is(original, tmp_path):
    for where, content in stored_json(original).items():
        for route, value in places(content):
            any_names = str(where).endswith("reasons") or {"references", *FREE} & set(route)
            if isinstance(value, dict) and not any_names:
                path = edited(original, tmp_path, where, changed(content, (*route, "later"), 1))
                assert "does not know the field 'later'" in refusal(path), (where, route)


def test_a_missing_value_gives_a_default_or_a_refusal(original, tmp_path):
    for where, content in stored_json(original).items():
        for route, _ in list(places(content))[1:]:
            refusal(edited(original, tmp_path, where, changed(content, route)))


@pytest.mark.parametrize(
    ("action", "route", "value", "words"),
    [
        ("move", ("changes", 0, 1), "colour", "the field 'colour'"),
        ("move", ("changes", 0, 1), "pin/later", "the field 'pin/later'"),
        ("move", ("changes", 0, 1), "outline", "the field 'outline'"),
        ("move", ("changes", 0, 3), float("nan"), "cannot be nan"),
        ("move", ("changes", 0, 0), "nowhere:1", "analysis/nowhere is missing"),
        ("move", ("marker",), "later", "the marker 'later'"),
        ("reject", ("changes", 0, 3), "doubtful", 'verdict cannot be "doubtful"'),
        ("merge", ("changes", 0, 3, 1), -1, "cannot end"),
        ("outline", ("changes", 0, 3, "points"), [], "0 points"),
        ("undo", ("target",), "nothing", "an edit that is not there"),
    ],
)
def test_an_impossible_edit_is_named(original, tmp_path, action, route, value, words):
    (position, body), *_ = rows(original, f"SELECT position, body FROM log WHERE action='{action}'")
    path = edited(original, tmp_path, position, changed(json.loads(body), route, value))
    assert words in refusal(path)


@pytest.mark.parametrize("number", ["0", "9", "x"])
def test_an_edit_to_a_breath_that_was_never_found_is_refused(original, tmp_path, number):
    body = stored_json(original)[3]
    breath = body["changes"][0][0].removesuffix("1") + number
    path = edited(original, tmp_path, 3, changed(body, ("changes", 0, 0), breath))
    assert "there is no breath" in refusal(path)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *(("action", "later"), ("action", "undo"), ("action", "details"), ("blind", 3)),
        *(("rank", "x"), ("time", "noon"), ("operator", b"AB"), ("merged", "x"), ("body", "{")),
    ],
)
def test_a_wrong_column_of_the_log_is_refused(original, tmp_path, column, value):
    assert refusal(edited(original, tmp_path, 3, value, column))


def test_a_refused_copy_leaves_the_session_that_would_merge_it_as_it_was(original, tmp_path):
    body = changed(stored_json(original)[3], ("changes", 0, 3), "text")
    ours = shutil.copyfile(original.with_stem("copy"), tmp_path / "ours.capno")
    with reviewer.open_session(ours) as session:
        with pytest.raises(SessionError, match=r"edited\.capno is damaged"):
            session.merge_from(edited(original, tmp_path, 3, body))
        assert ours.read_bytes() == original.with_stem("copy").read_bytes()
        session.review("AB").accept(2)


def test_a_profile_is_read_or_refused_whatever_it_holds(tmp_path):
    path = tmp_path / "rig.json"
    save_profile(Profile(settings=FULL), path)
    content = json.loads(path.read_text())
    content["options"] = Profile().options.to_dict()
    content["settings"] = json.loads(json.dumps(FULL.to_dict()))
    del content["settings"]["method_version"]
    for route, value in places(content):
        texts = [
            changed(content, route, wrong) for wrong in ("x", 1.5, True, None, [[1]], {"a": 1})
        ]
        for text in texts + ([changed(content, route)] if route else []):
            path.write_text(text)
            with suppress(InputError):
                load_profile(path)
        if isinstance(value, dict):
            path.write_text(changed(content, (*route, "later"), 1))
            with pytest.raises(InputError, match="'later'"):
                load_profile(path)

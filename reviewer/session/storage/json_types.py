"""Checks the JSON in a session against the types that the code declares for it.

A checksum shows that stored JSON is as it was written, but not who wrote it: it may come from a
later release, or from someone who edited the file. Nothing is used before it has been checked
here, so that such a file is refused with a message, and is never misread.
"""

import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from reviewer.errors import InputError


class UnknownFieldError(InputError):
    """A stored field that this release does not have. The message is the field's name."""


def checked(value: Any, declared: Any, name: str) -> Any:
    """Return a value that was read from JSON if it has the declared type, or raise InputError.

    A dataclass or TypedDict stands for a JSON object with its fields, and a tuple for a list. A
    field that is unknown but null was not in use when it was written, and is left out.
    """
    if declared is Any or type(value) is declared or (declared is float and type(value) is int):
        return value
    if declared is int and type(value) is float and value.is_integer():
        return int(value)
    kind, arguments = _parts(declared)
    if kind in (Union, UnionType):
        if type(value) in arguments:
            return value
        for choice in arguments:
            try:
                return checked(value, choice, name)
            except UnknownFieldError:
                raise
            except InputError:
                continue
    elif kind is Literal and value in arguments:
        return value
    elif kind in (list, tuple) and isinstance(value, list):
        if kind is list or arguments[-1] is ...:
            return [checked(item, arguments[0], name) for item in value]
        if len(value) == len(arguments):
            return [checked(item, each, name) for item, each in zip(value, arguments, strict=True)]
    elif kind in (dict, Mapping) and isinstance(value, dict):
        return {key: checked(item, arguments[1], key) for key, item in value.items()}
    elif isinstance(value, dict) and (is_dataclass(declared) or is_typeddict(declared)):
        return _checked_fields(value, declared)
    raise InputError(f"{name} cannot be {json.dumps(value)[:40]}")


def stored_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"the time cannot be {text[:40]!r}") from None


def _checked_fields(stored: dict[str, Any], declared: Any) -> dict[str, Any]:
    types, required = _fields(declared)
    for name, value in stored.items():
        if name not in types and value is not None:
            raise UnknownFieldError(name)
    if absent := required - stored.keys():
        raise InputError(f"{min(absent)} is missing")
    return {name: checked(stored[name], types[name], name) for name in stored if name in types}


@cache
def _parts(declared: Any) -> tuple[Any, tuple[Any, ...]]:
    return get_origin(declared), get_args(declared)


@cache
def _fields(declared: Any) -> tuple[dict[str, Any], frozenset[str]]:
    """Return the type of each field, and the names of those that have no default."""
    if is_typeddict(declared):
        return get_type_hints(declared), declared.__required_keys__
    required = [f.name for f in fields(declared) if f.default is f.default_factory is MISSING]
    return get_type_hints(declared), frozenset(required)

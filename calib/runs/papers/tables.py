"""Reads the tables of a case file, and says where in it a fault lies."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from calib.errors import InputError
from calib.settings import suggest

Table = Mapping[str, Any]
REQUIRED: Any = object()
KINDS: dict[Any, str] = {
    str: "a text in quotes",
    int: "a whole number",
    Decimal: "a number",
    bool: "true or false",
    dict: "a table",
    list: "a list",
}


@contextmanager
def inside(where: str, faults: type[InputError] = InputError) -> Iterator[None]:
    try:
        yield
    except faults as error:
        raise faults(f"{where}: {error}") from None


def check_keys(table: Table, known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"There is no key '{key}'.{suggest(key, known)}")


def get(table: Table, key: str, kind: type, default: Any = REQUIRED) -> Any:
    """Numbers with a point are Decimals, which keep the digits as they were written."""
    if key not in table:
        if default is REQUIRED:
            raise InputError(f"'{key}' is missing. Add it, as {KINDS[kind]}.")
        return default
    value = Decimal(table[key]) if kind is Decimal and type(table[key]) is int else table[key]
    if type(value) is not kind or (isinstance(value, Decimal) and not value.is_finite()):
        raise InputError(f"'{key}' must be {KINDS[kind]}.")
    return value


def get_list(table: Table, key: str, kind: type) -> list[Any]:
    items = get(table, key, list, [])
    if not all(type(item) is kind for item in items):
        raise InputError(f"Each item of '{key}' must be {KINDS[kind]}.")
    return list(items)

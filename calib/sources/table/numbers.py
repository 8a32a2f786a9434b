"""Counts as people write them: 1234, 1,234, 1.234, 1 234, 1.2E+03, (5)."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calib.arrays import Bools, Floats
from calib.errors import InputError
from calib.sources.limits import MAX_COUNT
from calib.sources.table.cells import MISSING, Column, quoted, tidy

MARKS = {"point": ".", "comma": ","}
OTHER = {".": ",", ",": "."}
SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d)|\d\d[ '’]\d{3})")
FOOTNOTE = re.compile(r"(?<=\d) ?([*†‡]+|\[\w+\])$")
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(\{other}\d\d)*(\{other}\d{{3}})+|(?=\{mark}\d))(\{mark}\d*)?(e[-+]?\d+)?"
    )
    for mark, other in OTHER.items()
}


class Numbers(NamedTuple):
    values: Floats  # NaN where missing or faulty
    faulty: Bools  # neither a number nor a sign for "missing"
    note: str | None = None


def is_number(text: str) -> bool:
    bare = _bare(text)
    return any(form.fullmatch(bare) for form in FORMS.values())


def read_numbers(column: Column, where: str, decimal: str | None = None, usual: str | None = None) -> Numbers:
    """`decimal` is the user's word. `usual` is what the rest of the table suggests, for want of evidence."""
    plain = np.array([_plain(text) for text in column.texts], dtype=float)
    others = {index: _bare(column.texts[index]) for index in np.flatnonzero(np.isnan(plain)).tolist()}
    mark = MARKS.get(decimal or evident_decimal(others.values()) or "")
    doubtful = {index: found[1] for index, text in others.items() if (found := EITHER.fullmatch(text))}
    if not mark and doubtful:
        mark = _likely_mark(column, plain, others, doubtful, usual, where)
    values = _filled(plain, others, mark or ".")
    faulty = ~(np.abs(values) <= MAX_COUNT)
    values[faulty] = np.nan
    faulty[[index for index, text in others.items() if text in MISSING]] = False
    note = None
    if mark and (example := next((others[index] for index in doubtful), None)):
        note = f"In {where}, {example} is read as {_value(example, mark):g}."
    return Numbers(values[column.codes], faulty[column.codes], note)


def read_population(text: str) -> int | None:
    """Of the two readings of 102.000, only the larger can be a population."""
    bare = _bare(text)
    numbers = [number for mark in OTHER if 1 <= (number := _value(bare, mark)) < math.inf]
    return round(max(numbers)) if numbers else None


def evident_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark, if the numbers allow only one."""
    possible: set[str] = set()
    for text in texts:
        if "." in text or "," in text:
            fitting = [word for word, mark in MARKS.items() if FORMS[mark].fullmatch(text)]
            possible.update(fitting if len(fitting) == 1 else ())
    return possible.pop() if len(possible) == 1 else None


def _likely_mark(
    column: Column,
    plain: Floats,
    others: dict[int, str],
    doubtful: dict[int, str],
    usual: str | None,
    where: str,
) -> str:
    """People are whole, so 1.234 is likely 1234; the neighbours of such numbers must bear that out."""
    first, sign = next(iter(doubtful.items()))
    marked = np.isin(column.codes, list(doubtful))
    large, small = (_filled(plain, others, mark)[column.codes] for mark in (OTHER[sign], sign))
    rows = np.flatnonzero(np.abs(large) > 0)
    edges = np.flatnonzero(marked[rows][1:] != marked[rows][:-1])
    if len(edges):
        before, after = rows[edges], rows[edges + 1]
        as_large, as_small = (np.abs(np.log(np.abs(each[after] / each[before]))) for each in (large, small))
        if np.nanmean(as_large < as_small) >= 0.5:
            return OTHER[sign]
    if usual and (MARKS[usual] == sign or not len(edges)):
        return MARKS[usual]
    text = others[first]
    word, other_word = ("point", "comma") if sign == "." else ("comma", "point")
    raise InputError(
        f"In {where}, {quoted(text)} could be {_value(text, OTHER[sign]):g} or {_value(text, sign):g}. "
        f"Add --decimal {other_word} for the first, or --decimal {word} for the second."
    )


def _plain(text: str) -> float:
    whole = text.removesuffix(".0")
    return float(whole) if whole.isdecimal() else math.nan


def _bare(text: str) -> str:
    text = tidy(text).lower().replace("−", "-")
    if text in MISSING:
        return text
    text = SPACED.sub("", FOOTNOTE.sub("", text)).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text.replace("–", "-")


def _value(text: str, mark: str) -> float:
    if not FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace(OTHER[mark], "").replace(mark, "."))


def _filled(plain: Floats, others: dict[int, str], mark: str) -> Floats:
    values = plain.copy()
    values[list(others)] = [_value(text, mark) for text in others.values()]
    return values

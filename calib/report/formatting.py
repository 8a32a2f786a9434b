"""Numbers and dates as people read them, the same in every locale."""

import math
from collections.abc import Sequence
from datetime import date

MISSING = "–"
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits: 0.0123, 45.6, 16,800, 12.5 million, 1.2e-07."""
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}") + 0.0  # the sum turns -0.0 into 0.0
    size = abs(rounded)
    if size >= 1e12 or 0 < size < 1e-4:
        return f"{rounded:.{digits}g}"
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"{rounded / unit:g} {word}"
    return f"{rounded:,.12g}"


def people(value: float | None) -> str:
    """An observed count, in full: 16,752. Estimates go through `number`."""
    return MISSING if value is None or not math.isfinite(value) else f"{round(value):,}"


def percent(share: float | None, digits: int = 2) -> str:
    return MISSING if share is None or not math.isfinite(share) else f"{number(100 * share, digits)}%"


def short(value: float) -> str:
    """For an axis: 250, 1.5k, 12M."""
    for unit, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if unit <= abs(value) < 1e12:
            return f"{value / unit:.4g}{letter}"
    return f"{round(value, 12) + 0.0:.4g}"


def as_date(value: date | str) -> date:
    return date.fromisoformat(value) if isinstance(value, str) else value


def day(value: date | str | None, brief: bool = False) -> str:
    """6 June 2020, or briefly 6 Jun 2020."""
    if value is None:
        return MISSING
    when = as_date(value)
    return f"{when.day} {MONTHS[when.month - 1][: 3 if brief else None]} {when.year}"


def listing(items: Sequence[str]) -> str:
    """a, b and c."""
    return "".join(items) if len(items) < 2 else f"{', '.join(items[:-1])} and {items[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(low: float, high: float) -> tuple[str, str]:
    """The ends of an interval, with the digits that it takes to tell them apart."""
    digits = next((digits for digits in (3, 4, 5) if number(low, digits) != number(high, digits)), 3)
    return number(low, digits), number(high, digits)


def capital(text: str) -> str:
    """With a capital, unless it starts with a Greek symbol."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text

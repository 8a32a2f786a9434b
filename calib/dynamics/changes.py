"""A change of parameters, and the way it is written: `m0=0.5,mu3=0.1@80` or `beta*=0.5@cases>=40000`."""

import math
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from calib.errors import InputError
from calib.models import Model

THRESHOLD = re.compile(r"(\w+)\s*([<>])=?\s*(.+)")
ASSIGNMENT = re.compile(r"([^=*]+?)\s*(\*?)=\s*(\S.*)")
# A comma before a digit is a thousands or decimal mark, which must not split the number.
SEPARATOR = re.compile(r",(?!\d)")
THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


@dataclass(frozen=True)
class Threshold:
    column: str
    rising: bool  # met at or above the level; otherwise at or below it
    level: float


@dataclass(frozen=True)
class Day:
    number: float
    relative: bool = False  # counted from the day on which the scenarios part, not from day 0


@dataclass(frozen=True)
class Change:
    text: str
    values: Mapping[str, float]
    factors: Mapping[str, float]
    when: Day | date | Threshold | None  # None: as early as possible

    @property
    def names(self) -> set[str]:
        return {*self.values, *self.factors}

    def only(self, names: Container[str]) -> "Change":
        """The part of the change that concerns these parameters."""
        values, factors = (
            {name: each for name, each in part.items() if name in names}
            for part in (self.values, self.factors)
        )
        return replace(self, values=values, factors=factors)


def parse_changes(model: Model, texts: Iterable[str]) -> tuple[Change, ...]:
    """Each text holds one change, or several between semicolons."""
    return tuple(_change(model, part.strip()) for text in texts for part in text.split(";") if part.strip())


def parse_scenarios(model: Model, texts: Iterable[str]) -> dict[str, tuple[Change, ...]]:
    """Each text is NAME: CHANGES, or the changes alone, which then are its name."""
    scenarios = {}
    for text in texts:
        name, _, written = (part.strip() for part in text.rpartition(":"))
        if (name := name or written) in scenarios:
            raise InputError(f"Two scenarios are called '{name}'. Give each a name of its own.")
        scenarios[name] = parse_changes(model, [written])
        if not scenarios[name]:
            raise InputError(
                f"The scenario '{text}' changes nothing. Write it as 'NAME: PARAMETER=VALUE@WHEN'."
            )
    return scenarios


def _change(model: Model, text: str) -> Change:
    assignments, timed, when = text.partition("@")
    values, factors = {}, {}
    for item in SEPARATOR.split(assignments):
        if not (match := ASSIGNMENT.fullmatch(item.strip())):
            raise InputError(f"'{text}' is not of the form NAME=VALUE or NAME=VALUE@WHEN.")
        name, scaled, value = match.groups()
        parameter = model.parameter(name)
        number = _number(value)
        if not scaled:
            values[parameter.name] = parameter.check(value if number is None else number, model.name)
        elif number is None or number < 0 or parameter.choices:
            raise InputError(f"'{text}': {parameter.name} cannot be multiplied by {value}. Set it with '='.")
        else:
            factors[parameter.name] = number
    return Change(text, values, factors, _when(when.strip(), text) if timed else None)


def _when(when: str, text: str) -> Day | date | Threshold:
    if (number := _number(when)) is not None and number >= 0:
        return Day(number, when.startswith("+"))
    if (match := THRESHOLD.fullmatch(when)) and (level := _number(match[3])) is not None:
        return Threshold(match[1], match[2] == ">", level)
    try:
        return date.fromisoformat(when)
    except ValueError:
        raise InputError(
            f"'{text}': after @ comes a day (80), a date (2020-04-01) or a threshold (cases>=40000). "
            "Put a threshold in quotes, or the shell takes its > or <."
        ) from None


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "") if THOUSANDS.fullmatch(text) else text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None

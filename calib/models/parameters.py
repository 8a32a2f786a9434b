"""A row of a model's parameter table, and what the data at hand may change about it."""

import math
from dataclasses import dataclass
from datetime import date

from calib.arrays import Floats
from calib.errors import InputError

Range = tuple[float, float]


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    default: float
    bounds: Range = (0.0, 1.0)  # values outside are refused
    unit: str = ""
    symbol: str = ""  # as the papers print it, if that is not the name
    free: bool = False  # fitted unless held
    fittable: bool = True
    steppable: bool = True
    log: bool = False  # searched on a log scale
    search: Range | None = None  # a fit's limits, if narrower than the bounds
    typical: Range | None = None  # where random starts are drawn, if narrower than the search
    choices: tuple[str, ...] = ()  # a switch: the kernel sees the position of the word
    from_data: str | None = None  # the word that asks a fit to take the value from the data

    @classmethod
    def switch(cls, name: str, meaning: str, *choices: str) -> "Parameter":
        return cls(
            name, meaning, 0.0, (0, len(choices) - 1), fittable=False, steppable=False, choices=choices
        )

    def check(self, value: float | str, model: str) -> float:
        """The number that the kernel sees for a user's value."""
        if self.choices:
            if value in self.choices:
                return float(self.choices.index(str(value)))
            if value not in range(len(self.choices)):
                raise InputError(
                    f"{self.name} of {model} is one of {', '.join(self.choices)}, not {value!r}."
                )
        if value == self.from_data:
            raise InputError(f"{self.name}={value} needs a place's data: use it with `calib fit`.")
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        low, high = self.bounds
        if not low <= number <= high:
            word = f", or '{self.from_data}'" if self.from_data else ""
            raise InputError(
                f"{self.name} of {model} is a number from {low:g} to {high:g}{word}, not {value!r}."
            )
        return number

    def show(self, value: float) -> float | str:
        return self.choices[int(value)] if self.choices else value


@dataclass(frozen=True, eq=False)
class Outline:
    """What a model may know of the data before a fit. Counts are people; arrays cover the window."""

    start: date
    days: int
    population: int | None
    first_total: float
    last_total: float
    first_daily: float  # new cases a day as the window opens
    first_active: float | None  # when active cases are the target
    size: float | None  # the final total, when the window is a wave that has ended
    death_ratio: float | None
    vaccinated: Floats | None
    found_at_peak: float | None  # reported cases over cases inferred from deaths, at the reported peak

    def share(self, people: float) -> float:
        return people / (self.population or 1)

    def share_infected(self, removal_rate: float) -> float:
        """A rough share of the population that is infected as the window opens."""
        people = self.first_daily / removal_rate if self.first_active is None else self.first_active
        return min(self.share(max(people, 0.1)), 0.1)


@dataclass(frozen=True, eq=False)
class Hint:
    """A parameter's starting value and limits for this data. None leaves the table's."""

    value: float | Floats | None = None
    search: Range | None = None
    typical: Range | None = None
    free: bool | None = None
    from_data: float | Floats | None = None  # what the parameter's `from_data` word stands for


def final_size(outline: Outline) -> Hint:
    """Nmax is the observed size of a wave that has ended, and a fitted quantity until then."""
    total = max(outline.last_total, 1.0)
    search = (total / 2, max(min(1e4 * total, outline.population or math.inf), 1.5 * total))
    typical = (total, min(10 * total, search[1]))
    if outline.size is not None:
        return Hint(outline.size, search, typical, free=False)
    return Hint(1.5 * total, search, typical, free=True)


FINAL_SIZE = Parameter(
    "Nmax", "total at the end of the wave", 1.0, (1e-9, 1e15), "people", log=True, steppable=False
)

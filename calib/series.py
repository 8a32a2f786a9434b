"""One place's counts on a daily calendar, with where they came from."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from calib.arrays import Bools, Floats
from calib.errors import InputError

COUNTS = ("cases", "deaths", "recovered", "vaccinated")


@dataclass(frozen=True)
class Place:
    name: str
    population: int | None = None
    code: str | None = None  # ISO 3166 alpha-3, for countries
    country: str | None = None  # the country that a province, state or county lies in


@dataclass(frozen=True)
class SourceFile:
    address: str  # URL or path
    sha256: str
    fetched: str | None = None  # ISO time of the download


@dataclass(frozen=True)
class Provenance:
    source: str  # "jhu", "owid", "table" or "synthetic"
    credit: str
    files: tuple[SourceFile, ...] = ()
    reading: tuple[str, ...] = ()  # how the file was read; equal for equal input
    warnings: tuple[str, ...] = ()  # faults of the file itself; equal for equal input
    notices: tuple[str, ...] = ()  # what depends on the moment, such as the age of the cache

    @property
    def synthetic(self) -> bool:
        return self.source == "synthetic"


@dataclass(frozen=True)
class Artefact:
    """A reporting fault, found by rule."""

    kind: str
    count: str  # one of COUNTS
    day: date
    size: float  # people moved, dropped or affected
    message: str
    repaired: bool = True


@dataclass(frozen=True, eq=False)
class Series:
    """Running totals, one for each calendar day from `start`; never NaN.

    `known` marks the days on which the case total was really reported. As read from a source, other days
    carry the previous total. The cases of the first day itself are unknown: only its total is.
    """

    place: Place
    start: date
    cases: Floats
    known: Bools
    provenance: Provenance
    deaths: Floats | None = None
    recovered: Floats | None = None
    vaccinated: Floats | None = None  # people with at least one dose
    artefacts: tuple[Artefact, ...] = ()  # found while reading: duplicate rows, rows dated in the future

    def __len__(self) -> int:
        return len(self.cases)

    @property
    def end(self) -> date:
        return self.date(len(self) - 1)

    def index(self, day: date) -> int:
        return (day - self.start).days

    def until(self, day: date) -> "Series":
        """The series as far as `day`, with no trace of anything later."""
        if day < self.start:
            raise InputError(
                f"The data for {self.place.name} starts on {self.start}, after {day}. Choose a later date."
            )
        length = self.index(day) + 1
        cut = {name: totals[:length] for name in COUNTS if (totals := getattr(self, name)) is not None}
        artefacts = tuple(artefact for artefact in self.artefacts if artefact.day <= day)
        return replace(self, known=self.known[:length], artefacts=artefacts, **cut)

    def digest(self) -> str:
        """A hash of the numbers that a fit can see."""
        digest = hashlib.sha256(f"{self.start} {self.place.population}".encode())
        digest.update(self.known.tobytes())
        for name in COUNTS:
            if (totals := getattr(self, name)) is not None:
                digest.update(name.encode() + np.asarray(totals, dtype="<f8").tobytes())
        return digest.hexdigest()

    # Last, since from here on the name hides the type.
    def date(self, index: int) -> date:
        return self.start + timedelta(days=int(index))

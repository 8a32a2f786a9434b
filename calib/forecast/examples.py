"""Past waves, cut at earlier days: what was known then, beside what came of it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats, Ints
from calib.errors import InputError
from calib.forecast.blend import BLENDED
from calib.forecast.features import unit_of
from calib.forecast.network import HORIZONS
from calib.forecast.situation import Situation, situation_of
from calib.forecast.variants import variant
from calib.preprocess import Phase, Prepared, daily, prepare
from calib.series import Place, Series
from calib.settings import Settings

FIRST_WAVE_CUTS, LATER_WAVE_CUTS, VARIANT_CUTS = 24, 8, 4
COUNTRY_VARIANTS, REGION_VARIANTS = 30, 5
RUN_ON = 300  # days after a wave's confirmation that its variants take along
PROJECTED = 3  # every third example of a real wave has the models' projections, which cost most
CONFIRMATION_LAG = 7  # days until the centred averages show a confirmation that has happened
SMOULDERING_SHARE = 0.25  # of the usual attention, for days before a wave is large enough to count


class Outcome(NamedTuple):
    day: date  # of the forecast
    size: float
    days: int  # to the end
    path: Floats  # the totals at HORIZONS, or at the end if that comes first
    after_peak: int  # days since the wave's true peak; negative before it
    interrupted: bool

    @property
    def events(self) -> tuple[bool, bool]:
        """In the order of CHANCES."""
        return self.after_peak >= 0, self.interrupted


class Example(NamedTuple):
    situation: Situation
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class PastWave:
    place: Place
    number: int
    variant: bool  # a changed copy of a real wave
    size: float  # under the usual thresholds
    days: int  # from day zero to the end
    examples: tuple[Example, ...]

    @property
    def group(self) -> str:
        return group_of(self.place)


def group_of(place: Place) -> str:
    """What is left out together: a country with its provinces."""
    return place.country or place.name


def past_waves(series: Series, settings: Settings) -> list[PastWave]:
    """Every finished wave of a series, and variants of its first."""
    prepared = prepare(series, settings)
    # Seeded by the counts, so that neither the name nor the order of places changes what is learned.
    rng = np.random.default_rng(zlib.crc32(prepared.reported.cases.tobytes()))
    finished = [phase for phase in prepared.waves if phase.status == "ended"]
    found = [_past_wave(prepared, phase, settings, rng, copied=False) for phase in finished]
    if confirmed := prepared.phase1.confirmed:
        original = prepared.reported.until(confirmed + timedelta(days=RUN_ON))
        for _ in range(REGION_VARIANTS if series.place.country else COUNTRY_VARIANTS):
            again = prepare(variant(original, rng), replace(settings, as_of=None))
            # A copy that ends only because its data does would teach a false end.
            if again.phase1.status == "ended" and again.phase1.died_out <= prepared.phase1.died_out:
                found.append(_past_wave(again, again.phase1, settings, rng, copied=True))
    return [wave for wave in found if wave.examples]


def as_seen_on(
    day: date, prepared: Prepared, number: int, settings: Settings
) -> tuple[Prepared, Phase] | None:
    """The data and the wave as they stood on an earlier day; None if the wave was not yet known.

    Recoveries are left out: no forecast reads them, and repairing them takes time.
    """
    try:
        earlier = prepare(replace(prepared.reported, recovered=None), replace(settings, as_of=day))
    except InputError:  # too little data by then
        return None
    return (earlier, earlier.wave(number)) if number <= len(earlier.waves) else None


def outcome_of(prepared: Prepared, phase: Phase, day: date) -> Outcome:
    assert phase.end and phase.peak and phase.size is not None
    reported = prepared.reported
    today, end = reported.index(day), reported.index(phase.end)
    path = reported.cases[np.minimum(today + np.array(HORIZONS), max(end, today))]
    return Outcome(day, phase.size, end - today, path, (day - phase.peak).days, phase.kind == "interrupted")


def established_from(prepared: Prepared, start: int) -> int:
    """The first day from `start` on which a week's mean has reached the least peak that counts."""
    weekly = np.convolve(daily(prepared.reported.cases).clip(0), np.ones(7))[: len(prepared.reported)]
    return start + int(np.argmax(weekly[start:] >= 7 * prepared.rule.min_peak))


def _past_wave(
    prepared: Prepared, phase: Phase, settings: Settings, rng: np.random.Generator, copied: bool
) -> PastWave:
    assert phase.day_zero and phase.end and phase.size is not None
    count = VARIANT_CUTS if copied else FIRST_WAVE_CUTS if phase.number == 1 else LATER_WAVE_CUTS
    cuts = _cut_days(prepared, phase, count, rng)
    projected = cuts[:0] if copied else cuts[rng.integers(PROJECTED) :: PROJECTED]
    examples = tuple(_examples(prepared, phase, settings, cuts, projected))
    size, days = phase.size / unit_of(prepared.rule), (phase.end - phase.day_zero).days
    return PastWave(prepared.reported.place, phase.number, copied, size, days, examples)


def _cut_days(prepared: Prepared, phase: Phase, count: int, rng: np.random.Generator) -> Ints:
    """Days spread evenly over the time in which someone would have asked for the wave's forecast."""
    assert phase.day_zero and phase.confirmed
    reported = prepared.reported
    zero = reported.index(phase.day_zero)
    before = prepared.wave(phase.number - 1).confirmed if phase.number > 1 else None
    first = (reported.index(before) if before else zero) + CONFIRMATION_LAG
    days = np.arange(first, min(reported.index(phase.confirmed) + CONFIRMATION_LAG, len(reported)))
    if not len(days):
        return days
    attention = np.cumsum(np.where(days < established_from(prepared, zero), SMOULDERING_SHARE, 1))
    marks = (np.arange(count) + rng.random()) / count * attention[-1]
    return np.unique(days[np.searchsorted(attention, marks)])


def _examples(
    prepared: Prepared, phase: Phase, settings: Settings, days: Ints, projected: Ints
) -> Iterator[Example]:
    for index in days:
        seen = as_seen_on(prepared.reported.date(index), prepared, phase.number, settings)
        if seen and seen[1].status == "ongoing":
            situation = situation_of(*seen, BLENDED if index in projected else ())
            yield Example(situation, outcome_of(prepared, phase, seen[0].as_of))

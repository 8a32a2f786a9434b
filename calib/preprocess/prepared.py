"""The one entry to this stage: cut at the as-of date, repair, and find the waves."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from calib.errors import InputError
from calib.preprocess.counts import bridged
from calib.preprocess.phases import Phase, observe
from calib.preprocess.rule import Rule
from calib.series import Artefact, Series
from calib.settings import Settings


@dataclass(frozen=True, eq=False)
class Prepared:
    as_of: date  # the last day that was read
    reported: Series  # cut at `as_of`, otherwise untouched
    counts: Series  # repaired; `known` marks the days whose total is real. With repair off, `reported`
    repairs: tuple[Artefact, ...]
    waves: tuple[Phase, ...]  # never empty
    notes: tuple[str, ...]
    rule: Rule
    repair: bool = True

    @property
    def phase1(self) -> Phase:
        return self.waves[0]

    def wave(self, number: int | Literal["latest"]) -> Phase:
        if number == "latest":
            return self.waves[-1]
        if not 1 <= number <= len(self.waves):
            raise InputError(
                f"{self.reported.place.name} has no wave {number}: by {self.as_of} the latest is wave "
                f"{len(self.waves)}. Choose that or an earlier one, or --wave latest."
            )
        return self.waves[number - 1]


def prepare(series: Series, settings: Settings) -> Prepared:
    reported = series.until(settings.as_of) if settings.as_of else series
    rule = Rule(
        settings.day_zero_cases or 100,
        settings.min_peak or 20,
        settings.min_rise or 5,
        settings.turn_fraction,
    )
    counts = reported
    if settings.repair:
        cases = np.minimum.accumulate(bridged(reported.cases, reported.known)[::-1])[::-1]
        counts = replace(reported, cases=cases.copy())
    waves = observe(reported, rule)
    return Prepared(reported.end, reported, counts, reported.artefacts, waves, (), rule, settings.repair)

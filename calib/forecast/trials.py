"""The forecasts that a backtest asks for, and those that a calibration which never saw the place gives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.forecast.calibration import Prediction
from calib.forecast.examples import Outcome, PastWave, as_seen_on, established_from, group_of, outcome_of
from calib.forecast.learning import learn
from calib.forecast.network import CHANCES, HORIZONS
from calib.forecast.reference import Template, reference_endpoint
from calib.forecast.scores import LEVELS
from calib.forecast.situation import Situation, situation_of
from calib.preprocess import Phase, Prepared, prepare
from calib.series import Place, Series
from calib.settings import Settings

EVERY = 14  # days from day zero to the first forecast, and between forecasts
FIRST_WAVES, REGIONS, LATER_WAVES = "first waves", "first waves of regions", "later waves"
REFERENCE_CURVE = "reference-curve"


class Point(NamedTuple):
    size: float
    days: int


@dataclass(frozen=True, eq=False)
class Trial:
    kind: str  # FIRST_WAVES, REGIONS or LATER_WAVES
    place: Place
    wave: int
    total: float
    outcome: Outcome
    situation: Situation | None  # None if the wave seemed to have ended; every method then says `ended`
    points: dict[str, Point]  # the methods that give no interval
    ended: Point | None = None

    @property
    def group(self) -> str:
        return group_of(self.place)


def first_wave_trials(series: Series, settings: Settings, template: Template | None = None) -> list[Trial]:
    """A forecast every two weeks, from when Phase 1 is large enough to count until its end is confirmed."""
    prepared = prepare(series, settings)
    phase, reported = prepared.phase1, prepared.reported
    # A wave that died out has no next rise to date its end by, so its outcome is of another kind.
    if phase.day_zero is None or phase.confirmed is None or phase.died_out:
        return []
    established = established_from(prepared, 0)
    trials = []
    for index in range(reported.index(phase.day_zero) + EVERY, reported.index(phase.confirmed), EVERY):
        day = reported.date(index)
        seen = as_seen_on(day, prepared, 1, settings) if index >= established else None
        if seen and seen[1].status != "not-started":
            trials.append(_trial(*seen, outcome_of(prepared, phase, day), settings, template))
    return trials


def further_trials(waves: Iterable[PastWave]) -> Iterator[Trial]:
    """Regions and later waves, on the days at which they were cut to be learned from."""
    for wave in waves:
        if not wave.variant and (wave.number > 1 or wave.place.country):
            kind = LATER_WAVES if wave.number > 1 else REGIONS
            for situation, outcome in wave.examples:
                yield Trial(kind, wave.place, wave.number, situation.total, outcome, situation, {})


def held_out(waves: Sequence[PastWave], names: tuple[str, ...], trials: Sequence[Trial]) -> Prediction:
    """The trials' forecasts, from a calibration on the waves of all other groups."""
    left_out = {trial.group for trial in trials}
    calibration = learn([wave for wave in waves if wave.group not in left_out], "", names)
    result = blank(len(trials))
    ongoing = {row: trial.situation for row, trial in enumerate(trials) if trial.situation}
    if ongoing:
        for column, values in zip(result, calibration.predict(list(ongoing.values())), strict=True):
            column[list(ongoing)] = values
    for row, trial in enumerate(trials):
        if trial.ended:
            result.size[row], result.days[row], result.path[row] = *trial.ended, trial.total
    return result


def blank(count: int) -> Prediction:
    shapes = ((len(LEVELS),), (len(LEVELS),), (len(HORIZONS), len(LEVELS)), (len(CHANCES),))
    return Prediction(*(np.full((count, *shape), np.nan) for shape in shapes))


def _trial(
    seen: Prepared, phase: Phase, outcome: Outcome, settings: Settings, template: Template | None
) -> Trial:
    place, today, total = seen.reported.place, seen.as_of, float(seen.reported.cases[-1])
    if phase.end and phase.size is not None:
        return Trial(FIRST_WAVES, place, 1, total, outcome, None, {}, Point(phase.size, (phase.end - today).days))
    situation = situation_of(seen, phase, settings)
    points = {each.model: Point(each.size, (each.end - today).days) for each in situation.models}
    if template is not None:
        laid = reference_endpoint(seen, phase, template)
        points[REFERENCE_CURVE] = Point(laid.size, (laid.end - today).days)
    return Trial(FIRST_WAVES, place, 1, total, outcome, situation, points)

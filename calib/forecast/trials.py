"""The forecasts that a backtest asks for, and those that a calibration gives for them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calib.forecast.blend import BLENDED
from calib.forecast.calibration import Calibration, Prediction
from calib.forecast.examples import Outcome, PastWave, as_seen_on, established_from, group_of, outcome_of
from calib.forecast.learning import learn
from calib.forecast.network import CHANCES, HORIZONS
from calib.forecast.projections import EVERY_MODEL
from calib.forecast.reference import Template, reference_endpoint
from calib.forecast.scores import LEVELS
from calib.forecast.situation import Situation, situation_of
from calib.preprocess import Phase, Prepared, prepare
from calib.series import Place, Series
from calib.settings import Settings

EVERY = 14  # days from day zero to the first forecast, and between forecasts
KINDS = FIRST_WAVES, REGIONS, SMALL, LATER_WAVES = (
    "first waves",
    "first waves of regions",
    "small first waves",
    "later waves",
)
CALIBRATED, SHAPE_ONLY, REFERENCE_CURVE = "calibrated", "shape only", "reference-curve"


class Point(NamedTuple):
    size: float
    days: int


@dataclass(frozen=True, eq=False)
class Trial:
    kind: str  # one of KINDS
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
    if phase.day_zero is None or phase.confirmed is None:
        return []
    kind = SMALL if prepared.rule.scale < 1 else REGIONS if series.place.country else FIRST_WAVES
    established = established_from(prepared, 0)
    trials = []
    for index in range(reported.index(phase.day_zero) + EVERY, reported.index(phase.confirmed), EVERY):
        day = reported.date(index)
        seen = as_seen_on(day, prepared, 1, settings) if index >= established else None
        if seen and seen[1].status != "not-started":
            trials.append(_trial(kind, *seen, outcome_of(prepared, phase, seen[0].as_of), template))
    return trials


def later_wave_trials(waves: Iterable[PastWave]) -> Iterator[Trial]:
    """On the days at which the waves were cut to be learned from, and the models were projected."""
    for wave in waves:
        for situation, outcome in wave.examples:
            if wave.number > 1 and situation.models:
                yield Trial(LATER_WAVES, wave.place, wave.number, situation.total, outcome, situation, {})


def held_out(waves: Sequence[PastWave], trials: Sequence[Trial]) -> dict[str, Prediction]:
    """The trials' forecasts, from a calibration on the waves of all other groups."""
    left_out = {trial.group for trial in trials}
    return predictions(learn([wave for wave in waves if wave.group not in left_out], ""), trials)


def predictions(calibration: Calibration, trials: Sequence[Trial]) -> dict[str, Prediction]:
    """With the models' projections, and without."""
    methods = {CALIBRATED: calibration, SHAPE_ONLY: replace(calibration, models={})}
    return {method: _predicted(each, trials) for method, each in methods.items()}


def _predicted(calibration: Calibration, trials: Sequence[Trial]) -> Prediction:
    shapes = ((len(LEVELS),), (len(LEVELS),), (len(HORIZONS), len(LEVELS)), (len(CHANCES),))
    result = Prediction(*(np.full((len(trials), *shape), np.nan) for shape in shapes))
    ongoing = {row: trial.situation for row, trial in enumerate(trials) if trial.situation}
    if ongoing:
        for column, values in zip(result, calibration.predict(list(ongoing.values())), strict=True):
            column[list(ongoing)] = values
    for row, trial in enumerate(trials):
        if trial.ended:
            result.size[row], result.days[row], result.path[row] = *trial.ended, trial.total
    return result


def _trial(kind: str, seen: Prepared, phase: Phase, outcome: Outcome, template: Template | None) -> Trial:
    place, today, total = seen.reported.place, seen.as_of, float(seen.reported.cases[-1])
    if phase.end and phase.size is not None:
        return Trial(kind, place, 1, total, outcome, None, {}, Point(phase.size, (phase.end - today).days))
    if kind == REGIONS:  # fitting every model takes most of a backtest's time, and regions are many
        return Trial(kind, place, 1, total, outcome, situation_of(seen, phase, BLENDED), {})
    situation = situation_of(seen, phase, EVERY_MODEL)
    points = {each.model: Point(each.size, each.days) for each in situation.models}
    if template is not None:
        laid = reference_endpoint(seen, phase, template)
        points[REFERENCE_CURVE] = Point(laid.size, (laid.end - today).days)
    return Trial(kind, place, 1, total, outcome, situation, points)

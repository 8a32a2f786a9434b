"""All that a calibration is told about an ongoing wave on one day."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.forecast import features
from calib.forecast.projections import ModelEndpoint, projected
from calib.preprocess import Phase, Prepared

# The centred averages of the last days still move as data comes in, and the trough can move with them.
REVISION_DAYS = 10


@dataclass(frozen=True, eq=False)
class Situation:
    features: Floats  # in the order of features.NAMES
    total: float  # as reported
    base: float  # the cases of earlier waves
    rate: float  # cases a day, above zero
    turned: bool
    # [2]: the first and last day of the stretch in which only the first can be the end, as days from today
    # and as totals. Once a trough is settled, the levels after it are known to be higher.
    closed_days: Floats
    closed_totals: Floats
    most: float  # no wave is larger than the population, unless the data already says so
    models: tuple[ModelEndpoint, ...]


def situation_of(prepared: Prepared, phase: Phase, models: Iterable[str] = ()) -> Situation:
    """With the own endpoints of those `models` that the data allows."""
    reported = prepared.reported
    found = features.shape(prepared, phase)
    rate = math.exp(found["rate"]) * features.unit_of(prepared.rule)
    trough = reported.index(phase.trough or prepared.counts.end)
    settled = len(prepared.counts) - 1 - REVISION_DAYS
    closed = np.maximum([trough, settled] if trough < settled else [trough - REVISION_DAYS] * 2, 0)
    return Situation(
        features=np.array([found[name] for name in features.NAMES]),
        total=float(reported.cases[-1]),
        base=phase.base,
        rate=rate,
        turned=phase.turned,
        closed_days=closed - (len(reported) - 1.0),
        closed_totals=np.array([reported.cases[day:].min() for day in closed]),
        most=max(phase.base + (reported.place.population or math.inf), float(reported.cases[-1])),
        models=projected(models, prepared, phase),
    )

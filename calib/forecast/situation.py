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
    earliest: int  # the end can come no sooner, in days from today
    least: float  # and the size can be no smaller
    most: float  # nor the wave larger than the population, unless the data already says so
    models: tuple[ModelEndpoint, ...]


def situation_of(prepared: Prepared, phase: Phase, models: Iterable[str] = ()) -> Situation:
    """With the own endpoints of those `models` that the data allows."""
    reported = prepared.reported
    found = features.shape(prepared, phase)
    rate = math.exp(found["rate"]) * features.unit_of(prepared.rule)
    earliest = max(reported.index(phase.trough or prepared.counts.end) - REVISION_DAYS, 0)
    return Situation(
        features=np.array([found[name] for name in features.NAMES]),
        total=float(reported.cases[-1]),
        base=phase.base,
        rate=rate,
        turned=phase.turned,
        earliest=earliest - (len(reported) - 1),
        least=float(reported.cases[earliest:].min()),
        most=max(phase.base + (reported.place.population or math.inf), float(reported.cases[-1])),
        models=projected(models, prepared, phase),
    )

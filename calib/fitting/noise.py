"""The noise of reported counts: a weekday pattern, overdispersion, and misses that persist."""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints

PATTERN_DAYS = 140  # reporting habits change, so a long series gets a weekday pattern for each such stretch
SHAPES = (0.5, 1e5)
LONGEST_MEMORY = 0.9  # of the correlation between one residual and the next


@dataclass(frozen=True, eq=False)
class Noise:
    weekday: Floats  # each report over what it would be on an average weekday
    shape: Floats  # s in variance = mean + mean²/s, for each report

    def variance(self, means: Floats) -> Floats:
        return means * self.weekday * (1 + means * self.weekday / self.shape)

    def draw(self, means: Floats, rng: np.random.Generator) -> Floats:
        """Negative-binomial counts, with the reports along the last axis."""
        rates = np.maximum(means, 0) * self.weekday * rng.gamma(self.shape, 1 / self.shape, means.shape)
        return rng.poisson(np.minimum(rates, 1e15)).astype(float)


def estimate_noise(counts: Floats, spans: Ints) -> Noise:
    """From the reports alone, so that every model is judged against the same noise."""
    lengths = spans[1] - spans[0]
    counts = np.maximum(counts, 0)
    weekday = np.ones(len(counts))
    for part in np.array_split(np.arange(len(counts)), max(round(lengths.sum() / PATTERN_DAYS), 1)):
        if len(part) >= 14:
            weekday[part] = _weekday_pattern(counts[part], spans[:, part])
    usual = float(np.median(lengths)) if len(lengths) else 1.0
    return Noise(weekday, _shape(counts / weekday * usual / lengths) * lengths / usual)


def _weekday_pattern(counts: Floats, spans: Ints) -> Floats:
    """Each weekday's excess over the centred weekly mean, shrunk by as much as chance could explain."""
    edges, totals = np.append(spans[0, :1], spans[1]), np.append(0, counts.cumsum())
    middle, lengths = spans.mean(axis=0), spans[1] - spans[0]
    usual = (np.interp(middle + 3.5, edges, totals) - np.interp(middle - 3.5, edges, totals)) / 7 * lengths
    usable = (middle - 3.5 >= edges[0]) & (middle + 3.5 <= edges[-1]) & (lengths < 7)
    weights = usable * usual / (usual + 20)
    if np.count_nonzero(weights) < 14:
        return np.ones(len(counts))
    weekdays, ratios = spans[1] % 7, counts / np.maximum(usual, 1e-9)
    support = np.bincount(weekdays, weights, 7)
    overall = np.average(ratios, weights=weights)
    excess = np.bincount(weekdays, weights * (ratios - overall), 7) / np.maximum(support, 1e-9)
    within = np.sum(weights * (ratios - overall - excess[weekdays]) ** 2) / (np.count_nonzero(weights) - 7)
    between = np.sum(support * excess**2) / 6
    trust = max(1 - within / between, 0.0) if between > 1e-12 else 0.0
    return np.maximum(1 + trust * excess, 0.05)[weekdays]


def _shape(counts: Floats) -> float:
    """From how far each report lies from the geometric mean of its neighbours, which ignores steady growth."""
    if len(counts) < 5:
        return 20.0
    logs = np.log(counts + 0.5)
    level = (counts[:-2] + counts[1:-1] + counts[2:]) / 3 + 0.5
    squares = (logs[1:-1] - (logs[:-2] + logs[2:]) / 2) ** 2 / 1.5
    excess = 0.05
    for _ in range(5):
        variance = 1 / level + excess
        # The cap keeps an outlier, or the jump at a change day, from passing for everyday noise.
        found = np.average(np.minimum(squares, 9 * variance) - 1 / level, weights=variance**-2.0)
        excess = float(np.clip(found, 1 / SHAPES[1], 1 / SHAPES[0]))
    return 1 / excess


def persistence(residuals: Floats) -> float:
    """The correlation of each residual with the next."""
    energy = float(residuals @ residuals)
    return float(residuals[1:] @ residuals[:-1]) / energy if 0 < energy < math.inf else 0.0


def loss_unit(residuals: Floats, free: int) -> float:
    """The fall in the loss that one needless parameter would bring: the residuals' long-run variance."""
    memory = min(max(persistence(residuals), 0.0), LONGEST_MEMORY)
    variance = float(residuals @ residuals) / max(len(residuals) - free, 1)
    return variance * (1 + memory) / (1 - memory)

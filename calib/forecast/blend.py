"""How a model's own endpoint moves the forecast that the wave's shape gives."""

from collections.abc import Sequence

import numpy as np

from calib.arrays import Floats
from calib.forecast import network
from calib.forecast.network import ENDPOINT
from calib.forecast.scores import MARKS, wis
from calib.forecast.situation import Situation

# One model of transmission and one growth curve: `calib backtest` shows that more would add only time.
BLENDED = ("seir-map", "gompertz")
WEIGHTS = np.linspace(0, 0.5, 51)


def own_endpoints(situations: Sequence[Situation], model: str) -> Floats:
    """[situation, (size, days)] on the network's scale; NaN where the model gave none."""
    rest = np.full((len(situations), 2), np.nan)
    for row, situation in zip(rest, situations, strict=True):
        for own in situation.models:
            if own.model == model:
                row[:] = own.size - situation.total, own.days
    return np.arcsinh(rest / network.units(np.array([each.rate for each in situations]))[:, ENDPOINT])


def pull(quantiles: Floats, points: Floats) -> Floats:
    """From the median to a model's point, but no further than the 90% interval: models can be far out."""
    low, median, high = (quantiles[..., MARKS[mark]] for mark in ("low90", "median", "high90"))
    return np.nan_to_num(points.clip(low, high) - median)


def best_weight(quantiles: Floats, pulls: Floats, observed: Floats, weights: Floats) -> float:
    """The share of `pulls` that, added to the quantiles, gives the lowest WIS."""
    scores = [weights @ wis(quantiles + share * pulls[:, None], observed) for share in WEIGHTS]
    return float(WEIGHTS[np.argmin(scores)])

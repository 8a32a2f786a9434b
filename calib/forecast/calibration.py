"""What was learned from past waves, and the quantiles that it gives for a situation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.forecast import network
from calib.forecast.blend import own_endpoints, pull
from calib.forecast.features import MEANINGS, NAMES, OPTIONAL
from calib.forecast.network import BETWEEN, DAYS, ENDPOINT, MIDDLE, PATH, REACH, SIZE, Network
from calib.forecast.situation import Situation

STAGES = ("rising", "turned")
LONGEST = 5 * 365  # days to the end
UNLIKE = 0.5  # standard deviations beyond the range that was learned on


class Prediction(NamedTuple):
    size: Floats  # [situation, level]: the total at the end
    days: Floats  # [situation, level]: from today to the end
    path: Floats  # [situation, horizon, level]: the total then, or at the end if that comes first
    chances: Floats  # [situation, chance]


@dataclass(frozen=True)
class Origin:
    credit: str
    places: int
    waves: int
    situations: int


@dataclass(frozen=True, eq=False)
class Scaling:
    """The features that are used, and their centre, spread and range in what was learned on."""

    names: tuple[str, ...]
    centre: Floats
    spread: Floats
    low: Floats
    high: Floats

    def select(self, situations: Sequence[Situation]) -> Floats:
        return np.array([each.features for each in situations])[:, [NAMES.index(n) for n in self.names]]

    def optional(self) -> dict[str, list[int]]:
        """The columns of each group of features that can be missing."""
        return {
            group: [column for column, name in enumerate(self.names) if name in members]
            for group, members in OPTIONAL.items()
        }

    def inputs(self, situations: Sequence[Situation]) -> Floats:
        """The standardised features, 0 where missing; then a flag for each optional group that is missing."""
        values = self.select(situations)
        standard = ((values.clip(self.low, self.high) - self.centre) / self.spread).clip(-REACH, REACH)
        flags = []
        for columns in self.optional().values():
            flags.append(np.isnan(standard[:, columns]).any(axis=1))
            standard[np.ix_(flags[-1], columns)] = 0
        return np.column_stack([standard, *flags])


@dataclass(frozen=True, eq=False)
class Calibration:
    origin: Origin
    scaling: Scaling
    network: Network
    widening: Floats  # [stage, quantity, (50%, 90%)]: what made the intervals hold on places left out
    models: Mapping[str, Floats]  # [stage, (size, days)]: how far the forecast moves towards each model
    usual_size: Floats  # [level]: of a first wave, under the usual thresholds
    usual_days: Floats  # [level]: from its day zero to its end

    def predict(self, situations: Sequence[Situation]) -> Prediction:
        outputs = self.network(self.scaling.inputs(situations))
        total, rate, closed_days, closed_totals, most, stage = (
            np.array([getattr(each, name) for each in situations])
            for name in ("total", "rate", "closed_days", "closed_totals", "most", "turned")
        )
        stage = stage.astype(int)
        scaled = widened(network.knots_of(outputs), self.widening[stage])
        by_shape = scaled[:, ENDPOINT].copy()
        for model, weights in self.models.items():
            scaled[:, ENDPOINT] += (weights[stage] * pull(by_shape, own_endpoints(situations, model)))[
                ..., None
            ]
        values = np.sinh(scaled.clip(-25, 25)) * network.units(rate)[..., None]
        size = np.minimum(_possible(total[:, None] + values[:, SIZE], closed_totals), most[:, None])
        days = np.minimum(_possible(values[:, DAYS], closed_days), LONGEST)
        gains = np.maximum.accumulate(values[:, PATH].clip(0), axis=1)
        path = np.minimum(total[:, None, None] + gains, np.maximum(size, total[:, None])[:, None])
        return Prediction(size.round(), days.round(), path.round(), network.chances_of(outputs))

    def unfamiliar(self, situation: Situation) -> list[str]:
        """The ways in which a situation lies outside everything that was learned on."""
        scaling = self.scaling
        values = scaling.select([situation])[0]
        above, below = (values - scaling.high) / scaling.spread, (scaling.low - values) / scaling.spread
        return [
            f"{MEANINGS[name]} ({'higher' if over > UNLIKE else 'lower'})"
            for name, over, under in zip(scaling.names, above, below, strict=True)
            if over > UNLIKE or under > UNLIKE
        ]


def _possible(quantiles: Floats, closed: Floats) -> Floats:
    """A quantile before or inside a stretch in which the wave cannot end moves to its nearer edge."""
    first, last = closed[:, [0]], closed[:, [1]]
    return np.where(quantiles < (first + last) / 2, first, np.maximum(quantiles, last))


def widened(knots: Floats, factors: Floats) -> Floats:
    """[situation, quantity, level], spread about the median by factors[situation, quantity, (50%, 90%)]."""
    median = knots[..., [MIDDLE]]
    return np.sort(median + (knots - median) * factors[..., [1, 1, 0, 0, 0, 1, 1]]) @ BETWEEN

"""From past waves to a calibration."""

from collections.abc import Iterable, Sequence

import numpy as np

from calib.arrays import Floats, Ints
from calib.errors import InputError
from calib.forecast import network
from calib.forecast.calibration import STAGES, Calibration, Origin, Scaling
from calib.forecast.calibration_file import calibration_text, parse_calibration
from calib.forecast.examples import Example, PastWave
from calib.forecast.network import KNOTS, MIDDLE, QUANTITIES, SIZE
from calib.forecast.scores import LEVELS, weighted_quantiles
from calib.forecast.situation import NAMES
from calib.forecast.training import Lessons, train

FEWEST_GROUPS = 8
INNER_FOLDS = 4
REGION_WEIGHT = 0.5  # the provinces of a country move together, so each tells less
LATER_WAVES_WEIGHT = 0.6  # of all later waves together, against all first waves
WIDENING_RANGE = (0.8, 3.0)


def learn(waves: Sequence[PastWave], credit: str, names: tuple[str, ...] = NAMES) -> Calibration:
    """The calibration on the features `names`, rounded as it is stored."""
    real = [wave for wave in waves if not wave.variant]
    if (groups := len({wave.group for wave in real})) < FEWEST_GROUPS:
        raise InputError(
            f"Only {groups} places have a finished wave to learn from, and a calibration needs "
            f"{FEWEST_GROUPS} (a country's provinces count as one). Give data with more places."
        )
    examples = [example for wave in waves for example in wave.examples]
    counts = [len(wave.examples) for wave in waves]
    weights = np.repeat(_wave_weights(waves) / counts, counts)
    scaling = _scaling(examples, weights, names)
    lessons = _lessons(examples, scaling)

    fold_of = folds((wave.group for wave in waves), INNER_FOLDS)
    held_out = _held_out_knots(lessons, weights, np.repeat([fold_of[wave.group] for wave in waves], counts))
    stages = np.array([example.situation.turned for example in examples], dtype=np.int64)
    judged = weights * np.repeat([not wave.variant for wave in waves], counts)
    widening = [
        _widening(held_out, lessons.targets, judged * (stages == each)) for each in range(len(STAGES))
    ]

    first = [wave for wave in real if wave.number == 1] or real
    calibration = Calibration(
        Origin(credit, len({wave.place for wave in real}), len(real), len(examples)),
        scaling,
        train(lessons, weights),
        np.array(widening),
        np.quantile([wave.size for wave in first], LEVELS).round(),
        np.quantile([wave.days for wave in first], LEVELS).round(),
    )
    return parse_calibration(calibration_text(calibration), "The new calibration")


def folds(groups: Iterable[str], count: int) -> dict[str, int]:
    """Each group's fold. The folds are equally large, and do not depend on the order of the groups."""
    shuffled = np.random.default_rng(0).permutation(sorted(set(groups)))
    return {str(group): position % count for position, group in enumerate(shuffled)}


def _wave_weights(waves: Sequence[PastWave]) -> Floats:
    weights = np.array([REGION_WEIGHT if wave.place.country else 1.0 for wave in waves])
    later = np.array([wave.number > 1 for wave in waves])
    if later.any() and not later.all():
        weights[later] *= min(LATER_WAVES_WEIGHT * weights[~later].sum() / weights[later].sum(), 1)
    return weights


def _scaling(examples: Sequence[Example], weights: Floats, names: tuple[str, ...]) -> Scaling:
    """A feature that the data never gives is left out, so that it cannot act on an untrained weight."""
    table = np.array([example.situation.features for example in examples])
    ranges = {}
    for name in names:
        values = table[:, NAMES.index(name)]
        if (given := ~np.isnan(values)).any():
            centre = np.average(values[given], weights=weights[given])
            spread = np.sqrt(np.average((values[given] - centre) ** 2, weights=weights[given]))
            low, high = weighted_quantiles(values[given], weights[given], np.array([0.001, 0.999]))
            ranges[name] = (centre, max(spread, 0.05), low, high)
    return Scaling(tuple(ranges), *np.array(list(ranges.values())).T)


def _lessons(examples: Sequence[Example], scaling: Scaling) -> Lessons:
    situations = [example.situation for example in examples]
    units = network.units(np.array([each.rate for each in situations]))
    rest = [[came.size - now.total, came.days, *(came.path - now.total)] for now, came in examples]
    events = [came.events for _, came in examples]
    own = np.array([max(each.total - each.base, each.rate) for each in situations])
    optional = tuple(
        (np.array(columns, dtype=np.int64), flag)
        for flag, columns in enumerate(scaling.optional().values(), len(scaling.names))
    )
    targets = np.arcsinh(np.array(rest) / units)
    return Lessons(
        scaling.inputs(situations), targets, np.array(events, float), units[:, SIZE] / own, optional
    )


def _held_out_knots(lessons: Lessons, weights: Floats, fold: Ints) -> Floats:
    knots = np.empty((len(weights), len(QUANTITIES), len(KNOTS)))
    for each in range(INNER_FOLDS):
        fitted = train(lessons, weights * (fold != each), seed=each + 1)
        knots[fold == each] = network.knots_of(fitted(lessons.inputs[fold == each]))
    return knots


def _widening(knots: Floats, targets: Floats, weights: Floats) -> Floats:
    """[quantity, (50%, 90%)]: the stretch about the median with which each interval would have held."""
    factors = np.ones((len(QUANTITIES), 2))
    if not weights.any():
        return factors
    median = knots[..., MIDDLE]
    for column, share in enumerate((0.5, 0.9)):
        edge = np.where(targets > median, knots[..., MIDDLE + column + 1], knots[..., MIDDLE - column - 1])
        needed = np.abs(targets - median) / np.maximum(np.abs(edge - median), 1e-9)
        factors[:, column] = [weighted_quantiles(each, weights, np.array(share)) for each in needed.T]
    return factors.clip(*WIDENING_RANGE)

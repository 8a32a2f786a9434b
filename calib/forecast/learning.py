"""From past waves to a calibration."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from calib.arrays import Floats, Ints
from calib.errors import InputError
from calib.forecast import network
from calib.forecast.blend import BLENDED, best_weight, own_endpoints, pull
from calib.forecast.calibration import STAGES, Calibration, Origin, Scaling, widened
from calib.forecast.calibration_file import calibration_text, parse_calibration
from calib.forecast.examples import Example, PastWave
from calib.forecast.features import NAMES
from calib.forecast.network import ENDPOINT, KNOTS, MIDDLE, QUANTITIES, SIZE
from calib.forecast.scores import LEVELS, weighted_quantiles
from calib.forecast.situation import Situation
from calib.forecast.training import Lessons, train

FEWEST_GROUPS = 8
INNER_FOLDS = 5
# The provinces of a country move together, so each tells less than a country, and all of them little more.
REGION_WEIGHT, ALL_REGIONS_WEIGHT = 0.5, 4.0
LATER_WAVES_WEIGHT, VARIANTS_WEIGHT = 4.0, 4.0  # at most: all of them together, against the real first waves
HALF_TRUST = 200  # examples at which a model gets half of the weight that fits them best
WIDENING_RANGE = (0.8, 3.0)


def learn(waves: Sequence[PastWave], credit: str) -> Calibration:
    """The calibration, rounded as it is stored.

    The network learns from all waves. The widening and the models' weights are learned from its errors on
    real waves, with each wave's group left out.
    """
    real = [wave for wave in waves if not wave.variant]
    check_enough(real)
    examples = [example for wave in waves for example in wave.examples]
    situations = [example.situation for example in examples]
    counts = [len(wave.examples) for wave in waves]
    weights = np.repeat(_wave_weights(waves) / counts, counts)
    judged = weights * np.repeat([_judged_share(wave) for wave in waves], counts)
    scaling = _scaling(situations, weights, judged)
    lessons = _lessons(examples, scaling)

    fold_of = folds((wave.group for wave in waves), INNER_FOLDS)
    knots = _held_out_knots(lessons, weights, np.repeat([fold_of[wave.group] for wave in waves], counts))
    stages = np.array([each.turned for each in situations], dtype=np.int64)
    by_stage = [judged * (stages == stage) for stage in range(len(STAGES))]
    nearest = _nearest_hits(examples, lessons.targets, knots[..., MIDDLE])
    widening = np.array([_widening(knots, nearest, each) for each in by_stage])
    by_shape = widened(knots, widening[stages])[:, ENDPOINT]

    first = [wave for wave in real if wave.number == 1 and not wave.place.country] or real
    calibration = Calibration(
        Origin(credit, len({wave.place for wave in real}), len(real), len(examples)),
        scaling,
        train(lessons, weights),
        widening,
        _model_weights(situations, by_shape, lessons.targets, by_stage),
        np.quantile([wave.size for wave in first], LEVELS).round(),
        np.quantile([wave.days for wave in first], LEVELS).round(),
    )
    return parse_calibration(calibration_text(calibration), "The new calibration")


def check_enough(waves: Iterable[PastWave]) -> None:
    if (groups := len({wave.group for wave in waves})) < FEWEST_GROUPS:
        raise InputError(
            f"A calibration needs finished waves from {FEWEST_GROUPS} places, and there are {groups} "
            "(a country's provinces count as one). Give data with more places."
        )


def folds(groups: Iterable[str], count: int) -> dict[str, int]:
    """Each group's fold. The folds are equally large, and do not depend on the order of the groups."""
    shuffled = np.random.default_rng(0).permutation(sorted(set(groups)))
    return {str(group): position % count for position, group in enumerate(shuffled)}


def _wave_weights(waves: Sequence[PastWave]) -> Floats:
    regions = Counter(country for _, country in {(wave.place.name, wave.place.country) for wave in waves})
    shares = {country: min(REGION_WEIGHT, ALL_REGIONS_WEIGHT / count) for country, count in regions.items()}
    weights = np.array([shares[wave.place.country] if wave.place.country else 1.0 for wave in waves])
    later, copied = np.array([(wave.number > 1, wave.variant) for wave in waves]).T
    first = weights[~later & ~copied].sum()
    for kind, most in ((later, LATER_WAVES_WEIGHT), (copied, VARIANTS_WEIGHT)):
        if first and kind.any():
            weights[kind] *= min(most * first / weights[kind].sum(), 1)
    return weights


def _judged_share(wave: PastWave) -> float:
    """The intervals must hold for first waves above all, of which there are far fewer than later ones."""
    return 0.0 if wave.variant else 1.0 if wave.number == 1 else 1 / LATER_WAVES_WEIGHT


def _scaling(situations: Sequence[Situation], weights: Floats, judged: Floats) -> Scaling:
    """A feature that the real waves never give is left out, so that it cannot act on an untrained weight."""
    ranges = {}
    for name, values in zip(NAMES, np.array([each.features for each in situations]).T, strict=True):
        given = ~np.isnan(values)
        if judged[given].any():
            centre = np.average(values[given], weights=weights[given])
            spread = np.sqrt(np.average((values[given] - centre) ** 2, weights=weights[given]))
            low, high = weighted_quantiles(values[given], judged[given], np.array([0.001, 0.999]))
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


def _nearest_hits(examples: Sequence[Example], targets: Floats, medians: Floats) -> Floats:
    """How far an interval must reach to hold each outcome.

    A little less than to the target: quantiles are rounded, and those up to the middle of a closed stretch
    are moved to its start.
    """
    came = np.array([[each.size - now.total, each.days] for now, each in examples])
    closed = np.array([[now.closed_totals - now.total, now.closed_days] for now, _ in examples])
    at_start = came == closed[..., 0]
    low = np.where(at_start, -np.inf, came - 0.5)
    high = np.maximum(np.where(at_start, closed.mean(axis=2), -np.inf), came + 0.5)
    units = network.units(np.array([now.rate for now, _ in examples]))[:, ENDPOINT]
    nearest = targets.copy()
    nearest[:, ENDPOINT] = medians[:, ENDPOINT].clip(np.arcsinh(low / units), np.arcsinh(high / units))
    return nearest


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


def _model_weights(
    situations: Sequence[Situation], by_shape: Floats, targets: Floats, by_stage: Sequence[Floats]
) -> dict[str, Floats]:
    """Each model in turn gets the weight that best corrects what the ones before it left."""
    found, blended = {}, by_shape.copy()
    for model in BLENDED:
        own = own_endpoints(situations, model)
        pulls, found[model] = pull(by_shape, own), np.zeros((len(STAGES), 2))
        for stage, target in np.ndindex(len(STAGES), 2):
            rows = np.flatnonzero(by_stage[stage] * ~np.isnan(own[:, target]))
            cell = rows, target
            best = best_weight(blended[cell], pulls[cell], targets[cell], by_stage[stage][rows])
            found[model][stage, target] = weight = best * len(rows) / (len(rows) + HALF_TRUST)
            blended[cell] += weight * pulls[cell][:, None]
    return found

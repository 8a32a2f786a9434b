"""The losses, each as a residual whose squares add up to it."""

import math

from calib.arrays import Floats
from calib.jit import jit

SQUARES, LOG, NEGBIN = range(3)
CODES = {"squares": SQUARES, "log": LOG, "negbin": NEGBIN}
# Added to the model and the data alike, so that a zero, or one stray case, has a finite say.
LOG_FLOOR, NEGBIN_FLOOR = 1.0, 0.1


@jit
def residual(loss: int, fitted: float, observed: float, tuning: float) -> float:
    """`tuning` is the weight or, for the negative binomial, the shape s in variance = mean + mean²/s."""
    if loss == SQUARES:
        return tuning * (fitted - observed)
    if loss == LOG:
        return tuning * math.log((max(fitted, 0.0) + LOG_FLOOR) / (max(observed, 0.0) + LOG_FLOOR))
    mean, count = max(fitted, 0.0) + NEGBIN_FLOOR, max(observed, 0.0) + NEGBIN_FLOOR
    half = count * math.log(count / mean) - (count + tuning) * math.log((count + tuning) / (mean + tuning))
    return math.copysign(math.sqrt(max(2 * half, 0.0)), mean - count)


@jit
def slope(loss: int, fitted: float, observed: float, tuning: float, value: float) -> float:
    """The derivative of the residual, which is `value`, by the fitted number."""
    if loss == SQUARES:
        return tuning
    if loss == LOG:
        return tuning / (max(fitted, 0.0) + LOG_FLOOR)
    mean, count = max(fitted, 0.0) + NEGBIN_FLOOR, max(observed, 0.0) + NEGBIN_FLOOR
    variance = mean + mean * mean / tuning
    if abs(value) < 1e-3:
        return 1 / math.sqrt(variance)
    return (mean - count) / (variance * value)


@jit
def deviance(means: Floats, counts: Floats, shapes: Floats) -> float:
    total = 0.0
    for j in range(len(means)):
        total += residual(NEGBIN, means[j], counts[j], shapes[j]) ** 2
    return total

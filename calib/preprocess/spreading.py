"""Moving cases to the days where they belong, without changing their sum and without leaving an edge."""

import numpy as np

from calib.arrays import Floats, Ints

DILUTION = 10  # a revision is shared among this many times its size in earlier cases, where there are so many
MEMORY_DAYS = 180  # and reaches no further back than this


def revise(amounts: Floats, days: Ints, stop: int, change: float) -> bool:
    """Adds `change` to the reports before `stop`, in place. False if they are too few to bear it.

    Each report gets a share in proportion to its size, fading out towards both ends of the stretch.
    """
    first, shares, held = _stretch(amounts, days, stop, DILUTION * abs(change))
    if held <= 0 or 1.6 * change < -held:
        return False
    if first and change > 3 * held:
        # So few cases give no shape to follow: they would only become the new spikes.
        shares = np.concatenate(([0.0], days[first:stop] - days[first - 1])) / (
            days[stop - 1] - days[first - 1]
        )
    # No fade at the outbreak's own start, where it would bend the growth rate.
    curve = shares + shares**2 - shares**3 if first == 0 else shares**2 * (3 - 2 * shares)
    amounts[first:stop] += change * np.diff(curve)
    return True


def backfill(amounts: Floats, days: Ints, stop: int, backlog: float, factor: float) -> float:
    """Raises the reports before `stop` to meet a jump by `factor`, in place. Returns the unused backlog.

    With a negative backlog and a factor below 1, it lowers them to meet a drop.
    """
    first, shares, held = _stretch(amounts, days, stop, 1.5 * backlog / (factor - 1))
    room = (factor - 1) * held
    used = min(backlog, 0.85 * room, key=abs)
    if used * backlog <= 0:
        return backlog
    # The lift is 1 - (1 - share)^power of the jump: none at the far end, all of it at the jump.
    power = used / (room - used)
    amounts[first:stop] += room * np.diff(shares + (1 - shares) ** (power + 1) / (power + 1))
    return backlog - used


def _stretch(amounts: Floats, days: Ints, stop: int, wanted: float) -> tuple[int, Floats, float]:
    """The latest reports before `stop` that hold `wanted` cases: the first, running shares, their sum."""
    oldest = int(np.searchsorted(days, days[stop - 1] - MEMORY_DAYS))
    running = np.concatenate(([0.0], np.cumsum(amounts[oldest:stop])))
    skipped = max(int(np.searchsorted(running, running[-1] - wanted, "right")) - 1, 0)
    held = float(running[-1] - running[skipped])
    from_the_start = oldest == 0 and running[skipped] == 0
    if from_the_start:
        skipped = 0
    return oldest + skipped, (running[skipped:] - running[skipped]) / (held or 1), held


def spread(totals: Floats, spans: Ints) -> Floats:
    """Daily totals through `totals`, which lie `spans` days apart, with daily counts on a smooth curve."""
    amounts = np.diff(totals)
    ends = np.cumsum(spans)
    if not len(spans) or ends[-1] == len(spans):
        return totals
    starts = ends - spans
    middles, calendar = (starts + ends - 1) / 2, np.arange(ends[-1])
    wanted = amounts + 0.1 * spans  # keeps the logarithm of an empty report finite
    knots = np.log(wanted / spans)
    for _ in range(2):
        knots += np.log(wanted / np.add.reduceat(np.exp(np.interp(calendar, middles, knots)), starts))
    shape = np.exp(np.interp(calendar, middles, knots))
    owner = np.repeat(np.arange(len(spans)), spans)
    counts = shape * (amounts / np.add.reduceat(shape, starts))[owner]
    filled = np.clip(totals[0] + np.cumsum(counts), totals[owner], totals[owner + 1])
    filled[ends - 1] = totals[1:]
    return np.concatenate((totals[:1], filled))

"""Active cases: from reported recoveries where they are usable, otherwise from a removal rate."""

from datetime import date
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.preprocess.counts import daily
from calib.preprocess.prepared import Prepared


class ActiveCases(NamedTuple):
    values: Floats  # people, not averaged, on the calendar of `Prepared.counts`; may end earlier
    description: str
    reported: bool  # False where they were derived with the removal rate


def active_cases(prepared: Prepared, removal_rate: float, last_day: date) -> ActiveCases:
    """Active cases at least through `last_day`, or to the end of the counts if that comes first."""
    counts = prepared.counts
    last = min(counts.index(last_day), len(counts) - 1)
    if counts.recovered is not None and counts.recovered[last] > 0:
        values = counts.cases - counts.recovered - (0 if counts.deaths is None else counts.deaths)
        length = np.flatnonzero(counts.recovered)[-1] + 1
        return ActiveCases(
            values[:length], "Active cases are confirmed cases less deaths and recoveries.", True
        )
    new = daily(counts.cases)
    new[0] = counts.cases[0]
    values = np.array(
        list(accumulate(new.tolist(), lambda active, cases: (1 - removal_rate) * active + cases))
    )
    return ActiveCases(
        values, f"Active cases are derived from daily cases, {removal_rate:.3g} removed a day.", False
    )

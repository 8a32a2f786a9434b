"""A table after reading: numbers only, grouped by place."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.sources.reports import Part, Reports


@dataclass(frozen=True)
class Unit:
    """The rows of one place, at the finest level that the table has."""

    path: tuple[str, ...]  # from the widest place to the narrowest; empty if the table names none
    population: int | None
    code: str | None
    cumulative: dict[str, bool]  # for each count that it has
    fault: str | None = None  # why it cannot be read; the other places still can
    reading: tuple[str, ...] = ()  # its own columns, where each place has some


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # "owid" or "table"
    units: list[Unit]
    offsets: Ints  # unit i has the rows from offsets[i] to offsets[i + 1]
    days: Ints
    counts: dict[str, Floats]
    reading: tuple[str, ...]
    warnings: tuple[str, ...]
    cut_short: bool
    mainland_rows: bool  # whether a row with no province is a part of its country, as at JHU, or its total

    def part(self, index: int) -> Part:
        rows = slice(self.offsets[index], self.offsets[index + 1])
        days = np.asarray(self.days[rows], dtype=np.int64)
        kinds = self.units[index].cumulative
        return {count: Reports(days, self.counts[count][rows], kinds[count]) for count in kinds}

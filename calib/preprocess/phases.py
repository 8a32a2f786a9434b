"""The observed waves of a series, with their dates, sizes and kinds."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from calib.arrays import Floats
from calib.preprocess.counts import bridged, half_day, level
from calib.preprocess.rule import Rule, Wave, find_waves
from calib.series import Series

Status = Literal["not-started", "ongoing", "ended"]
Kind = Literal["type-1", "type-2", "interrupted"]


@dataclass(frozen=True)
class Phase:
    """One wave as observed. `kind`, `end`, `confirmed`, `size` and `t_half` are None until it has ended."""

    number: int
    status: Status
    kind: Kind | None = None
    day_zero: date | None = None  # of a later wave: the end of the one before
    peak: date | None = None  # the highest level so far
    end: date | None = None
    confirmed: date | None = None
    size: float | None = None  # the running total on `end`, earlier waves included
    t_half: float | None = None  # days from day zero until half of the wave's own cases
    base: float = 0.0  # the cases of earlier waves
    trough: date | None = None  # the lowest level since the wave turned
    peak_level: float | None = None  # cases a day
    trough_level: float | None = None
    died_out: bool = False  # ended by four weeks without a case, not by the next wave's rise

    @property
    def turned(self) -> bool:
        return self.trough is not None

    def to_json(self) -> dict[str, Any]:
        plain = {name: day.isoformat() if isinstance(day, date) else day for name, day in vars(self).items()}
        return plain | {"turned": self.turned}


def observe(series: Series, rule: Rule) -> tuple[Phase, ...]:
    totals = bridged(series.cases, series.known)
    levels = level(totals)
    started = totals >= rule.day_zero_cases
    if not started.any():
        return (Phase(1, "not-started"),)
    day_zero = int(started.argmax())
    waves = find_waves(levels, rule)
    if not waves:
        return (Phase(1, "ongoing", day_zero=series.date(day_zero)),)
    waves[0] = waves[0]._replace(start=day_zero)
    return tuple(_phase(number, wave, series, totals, levels) for number, wave in enumerate(waves, 1))


def _phase(number: int, wave: Wave, series: Series, totals: Floats, levels: Floats) -> Phase:
    base = float(round(totals[wave.start])) if number > 1 else 0.0
    found: dict[str, Any] = {
        "day_zero": series.date(wave.start),
        "peak": series.date(wave.peak),
        "peak_level": float(levels[wave.peak]),
        "base": base,
    }
    if wave.trough is not None:
        found |= {"trough": series.date(wave.trough), "trough_level": float(levels[wave.trough])}
    if wave.trough is None or wave.confirmed is None:
        return Phase(number, "ongoing", **found)
    size = float(round(totals[wave.trough]))
    low = levels[wave.trough]
    kind: Kind = "type-1" if low < 1 else "type-2" if low <= levels[wave.peak] / 5 else "interrupted"
    t_half = half_day(totals[wave.start :] - base, size - base)
    return Phase(
        number, "ended", kind, end=found["trough"], confirmed=series.date(wave.confirmed), size=size,
        t_half=t_half, **found,
    )  # fmt: skip

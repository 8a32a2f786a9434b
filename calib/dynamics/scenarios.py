"""Several futures of one baseline, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.dynamics.baseline import Baseline
from calib.dynamics.changes import Change
from calib.dynamics.simulation import Event, Simulation, simulate
from calib.errors import InputError

UNCHANGED = "baseline"
HORIZON, LONGEST_HORIZON = 730, 36_500  # days after the scenarios part
END_IN_PEOPLE, END_IN_SHARES = 1.0, 1e-6  # new cases a day
ROUNDING = 1e-14  # of a total, and so of its daily differences
SAME_SCALE = 0.2  # the relative miss up to which a fit's total stands for the reported one


@dataclass(frozen=True)
class Peak:
    value: float
    day: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that escapes has a warning, and no numbers."""

    name: str
    events: tuple[Event, ...]
    curves: Mapping[str, Floats]  # the counts, by whole day
    warnings: tuple[str, ...]
    peak: Peak | None = None  # of new cases a day
    peak_active: Peak | None = None
    total: float | None = None
    deaths: float | None = None
    end: int | None = None  # None: not by the last day


@dataclass(frozen=True, eq=False)
class Comparison:
    baseline: Baseline
    part: int  # the day on which the scenarios part; peaks are sought from then on
    days: int
    end_below: float
    outcomes: tuple[Outcome, ...]  # the unchanged baseline first
    cautions: tuple[str, ...]  # that hold for all of them

    @property
    def unit(self) -> str:
        if self.baseline.in_people:
            return "people"
        return "shares of the population" if self.baseline.model.fractions else "shares of Nmax"


def compare(
    baseline: Baseline,
    scenarios: Mapping[str, Sequence[Change]],
    shared: Sequence[Change] = (),
    *,
    days: int = HORIZON,
    part: int | None = None,
    end_below: float | None = None,
) -> Comparison:
    """Runs each scenario, after the `shared` changes, until `days` past the baseline's last day or `part`."""
    if baseline.model.total is None:
        raise InputError(f"{baseline.model.name} counts no cases to compare. Use `calib simulate` for it.")
    if UNCHANGED in scenarios:
        raise InputError(f"'{UNCHANGED}' names the run without changes. Give the scenario another name.")
    if not 1 <= days <= LONGEST_HORIZON:
        raise InputError(f"--days is from 1 to {LONGEST_HORIZON:,}, not {days:,}.")
    if end_below is not None and not 0 < end_below < np.inf:
        raise InputError(f"--end-below is a number of new cases a day above 0, not {end_below:g}.")
    if end_below is None:
        end_below = END_IN_PEOPLE if baseline.in_people else END_IN_SHARES
    part = baseline.last_day if part is None else part
    if part > baseline.last_day + LONGEST_HORIZON:
        raise InputError(f"--from is at most {LONGEST_HORIZON:,} days ahead. Choose an earlier day.")
    last = max(part, baseline.last_day) + days
    outcomes = []
    for name, changes in {UNCHANGED: (), **scenarios}.items():
        run = simulate(baseline, last, [*shared, *changes], part=part)
        if earlier := [each for each in run.events if each.day is not None and each.day < part]:
            first = min(earlier, key=lambda each: each.day or 0).day or 0
            raise InputError(
                f"'{earlier[0].change.text}' comes before the scenarios part, on "
                f"{baseline.date(part) or f'day {part}'}. To ask what would have been, add "
                f"--from {baseline.date(first) or int(first)}; for days after that, write @+DAYS."
            )
        outcomes.append(_outcome(name, run, part, end_below))
    cautions = _fit_cautions(baseline, outcomes[0]) if baseline.origin else []
    return Comparison(baseline, part, last, end_below, tuple(outcomes), tuple(cautions))


def _fit_cautions(baseline: Baseline, unchanged: Outcome) -> list[str]:
    assert baseline.origin is not None
    origin, cases = baseline.origin, unchanged.curves["cases"]
    said = [
        "These are the best fit's futures, without intervals: compare them, but quote none as a forecast."
    ]
    modelled = cases[min(baseline.last_day, len(cases) - 1)]
    if origin.target == "deaths":
        said.append("Cases are those inferred from deaths, which are more than the reported ones.")
    elif origin.target != "active" and abs(modelled - origin.total) > SAME_SCALE * origin.total:
        # A fit to active cases has a warning of its own for this.
        said.append(
            f"The model counts {modelled:,.0f} cases by {baseline.date(baseline.last_day)}, where "
            f"{origin.total:,.0f} were reported. Its totals are on that other scale."
        )
    return [*said, *origin.warnings]


def _outcome(name: str, run: Simulation, part: int, end_below: float) -> Outcome:
    counts, warnings = run.counts, run.warnings()
    curves = run.counts_by_row(run.per_day)
    if run.escape is not None:
        warnings.append(f"The map escapes to infinity on day {run.escape}. Choose milder parameters.")
        return Outcome(name, run.events, curves, tuple(warnings))
    if counts["cases"][-1] > (1 + 1e-9) * (run.baseline.population or np.inf):
        warnings.append(
            f"Its total exceeds the population, which {run.baseline.model.name} takes as no limit."
        )
    return Outcome(
        name,
        run.events,
        curves,
        tuple(warnings),
        peak=_peak(run, "daily", part),
        peak_active=_peak(run, "active", part) if "active" in counts else None,
        total=float(counts["cases"][-1]),
        deaths=float(counts["deaths"][-1]) if "deaths" in counts else None,
        end=_end(curves, end_below),
    )


def _peak(run: Simulation, count: str, part: int) -> Peak:
    values = run.counts[count][part * run.per_day :]
    # The first of a level stretch, whatever the rounding.
    row = int((values >= values.max() - 1e-9 * abs(values.max())).argmax())
    return Peak(float(values[row]), part + row / run.per_day)


def _end(curves: Mapping[str, Floats], level: float) -> int | None:
    """The day from which new cases stay below the level, unless they are on their way back up."""
    daily = curves["daily"]
    rising = daily[-1] > daily[-2] + ROUNDING * abs(curves["cases"][-1])
    if daily[-1] >= level or rising:
        return None
    above = np.flatnonzero(daily >= level)
    return int(above[-1]) + 1 if len(above) else 0

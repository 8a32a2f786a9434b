"""The parameter-recovery study: take a fit as the truth, report it with noise many times, and refit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.errors import CalibError, InputError
from calib.fitting import Estimate, Fit, fit_model
from calib.models import get_model
from calib.parallel import TaskFailure, run_tasks
from calib.preprocess import prepare
from calib.runs.synthetic import Reporting, as_series
from calib.series import Series
from calib.settings import Settings

SCHEMA = 1


@dataclass(frozen=True, eq=False)
class Truth:
    model: str
    start: date
    population: int | None
    total: Floats  # people, by day
    active: Floats | None  # if that is the target
    from_deaths: bool
    constants: Mapping[str, float]
    steps: Mapping[str, list[tuple[int, float]]]  # each step's first day and value


class Trial(NamedTuple):
    """One parameter of one outbreak."""

    name: str
    truth: float
    estimate: Estimate
    is_day: bool = False


def recover(
    name: str,
    like: Series,
    settings: Settings,
    given: Mapping[str, float | str],
    reporting: Reporting,
    outbreaks: int,
    workers: int | None = None,
) -> dict[str, Any]:
    """The truth is the model's fit to `like`, with the `given` values held. The refits do not know those."""
    model = get_model(name)
    first = replace(settings, fix={**settings.fix, **given}, quick=True)
    first = replace(first, free=tuple(each for each in first.free if each not in given))
    try:
        fit = fit_model(model, prepare(like, first), first)
    except InputError as error:
        raise InputError(f"{model.name} cannot be studied on {like.place.name}. {error}") from None
    truth = truth_of(fit, like.place.population)
    # What was held in the true run is known to the refits, or they would fit another model.
    unknown = {each.name for each in model.parameters if each.free} | {*settings.free, *settings.stepped}
    known = {key: value for key, value in given.items() if model.parameter(key).name not in unknown}
    refit = replace(settings, fix={**settings.fix, **known}, start=fit.start, end=fit.end, as_of=None, wave=1)
    task = partial(run_trial, truth, refit, reporting)
    results = dict(
        run_tasks(task, range(outbreaks), workers=workers, label="Refitting", warm_up=partial(task, 0))
    )
    trials = [result for _, result in sorted(results.items()) if not isinstance(result, TaskFailure)]
    if not trials:
        raise CalibError(f"No refit succeeded: {results[0]}")
    return {
        "schema": SCHEMA,
        "model": model.name,
        "like": like.place.name,
        "days": len(truth.total),
        "noise": {"shape": reporting.shape, "weekday": reporting.weekday},
        "outbreaks": len(trials),
        "failed": outbreaks - len(trials),
        **tally([each for trial in trials for each in trial]),
    }


def truth_of(fit: Fit, population: int | None) -> Truth:
    model = fit.model
    states, people = model.run(fit.theta, history=fit.history), (population or 1) if model.fractions else 1
    return Truth(
        model=model.name,
        start=fit.start,
        population=population,
        total=people * states[str(model.total)],
        active=people * states[str(model.active)] if fit.target == "active" else None,
        from_deaths=fit.target == "deaths",
        constants={name: float(row[0]) for name, row in zip(model.names, fit.theta, strict=True)},
        steps={
            name: [((step.start - fit.start).days, step.estimate.value) for step in steps]
            for name, steps in fit.steps.items()
        },
    )


def run_trial(truth: Truth, settings: Settings, reporting: Reporting, number: int) -> list[Trial]:
    series = _reported(truth, settings, reporting, np.random.default_rng([settings.seed, number]))
    settings = replace(settings, seed=settings.seed + number)
    return list(_compare(truth, fit_model(get_model(truth.model), prepare(series, settings), settings)))


def _reported(truth: Truth, settings: Settings, reporting: Reporting, rng: np.random.Generator) -> Series:
    weekday = int(rng.integers(7))  # an outbreak may start on any
    if truth.from_deaths:
        deaths = reporting.totals(truth.total / settings.death_multiplier, rng, weekday)
        deaths = np.concatenate(
            [np.linspace(0, deaths[0], settings.death_shift, endpoint=False).round(), deaths]
        )
        # Reported cases play no part in such a fit. They only have to be there, and fewer than the people.
        series = as_series(deaths, truth.population, deaths)
    else:
        series = as_series(reporting.totals(truth.total, rng, weekday), truth.population)
    if truth.active is not None:
        removed = np.interp(truth.total - truth.active, np.append(0, truth.total), np.append(0, series.cases))
        series = replace(series, recovered=removed.round())
    return replace(series, start=truth.start)


def _compare(truth: Truth, fit: Fit) -> Iterator[Trial]:
    for name, value in truth.constants.items():
        if name not in truth.steps and not fit.parameters[name].fixed:
            yield Trial(name, value, fit.parameters[name])
    for name, steps in truth.steps.items():
        found, ends = fit.steps[name], [*(day for day, _ in steps[1:]), len(truth.total)]
        for number, ((day, value), end) in enumerate(zip(steps, ends, strict=True)):
            # The refit may have another number of steps: take the one that holds in the true step's middle.
            middle = fit.start + timedelta(days=(day + end) // 2)
            step = [each for each in found if each.start <= middle][-1]
            label = f"{name}_{number + 1}" if len(steps) > 1 else name
            yield Trial(label, value, step.estimate)
            if number and step.earliest and step.latest and len(found) == len(steps):
                days = [float((each - fit.start).days) for each in (step.start, step.earliest, step.latest)]
                yield Trial(f"{label} from day", day, Estimate(days[0], days[1], days[2], True), is_day=True)


def tally(trials: list[Trial]) -> dict[str, Any]:
    """Change days are left out of the overall coverage: whole days cannot be held to exactly 90%."""
    by_name = defaultdict(list)
    for trial in trials:
        by_name[trial.name].append(trial)
    identified = [trial for trial in trials if trial.estimate.identified and not trial.is_day]
    return {
        "coverage": _coverage(identified),
        "intervals": len(identified),
        "parameters": {name: _summary(own) for name, own in by_name.items()},
    }


def _summary(trials: list[Trial]) -> dict[str, Any]:
    identified = [trial for trial in trials if trial.estimate.identified]
    return {
        "truth": trials[0].truth,
        "bias": float(np.median([trial.estimate.value - trial.truth for trial in trials])),
        "trials": len(trials),
        "identified": len(identified) / len(trials),
        "coverage": _coverage(identified),
        "range_coverage": _coverage([trial for trial in trials if not trial.estimate.identified]),
    }


def _coverage(trials: list[Trial]) -> float | None:
    held = [
        each.estimate.low - slack <= each.truth <= each.estimate.high + slack
        for each in trials
        if each.estimate.low is not None and each.estimate.high is not None
        for slack in [1e-9 * abs(each.truth)]
    ]
    return float(np.mean(held)) if held else None

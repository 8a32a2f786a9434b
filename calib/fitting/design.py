"""From a model, the data and the settings to the problem that the search solves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from calib.arrays import Floats
from calib.errors import InputError
from calib.fitting import observations as observing
from calib.fitting.choices import Choices, choose_parameters, choose_target, given_values, held_steps
from calib.fitting.losses import CODES
from calib.fitting.observations import Observations, Reports
from calib.fitting.problem import Problem
from calib.fitting.window import Window
from calib.models import Model, Outline
from calib.models.calling import kernel_address, tangent_address
from calib.models.parameters import FINAL_SIZE
from calib.preprocess import Prepared, average7, daily
from calib.settings import Settings

FEWEST_OBSERVATIONS = 6
SIZE = FINAL_SIZE.name


@dataclass(frozen=True, eq=False)
class Design:
    model: Model
    window: Window
    target: str
    loss: str
    cases: Reports
    observations: Observations
    outline: Outline
    choices: Choices
    problem: Problem
    steps: int | Literal["auto"]
    breaks: tuple[int, ...]  # the given change days, if any
    held: Mapping[int, float]  # the entries of single steps that --fix sets, on the search scale
    size_is_held: bool  # Nmax is the wave's observed size

    @property
    def counts_cases(self) -> bool:
        return self.target in ("cases", "cumulative")

    @property
    def is_scaled(self) -> bool:
        """Whether the curve is shown as N/Nmax."""
        return self.target == "cumulative" and SIZE in self.model.names

    @property
    def people(self) -> float:
        """People for each unit of the model's states."""
        return float(self.outline.population or 1) if self.model.fractions else 1.0

    def counted(self, values: Floats) -> Floats:
        """Observations as the loss sees them: the negative binomial needs whole reports, as raw counts."""
        return _counted(values, self.observations, self.loss)


def make_design(
    model: Model, prepared: Prepared, settings: Settings, window: Window, cases: Reports
) -> Design:
    """Raises InputError, with the reason, if the data does not allow the model."""
    target, loss = choose_target(model, settings)
    place = prepared.counts.place
    if model.fractions and not place.population:
        raise InputError(f"It needs the population of {place.name}. Give it with --population.")
    given = given_values(model, settings)
    observations = _observe(model, given, target, loss, prepared, settings, window, cases)
    memory = math.ceil(given[model.memory]) if model.memory else 0
    usable = int(np.count_nonzero(observations.days >= memory))
    if usable < FEWEST_OBSERVATIONS:
        raise InputError(
            f"Too little data: {usable} usable values of {observations.meaning.split('.')[0]} from "
            f"{window.start} to {window.end}, and a fit needs {FEWEST_OBSERVATIONS}. Use later data, or an "
            "earlier --start."
        )
    if not (observations.reports.counts > 0).any() or not observations.values.max() > 0:
        raise InputError(
            f"There are no new cases to fit from {window.start} to {window.end}. Choose another --start or "
            "--end."
        )
    outline = _outline(prepared, settings, window, observations, target)
    choices = choose_parameters(model, outline, settings)
    problem = _problem(model, window, observations, outline, choices, target, loss, memory, settings)
    steps, breaks = _steps(model, choices, settings, window, problem)
    held = {
        len(choices.constants) + step * len(choices.stepped) + choices.stepped.index(name): value
        for (name, step), value in held_steps(model, settings).items()
    }
    size_is_held = outline.size is not None and choices.values.get(SIZE) is outline.size
    return Design(
        model, window, target, loss, cases, observations, outline, choices, problem, steps, breaks, held,
        size_is_held,
    )  # fmt: skip


def _observe(
    model: Model,
    given: dict[str, float],
    target: str,
    loss: str,
    prepared: Prepared,
    settings: Settings,
    window: Window,
    cases: Reports,
) -> Observations:
    if target == "active":
        return observing.active(prepared, window, cases, given[model.removal] if model.removal else 0.2)
    reports, what = cases, "cases"
    if target == "deaths":
        reports = observing.death_reports(prepared, window, settings)
        how = f"×{settings.death_multiplier:g}, {settings.death_shift} days earlier"
        what = f"cases inferred from deaths ({how})"
    if loss == "negbin":
        return observing.each_report(reports, what)
    if target == "cases":
        return observing.weekly_means(reports, what)
    earlier = window.base if target == "cumulative" and not model.fractions else 0.0
    return observing.running_totals(reports, what, earlier)


def _outline(
    prepared: Prepared, settings: Settings, window: Window, seen: Observations, target: str
) -> Outline:
    counts, reports = prepared.counts, seen.reports
    totals = reports.people * reports.totals - (0.0 if target == "deaths" else window.base)
    opening = min(4, len(totals) - 1)
    last = window.first + window.days - 1
    ratio = None if counts.deaths is None else float(counts.deaths[last] / max(counts.cases[last], 1))
    return Outline(
        start=window.start,
        days=window.days,
        population=counts.place.population,
        first_total=float(reports.people * reports.totals[0]),
        last_total=float(totals.max()),
        first_daily=float(totals[opening] - totals[0]) / opening / 1.5,
        first_active=float(seen.values[0]) if target == "active" else None,
        size=float(totals[-1]) if window.ends_wave and len(totals) == window.days else None,
        death_ratio=None if ratio is None else min(max(ratio, 0.0), 1.0),
        vaccinated=None if counts.vaccinated is None else counts.vaccinated[window.cut],
        found_at_peak=_found_at_peak(prepared, settings),
    )


def _found_at_peak(prepared: Prepared, settings: Settings) -> float | None:
    counts, peak = prepared.counts, prepared.wave(settings.wave).peak
    if counts.deaths is None or peak is None or counts.index(peak) + settings.death_shift >= len(counts):
        return None
    day = counts.index(peak)
    inferred = settings.death_multiplier * average7(daily(counts.deaths))[day + settings.death_shift]
    return float(average7(daily(counts.cases))[day] / inferred) if inferred > 0 else None


def _counted(values: Floats, seen: Observations, loss: str) -> Floats:
    return values * seen.reports.lengths / seen.reports.people if loss == "negbin" else values


def observed_as(seen: Observations, loss: str, people: float) -> dict[str, Any]:
    """The fields of a problem that follow from its observations and its loss."""
    factors = _counted(seen.factors, seen, loss) * people
    tuning = np.full(len(factors), 1 / seen.values.max() if loss == "squares" else 1.0)
    if loss == "negbin":
        factors, tuning = factors * seen.reports.noise.weekday, seen.reports.noise.shape
    return {
        "spans": np.ascontiguousarray(seen.spans, dtype=np.int64),
        "data": np.array([_counted(seen.values, seen, loss), factors, tuning]),
        "loss": CODES[loss],
        "penalty": math.sqrt(len(factors)) * (3.0 if loss == "squares" else 300.0),
    }


def _problem(
    model: Model,
    window: Window,
    seen: Observations,
    outline: Outline,
    choices: Choices,
    target: str,
    loss: str,
    memory: int,
    settings: Settings,
) -> Problem:
    history = seen.reports.people * seen.reports.totals[: memory + 1] - seen.offset
    sensitivity, position = model.sensitivity, model.names.index
    return Problem(
        kernel=kernel_address(model),
        tangent=tangent_address(model),
        rate=position(sensitivity.rate) if sensitivity else -1,
        initial=position(sensitivity.initial) if sensitivity else -1,
        theta=model.schedule(choices.values, window.days),
        history=history if memory else np.empty(0),
        states=len(model.states),
        state=model.states.index(str(model.active if target == "active" else model.total)),
        **observed_as(seen, loss, (outline.population or 1) if model.fractions else 1),
        free=np.array([position(name) for name in choices.free], dtype=np.int64),
        constants=len(choices.constants),
        limits=choices.limits(model),
        min_step=settings.min_step_days,
        first_break=memory + settings.min_step_days,
        last_break=int(seen.days[-1]) + 1 - max(settings.min_step_days, 2),
    )


def _steps(
    model: Model, choices: Choices, settings: Settings, window: Window, problem: Problem
) -> tuple[int | Literal["auto"], tuple[int, ...]]:
    observed = problem.data.shape[1]
    if observed <= len(choices.free):
        raise InputError(
            f"Too little data: {observed} values for {len(choices.free)} parameters. Hold some with --fix."
        )
    if not choices.stepped:
        return 1, ()
    if settings.breaks:
        days = tuple((day - window.start).days for day in settings.breaks)
        first, last = problem.first_break, problem.last_break
        if days[0] < first or days[-1] > last or (np.diff(days) < problem.min_step).any():
            raise InputError(
                f"--breaks must lie from {window.date(first)} to {window.date(last)}, at least "
                f"{problem.min_step} days apart. Move them, or lower --min-step-days."
            )
        return len(days) + 1, days
    steps = settings.steps or ("auto" if model.auto_steps or settings.stepped else 1)
    if steps != "auto" and steps > most_steps(problem):
        raise InputError(
            f"The {observed} values from {window.start} to {window.end} have room for {most_steps(problem)} "
            f"steps of {problem.min_step} days or more, not {steps}. Lower --steps or --min-step-days."
        )
    return steps, ()


def most_steps(problem: Problem) -> int:
    by_days = (problem.last_break - problem.first_break) // problem.min_step + 2
    by_data = (problem.data.shape[1] - problem.constants) // (len(problem.free) - problem.constants + 1)
    return max(min(by_days, by_data), 1)

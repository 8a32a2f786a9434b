"""A solution's numbers by name, with their intervals: parameters, steps and derived quantities."""

import math
from dataclasses import replace

import numpy as np

from calib.fitting.entries import Entry, named_entries
from calib.fitting.results import Estimate, Step
from calib.fitting.search import Solution
from calib.fitting.uncertainty import Runs, Uncertainty
from calib.models import Parameter

SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def parameters_of(solution: Solution, sure: Uncertainty | None) -> dict[str, Estimate]:
    """In the order of the model's table, held ones included."""
    choices, entries = solution.design.choices, named_entries(solution.design, solution.x)
    estimates: dict[str, Estimate] = {}
    for parameter in solution.design.model.parameters:
        if parameter.name in choices.free:
            own = (entry for entry in entries if entry.parameter is parameter)
            estimates |= {entry.name: _fitted(entry, solution, sure) for entry in own}
            continue
        value = float(np.mean(choices.values[parameter.name]))
        word = str(parameter.show(value)) if parameter.choices else choices.words.get(parameter.name)
        estimates[parameter.name] = replace(_described(parameter, value), fixed=True, word=word)
    return estimates


def _described(parameter: Parameter, value: float) -> Estimate:
    return Estimate(value, meaning=parameter.meaning, unit=parameter.unit, symbol=parameter.symbol)


def _fitted(entry: Entry, solution: Solution, sure: Uncertainty | None) -> Estimate:
    estimate = _described(entry.parameter, float(entry.natural(solution.x[entry.position])))
    if estimate.symbol and entry.name != entry.parameter.name and entry.step is not None:
        comma = "," if estimate.symbol[-1].isdigit() else ""
        estimate = replace(estimate, symbol=f"{estimate.symbol}{comma}{entry.step + 1}".translate(SUBSCRIPTS))
    if entry.position in solution.design.held:
        return replace(estimate, fixed=True)
    if sure is None:
        return estimate
    profile = sure.walks[entry.name]
    low, high = map(float, profile.interval)
    return replace(estimate, low=low, high=high, identified=profile.identified, limited=profile.limited)


def steps_of(
    solution: Solution, parameters: dict[str, Estimate], sure: Uncertainty | None
) -> dict[str, tuple[Step, ...]]:
    design, days = solution.design, solution.change_days
    steps: dict[str, tuple[Step, ...]] = dict.fromkeys(design.choices.stepped, ())
    for entry in named_entries(design, solution.x):
        if entry.step is None:
            continue
        day = days[entry.step - 1] if entry.step else 0
        step = Step(design.window.date(day), parameters[entry.name])
        if entry.step and sure is not None and sure.days:
            earliest, latest = map(design.window.date, sure.of_change_day(entry.step - 1))
            step = replace(step, earliest=earliest, latest=latest)
        steps[entry.parameter.name] += (step,)
    return steps


def derived_of(solution: Solution, best: Runs, sure: Uncertainty | None) -> dict[str, Estimate]:
    estimates = {}
    for quantity in solution.design.model.quantities:
        day = 0 if quantity.at == "start" else -1
        if quantity.at == "daily" or not math.isfinite(value := float(best.derived[quantity.name][0, day])):
            continue
        estimate = Estimate(value, meaning=quantity.meaning, symbol=quantity.symbol)
        if sure is not None:
            low, high, identified = sure.of_derived(quantity.name, day)
            if math.isclose(low, high, rel_tol=1e-9) and value:
                estimate = replace(estimate, fixed=True)  # it follows from held parameters alone
            else:
                ends = [end if math.isfinite(end) else None for end in (low, high)]
                estimate = replace(estimate, low=ends[0], high=ends[1], identified=identified)
        estimates[quantity.name] = estimate
    return estimates

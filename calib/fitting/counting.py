"""The number of steps: start with too many, then take out and put in until each one pays its price."""

import math

import numpy as np

from calib.arrays import Floats
from calib.fitting.descent import ROUGH, descend
from calib.fitting.design import Design, most_steps, observed_as
from calib.fitting.edits import FEW_STEPS
from calib.fitting.losses import LOG, LOG_FLOOR, NEGBIN
from calib.fitting.moves import TRIAL_ITERATIONS, insert, relocate, remove, scan, settle
from calib.fitting.noise import loss_unit
from calib.fitting.observations import each_report
from calib.fitting.problem import TUNING, Problem, count_steps, run_at, with_data
from calib.fitting.proposals import penalised_days
from calib.fitting.starts import Optimum, values_of
from calib.fitting.steps import StepSearch

MOST_SWEEPS, PRICINGS = 12, 2
LEAST_ACTIVE_UNIT = 0.07**2  # active cases are so smooth that without a floor every wiggle would buy a step


def choose_count(design: Design, search: StepSearch, thorough: bool) -> list[Optimum]:
    """The best fits with the chosen number of steps. Without `thorough`, only the fit that chose it."""
    problem = design.problem
    if most_steps(problem) < 2:
        return search.plain
    x = _pruned(_judge(design, search)).x.copy()
    if (count := count_steps(problem, x)) == 1:
        return search.plain
    descend(problem, x, np.arange(len(x)), TRIAL_ITERATIONS, ROUGH)
    chosen = [Optimum(*settle(problem, x))]
    if thorough and count <= FEW_STEPS:
        chosen += search.with_count(count)
    return sorted(chosen[:2], key=lambda each: each.cost) + chosen[2:]


def _judge(design: Design, search: StepSearch) -> StepSearch:
    """The search under a loss whose noise is even, so that one price suits a peak and a trough alike.

    That is the deviance of the raw reports or, for active cases, the log loss.
    """
    problem, seen = design.problem, design.observations
    if problem.loss == (LOG if seen.is_active else NEGBIN):
        return search
    if seen.is_active:
        size = np.maximum(seen.values, 0) + LOG_FLOOR
        problem = with_data(problem, TUNING, np.sqrt(size / (size + 10)))._replace(loss=LOG)
    else:
        seen = each_report(seen.reports, "reports")
        problem = problem._replace(**observed_as(seen, "negbin", design.people))
    x = search.plain[0].x.copy()
    cost = descend(problem, x, values_of(problem, x), 2 * TRIAL_ITERATIONS, ROUGH)[0]
    return StepSearch(problem, seen, [Optimum(cost, x)], search.guess)


def _pruned(search: StepSearch) -> Optimum:
    problem, most = search.problem, most_steps(search.problem)
    bends = np.diff(search.logs, 2) * search.weights[1:-1]
    price = math.log(len(search.logs)) * max(float(np.mean(bends**2)) / 6, 1e-12)
    curve = (search.days, search.logs, search.weights**2, problem.min_step)
    while len(days := penalised_days(*curve, price)) >= most:
        price *= 2
    found = search.from_days(days)
    for sweep in range(MOST_SWEEPS):
        before = len(found.x)
        # Fewer steps leave larger misses, which raise the price: left to go on, that ends at one step.
        price = _price(problem, found.x) if sweep < PRICINGS else price
        found = _sweep(problem, found, price, most)
        if len(found.x) == before:
            found = _sweep(problem, Optimum(*relocate(problem, found.x, found.cost, 1)), price, most)
            if len(found.x) == before:
                break
    pays = found.cost + price * (count_steps(problem, found.x) - 1) < search.plain[0].cost
    return found if pays else search.plain[0]


def _price(problem: Problem, x: Floats) -> float:
    """What a step must gain: Schwarz's criterion, with a change day counting as two parameters."""
    residuals = run_at(problem, x)[1].residuals[:-1]
    unit = max(loss_unit(residuals, len(x)), 1.0 if problem.loss == NEGBIN else LEAST_ACTIVE_UNIT)
    return (len(problem.free) - problem.constants + 2) * math.log(len(residuals)) * unit


def _sweep(problem: Problem, found: Optimum, price: float, most: int) -> Optimum:
    cost, x = found
    while (steps := count_steps(problem, x)) > 1:
        losses = [remove(problem, x, step)[0] - cost for step in range(steps - 1)]
        # Cheapest first among neighbours: two change days may each be needless only beside the other.
        weakest = [
            step
            for step, loss in enumerate(losses)
            if loss < price and loss == min(losses[max(step - 2, 0) : step + 3])
        ]
        for step in reversed(weakest):
            if (shorter := Optimum(*remove(problem, x, step))).cost < cost + price:
                cost, x = shorter
        if count_steps(problem, x) == steps:
            break
    for step in reversed(range(count_steps(problem, x))):
        day, promised = scan(problem, x, step)
        if promised > price / 4 and count_steps(problem, x) < most:
            longer = Optimum(*insert(problem, x, step, day))
            cost, x = longer if longer.cost < cost - price else (cost, x)
    return Optimum(cost, x)

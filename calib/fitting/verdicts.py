"""What to distrust in a fit, by name, each with what to do about it."""

from collections.abc import Iterable, Iterator

import numpy as np

from calib.fitting.driver import Finish
from calib.fitting.entries import fitted_entries
from calib.fitting.misses import Misses
from calib.fitting.noise import loss_unit
from calib.fitting.problem import run_at
from calib.fitting.results import Verdict
from calib.fitting.search import Solution
from calib.fitting.uncertainty import Uncertainty

VALUES_A_NUMBER, FEWEST_DAYS, FEWEST_COUNTS = 4, 21, 50
CONTRADICTING_RATIO = 1.5
VISIBLE_FAULT = 1e-6
MOST_NAMED = 6


def judge(finish: Finish, misses: Misses, sure: Uncertainty | None) -> tuple[Verdict, ...]:
    solution = finish.solution
    return (
        *_too_little_data(solution),
        *_not_converged(finish, sure),
        *_invalid_curve(solution),
        *_cumulative_contradiction(solution),
        *_not_identified(sure),
        *_at_bound(solution),
        *_step_at_bound(solution),
        *_several_optima(solution),
        *_residual_structure(solution, misses),
    )


def no_better_than(curve: str) -> Verdict:
    return Verdict(
        "no-better-than-growth-curve",
        f"It explains the daily cases no better than the {curve} growth curve, so the data does not speak "
        "for its mechanism. Do not read its parameters as evidence for it; prefer a model that ranks "
        "higher.",
    )


def _too_little_data(solution: Solution) -> Iterator[Verdict]:
    reports, numbers = solution.design.observations.reports, len(solution.movable)
    values, days, counted = len(reports.counts), int(reports.lengths.sum()), reports.counts.sum()
    if values < VALUES_A_NUMBER * numbers or days < FEWEST_DAYS or counted < FEWEST_COUNTS:
        what = "deaths" if solution.design.target == "deaths" else "cases"
        yield Verdict(
            "too-little-data",
            f"{values} reports over {days} days, with {counted:,.0f} {what}, are too little for {numbers} "
            "fitted numbers. Wait for more data, widen the window, or hold some parameters with --fix.",
        )


def _not_converged(finish: Finish, sure: Uncertainty | None) -> Iterator[Verdict]:
    if not finish.converged or (sure is not None and sure.found_better()):
        yield Verdict(
            "not-converged",
            "The search stopped while the fit could still be improved. Raise --max-iterations or --starts, "
            "or hold a parameter with --fix.",
        )


def _invalid_curve(solution: Solution) -> Iterator[Verdict]:
    if solution.fault > VISIBLE_FAULT:
        yield Verdict(
            "invalid-curve",
            "Even the best curve breaks the model's own rules, as when a running total falls. Do not use "
            "this fit; free a held parameter, or choose another model.",
        )


def _cumulative_contradiction(solution: Solution) -> Iterator[Verdict]:
    design = solution.design
    first, last = design.cases.spans[0, 0], design.cases.spans[1, -1]
    reported, modelled = design.cases.counts.sum(), solution.total[last] - solution.total[first]
    if design.target == "deaths" or reported <= 0:
        return
    if not 1 / CONTRADICTING_RATIO < modelled / reported < CONTRADICTING_RATIO:
        remedy = "Do not quote its totals; try --target cumulative, or more steps."
        if design.target == "active":
            remedy = (
                "People stay active in the statistics for another time than the model's infectious period. "
                "Do not quote its totals or its R₀; fit --target cases instead."
            )
        yield Verdict(
            "cumulative-contradiction",
            f"The model's cumulative cases come to {modelled / reported:.2g} times the reported total "
            f"({modelled:,.0f} against {reported:,.0f}). {remedy}",
        )


def _not_identified(sure: Uncertainty | None) -> Iterator[Verdict]:
    if sure is not None and sure.open:
        yield Verdict(
            "not-identified",
            f"The data does not determine {_listed(walk.entry.name for walk in sure.open)}. Quote the "
            "range, never the value, or set what other studies know with --fix.",
        )


def _at_bound(solution: Solution) -> Iterator[Verdict]:
    stuck = [
        f"{entry.name} = {float(entry.natural(solution.x[entry.position])):.3g}"
        for entry in fitted_entries(solution.design, solution.x)
        if entry.at_limit(solution.x[entry.position])
    ]
    if stuck:
        yield Verdict(
            "at-bound",
            f"The fit ends at a bound of the search: {_listed(stuck)}. Read such a value as a limit, not as "
            "an estimate; hold it with --fix, or try another model or window.",
        )


def _step_at_bound(solution: Solution) -> Iterator[Verdict]:
    design, shortest = solution.design, solution.design.problem.min_step
    starts = np.append(0, solution.change_days)
    brief = [str(design.window.date(day)) for day in starts[:-1][np.diff(starts) <= shortest]]
    if brief and not design.breaks:
        yield Verdict(
            "at-bound",
            f"A step lasts only the shortest allowed {shortest} days, from {_listed(brief)}. Such a step "
            "often follows a jump in testing or reporting. Do not quote it, or an R₀ that rests on it, "
            "unless it stays with a larger --min-step-days.",
        )


def _several_optima(solution: Solution) -> Iterator[Verdict]:
    """Rivals that fit as well, with worse fits on the straight line in between."""
    problem, x = solution.design.problem, solution.x
    margin = max(loss_unit(solution.run.residuals, len(x)), 1e-12)
    entries, days = fitted_entries(solution.design, x), len(solution.change_days)
    for cost, other in solution.rivals:
        if cost > solution.cost + margin or run_at(problem, (x + other) / 2)[0] < cost + 2 * margin:
            continue
        moved = [
            entry.name
            for entry in entries
            if not np.isclose(entry.natural(x[entry.position]), entry.natural(other[entry.position]), 0.2, 0)
        ]
        if days and np.abs(x - other)[-days:].max() > 3:
            moved.append("the change days")
        if moved:
            yield Verdict(
                "several-optima",
                f"Other optima fit equally well and differ in {_listed(moved)}. Do not rely on this one; "
                f"settle it with {'--breaks or ' if days else ''}--fix.",
            )
            return


def _residual_structure(solution: Solution, misses: Misses) -> Iterator[Verdict]:
    if misses.evident:
        remedy = "try more --steps" if solution.design.model.stepped else "try a model with steps"
        yield Verdict(
            "residual-structure",
            "The residuals have structure: the fit stays above or below the data for long stretches, "
            f"typically by {misses.typical:.0%}. The model lacks something; {remedy}, or a shorter window.",
        )


def _listed(names: Iterable[str]) -> str:
    *most, last = listed = list(names)
    if len(listed) > MOST_NAMED:
        return f"{', '.join(listed[: MOST_NAMED - 1])} and {len(listed) - MOST_NAMED + 1} more"
    return f"{', '.join(most)} and {last}" if most else last

"""The search for change days, and for their number."""

import math

import numpy as np

from calib.arrays import Floats
from calib.fitting.descent import ROUGH, descend
from calib.fitting.design import most_steps
from calib.fitting.edits import FEW_STEPS, entries_of, spaced, span_of, split
from calib.fitting.losses import LOG, LOG_FLOOR, NEGBIN, SQUARES
from calib.fitting.moves import TRIAL_ITERATIONS, insert, insert_best, refit, relocate, remove, scan, settle
from calib.fitting.noise import loss_unit
from calib.fitting.observations import Observations
from calib.fitting.problem import TUNING, Problem, count_steps, run_at, with_data
from calib.fitting.proposals import penalised_days, proposed_days
from calib.fitting.starts import Optimum, best_first, guide_for, log_weights, values_of, with_breaks

PARENTS = 3  # fits with one step fewer that are cut further
TRIES = 2  # cuts that are tried for each change day taken out
POWERS = (1.0, 0.5, 0.0)  # of the loss's own weights, in the proposals: small counts get ever more say
MOST_SWEEPS, PRICINGS = 12, 2
LEAST_MISS, LEAST_ACTIVE_MISS = 0.001, 0.07  # relative; a smaller miss buys no step
CHUNK = 8  # steps that are first fitted together


class StepSearch:
    def __init__(self, problem: Problem, seen: Observations, plain: list[Optimum], guess: Floats) -> None:
        """`plain` are the best fits with one step, and `guess` the model's own first guess."""
        self.problem, self.plain, self.guess = problem, plain, guess
        self.seen = seen
        self.days, self.logs, self.weights = _log_curve(problem, seen)

    def with_count(self, steps: int) -> list[Optimum]:
        """The best fits with this many steps, best first.

        The search for one count is the start of the search for the next, so one more never fits worse.
        """
        proposals = [
            proposed_days(self.days, self.logs, self._tempered(power) ** 2, self.problem.min_step, steps)
            for power in POWERS
        ]
        pool, best = self.plain, self.plain[0]
        for count in range(2, steps + 1):
            offered = {tuple(each[count - 1]) for each in proposals if len(each) >= count}
            pool = self._next_pool(pool, count, [np.array(days) for days in sorted(offered)])
            settled = [
                Optimum(*settle(self.problem, x)) for cost, x in pool[:2] if cost < 1.02 * pool[0].cost
            ]
            if not settled or min(each.cost for each in settled) > best.cost:
                settled += self._cut_without_loss(best.x)
            best = min(settled, key=lambda each: each.cost)
        return [best, *pool[1:]]

    def _next_pool(self, parents: list[Optimum], count: int, offered: list[Floats]) -> list[Optimum]:
        problem, few = self.problem, count <= FEW_STEPS
        found = [self._from_days(days) for days in offered]
        found += [Optimum(*insert_best(problem, x, 0, count, 3)) for _, x in parents[: PARENTS if few else 1]]
        pool = best_first(found) or [
            self._from_days(np.linspace(problem.first_break, problem.last_break, count - 1))
        ]
        return best_first(
            pool + [Optimum(*relocate(problem, x, cost, TRIES)) for cost, x in pool[: 2 if few else 1]]
        )

    def _cut_without_loss(self, x: Floats) -> list[Optimum]:
        problem = self.problem
        spans = [span_of(problem, x, step) for step in range(count_steps(problem, x))]
        step = max(range(len(spans)), key=lambda step: spans[step][1] - spans[step][0])
        if spans[step][1] - spans[step][0] < 2 * problem.min_step:
            return []
        return [Optimum(*settle(problem, split(problem, x, step, sum(spans[step]) // 2)))]

    def _tempered(self, power: float) -> Floats:
        return (self.weights / self.weights.max()) ** power + 1e-4

    def _from_days(self, days: Floats) -> Optimum:
        """Fits the values for given change days from left to right, then lets the days move."""
        problem, steps = self.problem, len(days) + 1
        days = spaced(problem, days)
        x = with_breaks(problem, self.guess if problem.constants < 2 else self.plain[0].x, days)
        guide = guide_for(problem, 0.5)
        for first in range(0, steps, CHUNK):
            stop = int(days[first + CHUNK - 1]) if first + CHUNK < steps else problem.theta.shape[1]
            entries = entries_of(problem, x, first - 2, first + CHUNK - 1, False)
            descend(_until(guide, stop), x, entries, TRIAL_ITERATIONS, 100 * ROUGH)
        if steps <= FEW_STEPS:
            descend(problem, x, values_of(problem, x), 3, ROUGH)
        costs = [refit(problem, x, step) for step in (range(2, steps, 3) if steps > FEW_STEPS else [0])]
        return Optimum(costs[-1], x)

    def choose_count(self, thorough: bool) -> list[Optimum]:
        """The best fit once each step has to pay its price."""
        problem = self.problem
        if most_steps(problem) < 2:
            return self.plain
        if problem.loss == SQUARES and _shows_growth(self.seen):
            # The noise grows with the counts, so by squares no one price suits both a peak and a trough.
            on_logs = with_data(problem, TUNING, _count_weights(self.seen))._replace(loss=LOG)
            x = self.plain[0].x.copy()
            plain = Optimum(descend(on_logs, x, values_of(problem, x), 2 * TRIAL_ITERATIONS, ROUGH)[0], x)
            x = StepSearch(on_logs, self.seen, [plain], self.guess)._pruned().x
            descend(problem, x, np.arange(len(x)), TRIAL_ITERATIONS, ROUGH)
        else:
            x = self._pruned().x
        if (count := count_steps(problem, x)) == 1:
            return self.plain
        chosen = [Optimum(*settle(problem, x))]
        if thorough and count <= FEW_STEPS:
            chosen += self.with_count(count)
        return sorted(chosen[:2], key=lambda each: each.cost) + chosen[2:]

    def _pruned(self) -> Optimum:
        """Starts with too many steps, and takes out and puts in until each one pays."""
        problem, most = self.problem, most_steps(self.problem)
        bends = np.diff(self.logs, 2) * self.weights[1:-1]
        price = math.log(len(self.logs)) * max(float(np.mean(bends**2)) / 6, 1e-12)
        while (
            len(days := penalised_days(self.days, self.logs, self.weights**2, problem.min_step, price))
            >= most
        ):
            price *= 2
        found = self._from_days(days)
        for sweep in range(MOST_SWEEPS):
            before = len(found.x)
            # Fewer steps leave larger misses, which raise the price: left to go on, that ends at one step.
            price = self._price(found.x) if sweep < PRICINGS else price
            found = self._sweep(found, price, most)
            if len(found.x) == before:
                found = Optimum(*relocate(problem, found.x, found.cost, 1))
                found = self._sweep(found, price, most)
                if len(found.x) == before:
                    break
        pays = found.cost + price * (count_steps(problem, found.x) - 1) < self.plain[0].cost
        return found if pays else self.plain[0]

    def _price(self, x: Floats) -> float:
        """What a step must gain: Schwarz's criterion, with a change day counting as two parameters."""
        problem = self.problem
        residuals = run_at(problem, x)[1].residuals[:-1]
        least = LEAST_ACTIVE_MISS if self.seen.is_active else LEAST_MISS
        floor = 1.0 if problem.loss == NEGBIN else least**2 * float(np.mean(log_weights(problem) ** 2))
        parameters = len(problem.free) - problem.constants + 2
        return parameters * math.log(len(residuals)) * max(loss_unit(residuals, len(x)), floor)

    def _sweep(self, found: Optimum, price: float, most: int) -> Optimum:
        problem = self.problem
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


def _shows_growth(seen: Observations) -> bool:
    """Whether the observations rise and fall with the outbreak, as running totals do not."""
    return bool(seen.spans[0, 0] >= 0 or seen.is_active)


def _count_weights(seen: Observations) -> Floats:
    """On a log scale: equal, except for counts so small that chance sways them."""
    size = np.maximum(seen.values, 0) + LOG_FLOOR
    return np.sqrt(size / (size + 10))


def _log_curve(problem: Problem, seen: Observations) -> tuple[Floats, Floats, Floats]:
    """The days, logarithms and weights of a curve whose slope changes with the steps."""
    if _shows_growth(seen):
        days = seen.spans.mean(axis=0) if seen.spans[0, 0] >= 0 else seen.days.astype(float)
        return days, np.log(np.maximum(seen.values, 0) + LOG_FLOOR), log_weights(problem)
    reports = seen.reports
    counts = np.maximum(reports.counts, 0) + LOG_FLOOR
    logs = np.log(counts / reports.lengths / reports.noise.weekday)
    return reports.spans.mean(axis=0), logs, (1 / counts + 1 / reports.noise.shape) ** -0.5


def _until(problem: Problem, day: int) -> Problem:
    seen = problem.spans[1] <= day
    if seen.all():
        return problem
    spans, data, theta = problem.spans[:, seen], problem.data[:, seen], problem.theta[:, : day + 1]
    return problem._replace(spans=spans.copy("C"), data=data.copy("C"), theta=theta.copy("C"))

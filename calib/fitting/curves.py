"""A solution's curves, with their bands: what was fitted, daily cases, and quantities by day."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.bootstrap import percentiles
from calib.fitting.design import SIZE
from calib.fitting.observations import differences
from calib.fitting.results import Curve
from calib.fitting.search import Solution
from calib.fitting.uncertainty import Runs, Uncertainty
from calib.preprocess import Prepared, active_cases, average7


@dataclass(frozen=True, eq=False)
class Curves:
    solution: Solution
    best: Runs
    sure: Uncertainty | None

    def fitted(self) -> Curve:
        design = self.solution.design
        seen, state = design.observations, design.model.states[design.problem.state]
        size, unit = 1.0, "people" if seen.spans[0, 0] < 0 else "people/day"
        if design.is_scaled:
            size, unit = self.best.values[SIZE][0, 0], "N/Nmax"
        return self._curve(
            lambda runs: seen.of(runs.states[state]) * (design.people / size),
            seen.days,
            seen.values / size,
            seen.meaning,
            unit,
        )

    def daily(self) -> Curve:
        design = self.solution.design
        cases, scale = design.cases, case_scale(self.solution)
        factors = scale * design.people / cases.lengths
        meaning = "daily cases" if scale == 1 else f"daily cases; the model's are multiplied by {scale:.3g}"
        return self._curve(
            lambda runs: factors * differences(runs.states[str(design.model.total)], cases.spans),
            cases.spans[1],
            cases.counts / cases.lengths,
            meaning,
            "people/day",
        )

    def tracks(self, prepared: Prepared) -> dict[str, Curve]:
        design = self.solution.design
        model, days = design.model, np.arange(design.window.days)
        tracks = {}
        for name in design.choices.stepped:
            own = self._own_rates(prepared) if name == model.stepped else None
            parameter = model.parameter(name)
            tracks[name] = self._curve(_pick("values", name), days, own, parameter.meaning, parameter.unit)
        for quantity in model.quantities:
            if quantity.at == "daily":
                tracks[quantity.name] = self._curve(
                    _pick("derived", quantity.name), days, None, quantity.meaning
                )
        counts, cut = prepared.counts, design.window.cut
        if model.dead and counts.deaths is not None:
            states = self.best.states
            modelled = states[model.dead][0] / np.maximum(states[str(model.total)][0], 1e-300)
            observed = np.where(counts.cases[cut] > 0, counts.deaths[cut] / counts.cases[cut].clip(1), np.nan)
            meaning = "deaths so far over cases so far"
            tracks["death_ratio"] = Curve(design.window.dates(days), modelled, observed, meaning=meaning)
        return tracks

    def _own_rates(self, prepared: Prepared) -> Floats | None:
        design = self.solution.design
        model, window = design.model, design.window
        if model.daily_rate is None or model.removal is None or design.target == "deaths":
            return None
        values = {name: by_day[0] for name, by_day in self.best.values.items()}
        removal = float(values[model.removal][0])
        # Reported active cases outlast the model's infectious period, so they suit only a fit to them.
        found = active_cases(prepared, removal, window.end, derive=design.target != "active")
        active, known = np.full(window.days, np.nan), average7(found.values)[window.cut]
        active[: len(known)] = known
        return model.daily_rate(
            values, active / design.people, prepared.counts.cases[window.cut] / design.people
        )

    def _curve(
        self, of: Callable[[Runs], Floats], days: Ints, observed: Floats | None, meaning: str, unit: str = ""
    ) -> Curve:
        fitted, low, high = _finite(of(self.best)[0]), None, None
        if self.sure is not None:
            low, high = percentiles(of(self.sure.runs))
            low, high = _finite(np.minimum(low, fitted)), _finite(np.maximum(high, fitted))
        return Curve(self.solution.design.window.dates(days), fitted, observed, low, high, meaning, unit)


def _pick(group: str, name: str) -> Callable[[Runs], Floats]:
    return lambda runs: getattr(runs, group)[name]


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def case_scale(solution: Solution) -> float:
    """The factor that best takes the model's cases to the reported ones; 1 if it was fitted to those."""
    design = solution.design
    if design.counts_cases:
        return 1.0
    cases = design.cases
    modelled = np.maximum(differences(solution.total, cases.spans), 1e-9) * cases.noise.weekday
    scale = 0.0
    for _ in range(8):  # to the maximum of the negative-binomial likelihood
        weights = 1 / (1 + scale * modelled / cases.noise.shape)
        scale = float(weights @ cases.counts.clip(0) / (weights @ modelled))
    return scale

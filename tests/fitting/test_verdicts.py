from dataclasses import replace

import numpy as np
import pytest

from calib.runs.synthetic import Reporting, as_series
from tests.fitting.outbreaks import POPULATION, day, fit, fit_all, stepped, true_totals

NOISY = stepped([0.5, 0.12, 0.3], [35, 30, 30], np.random.default_rng(1)).series
ONE_WAVE = stepped([0.5, 0.12], [35, 50], np.random.default_rng(1)).series
LONG_TAIL = stepped([0.8, 0.16], [15, 80], np.random.default_rng(1)).series


def verdicts(result):
    return {verdict.name: verdict.message for verdict in result.verdicts}


def test_a_sound_fit_has_none():
    assert verdicts(fit(NOISY, "seir-map", quick=False)) == {}


@pytest.mark.parametrize(
    ("name", "model", "series", "given", "remedy"),
    [
        ("not-converged", "henon", ONE_WAVE, {"max_iterations": 1, "starts": 1}, "--max-iterations"),
        ("at-bound", "richards", LONG_TAIL, {}, "nu = 0.001"),
        ("residual-structure", "seir-map", NOISY, {"steps": 1}, "--steps"),
        ("too-little-data", "logistic", NOISY, {"end": day(9)}, "Wait for more data"),
        ("not-identified", "henon", ONE_WAVE, {"quick": False, "replicates": 40}, "Quote the range"),
        (
            "invalid-curve",
            "henon",
            ONE_WAVE,
            {"fix": {"a": 5, "p": 0.5, "mu": 0.4, "gamma": 0.4}},
            "Do not use",
        ),
    ],
)
def test_each_says_what_to_do(name, model, series, given, remedy):
    assert remedy in verdicts(fit(series, model, **given))[name]


def test_active_cases_that_outlast_the_infectious_period_contradict_the_total():
    recovered = np.pad(NOISY.cases, (20, 0))[: len(NOISY)]
    result = fit(replace(NOISY, recovered=recovered), "seir-map", target="active")
    assert "times the reported total" in verdicts(result)["cumulative-contradiction"]


def test_one_change_day_for_two_equal_changes_has_two_optima():
    daily = np.exp(np.interp(np.arange(91), [0, 30, 60, 90], [5, 7, 5, 7]))
    result = fit(as_series(daily.cumsum(), 10**10), "seirv", steps=2, loss="log", repair=False)
    assert "the change days" in verdicts(result)["several-optima"]


def test_a_growth_curve_is_not_beaten_on_its_own_output():
    truth = true_totals("gompertz", {"k": 0.06, "t_peak": 35, "Nmax": 5e4}, 90)
    series = as_series(Reporting().totals(truth, np.random.default_rng(0)), POPULATION)
    fits = fit_all(series, models="kinetics", target="cases")
    assert "gompertz" in verdicts(fits.fitted["kinetics"])["no-better-than-growth-curve"]
    assert list(fits.fitted) == ["kinetics"]


def test_a_step_as_short_as_allowed_is_doubted():
    pulse = stepped([0.25, 0.9, 0.15], [30, 5, 30], np.random.default_rng(1), infected=1000).series
    assert "--min-step-days" in verdicts(fit(pulse, "seir-map", steps=3, repair=False))["at-bound"]

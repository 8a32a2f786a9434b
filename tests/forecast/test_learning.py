import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calib.errors import InputError
from calib.forecast import (
    MARKS,
    calibration_text,
    fingerprint,
    forecast,
    parse_calibration,
    shipped,
    training,
)
from calib.forecast.blend import best_weight, pull
from calib.forecast.examples import past_waves
from calib.forecast.features import NAMES
from calib.forecast.learning import folds, learn
from calib.forecast.network import OUTPUTS, QUANTITIES, Layer, Network
from calib.forecast.scores import LEVELS, covered
from calib.forecast.trials import CALIBRATED, first_wave_trials, held_out, predictions
from calib.forecast.variants import variant
from calib.preprocess import prepare
from calib.settings import Settings
from tests.forecast.outbreaks import cut, outbreak

SAMPLE = Path(__file__).parents[1] / "samples" / "synthetic-calibration-1.json"


def test_examples_hold_what_was_known_and_what_came(waves):
    series = outbreak(0)
    phase = prepare(series, Settings()).phase1
    assert (waves[0].number, waves[0].variant, waves[0].size) == (1, False, phase.size)
    for situation, outcome in waves[0].examples:
        assert situation.total == series.cases[series.index(outcome.day)]
        assert (outcome.size, outcome.days) == (phase.size, (phase.end - outcome.day).days)
    assert {(wave.number, wave.variant) for wave in waves} == {(1, False), (2, False), (1, True)}


def test_variants_differ_in_pace_and_size_and_stay_whole_counts():
    series, rng = outbreak(0), np.random.default_rng(0)
    copies = [variant(series, rng) for _ in range(30)]
    for copy in copies:
        assert (np.diff(copy.cases) >= 0).all() and (copy.cases % 1 == 0).all()
        assert copy.cases[-1] <= copy.place.population
    lengths, sizes = np.array([(len(copy), copy.cases[-1]) for copy in copies]).T
    assert lengths.min() < len(series) < lengths.max() and sizes.max() > 10 * sizes.min()


def test_what_is_learned_holds_on_new_places(learned, few_examples):
    new = [wave for seed in range(50, 58) for wave in past_waves(outbreak(seed), Settings())]
    examples = [each for wave in new if wave.number == 1 and not wave.variant for each in wave.examples]
    said = learned.predict([each.situation for each in examples])
    sizes, days = np.array([(each.outcome.size, each.outcome.days) for each in examples]).T
    assert covered(said.size, sizes, 90).mean() > 0.75 and covered(said.days, days, 90).mean() > 0.75
    assert np.abs(said.days[:, MARKS["median"]] - days).mean() < 0.6 * np.abs(days - np.median(days)).mean()


def test_a_trials_own_country_cannot_change_its_forecast(waves, monkeypatch):
    monkeypatch.setattr(training, "STEP_RANGE", (20, 20))
    monkeypatch.setattr("calib.forecast.trials.EVERY_MODEL", ())
    trials = first_wave_trials(outbreak(0), Settings())
    province = replace(waves[-1].place, name="Province", country="Place 0")
    others = [wave for wave in waves if wave.group != "Place 0"]
    with_own = held_out([*waves, replace(waves[-1], place=province)], trials)[CALIBRATED]
    np.testing.assert_array_equal(with_own.size, predictions(learn(others, ""), trials)[CALIBRATED].size)
    assert not np.array_equal(with_own.size, predictions(learn(waves, ""), trials)[CALIBRATED].size)


def test_folds_are_even_whatever_the_order():
    found = folds("abcdefghi", 3)
    assert found == folds("ihgfedcbaa", 3) and np.bincount(list(found.values())).tolist() == [3, 3, 3]


def test_too_few_places_are_refused(waves):
    with pytest.raises(InputError, match="from 8 places, and there are 2"):
        learn([wave for wave in waves if wave.group in ("Place 0", "Place 1")], "")


def test_data_without_deaths_or_population_can_be_learned_from(few_examples, monkeypatch):
    monkeypatch.setattr(training, "STEP_RANGE", (20, 20))
    bare = [
        replace(each, deaths=None, place=replace(each.place, population=None))
        for each in map(outbreak, range(8))
    ]
    learned = learn([wave for each in bare for wave in past_waves(cut(each, 200), Settings())], "")
    assert not {"fatality", "incidence"} & set(learned.scaling.names)
    quick = Settings(quick=True)
    assert np.isfinite(
        forecast(prepare(cut(outbreak(9), 70), quick), quick, calibration=learned).endpoint.sizes
    ).all()


def test_back_propagation_agrees_with_finite_differences(monkeypatch):
    for name in ("DROPOUT", "INPUT_NOISE"):
        monkeypatch.setattr(training, name, 0.0)
    monkeypatch.setattr(
        training, "_loss_slopes", lambda outputs, lessons, rows: outputs
    )  # of half the square
    rng = np.random.default_rng(0)
    shapes = ((3, 4), (7, 2), (9, len(OUTPUTS)))
    network = Network(tuple(Layer(rng.normal(size=each), rng.normal(size=each[1])) for each in shapes))
    inputs = rng.normal(size=(6, 3))
    lessons = training.Lessons(inputs, np.zeros((6, len(QUANTITIES))), np.zeros((6, 2)), np.ones(6), ())
    for layer, slopes in zip(
        network.layers, training.gradient(network, lessons, np.arange(6), rng), strict=True
    ):
        for array, slope in zip(layer, slopes, strict=True):
            step, before = 1e-7 * rng.normal(size=array.shape), (network(inputs) ** 2).sum() / 12
            array += step
            assert (network(inputs) ** 2).sum() / 12 - before == pytest.approx((slope * step).sum(), rel=1e-3)


def test_a_model_gets_weight_only_if_it_knows_something():
    rng = np.random.default_rng(0)
    truth, quantiles = rng.uniform(size=2000), np.tile(LEVELS, (2000, 1))
    informed, blind = truth + rng.normal(0, 0.1, 2000), rng.uniform(size=2000)
    assert best_weight(quantiles, pull(quantiles, informed), truth, np.ones(2000)) == 0.5
    assert best_weight(quantiles, pull(quantiles, blind), truth, np.ones(2000)) < 0.05
    assert pull(quantiles[:2], np.array([1e9, np.nan])) == pytest.approx([0.45, 0])


def test_a_calibration_survives_its_file(learned):
    text = calibration_text(learned)
    assert calibration_text(parse_calibration(text, "x")) == text
    assert fingerprint(learned) != fingerprint(shipped())


def test_the_shipped_file_is_small_and_holds_no_place_or_date():
    text = calibration_text(shipped())
    assert len(text) < 60_000 and shipped().scaling.names == NAMES
    assert not re.search(r"\d{4}-\d\d-\d\d|Austria|India", text)


def test_the_first_format_still_opens():
    quick, series = Settings(quick=True), outbreak(100)
    calibration = parse_calibration(SAMPLE.read_text(), "sample")
    result = forecast(prepare(cut(series, 80), quick), quick, calibration=calibration)
    assert result.endpoint.size() == pytest.approx(prepare(series, quick).phase1.size, rel=0.2)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda stored: stored.update(schema=2), "Upgrade calib"),
        (lambda stored: stored.pop("format"), "not a forecast calibration"),
        (lambda stored: stored.pop("hinges"), "lacks 'hinges'"),
        (lambda stored: stored["hinges"]["hinge_1_2"].pop(), "damaged"),
        (lambda stored: stored["outputs"]["peak_past"].__setitem__(0, None), "damaged"),
        (lambda stored: stored["features"].update(moon={}), "no feature 'moon'"),
        (lambda stored: stored["features"]["age"].update(spread=0), "spread"),
        (lambda stored: stored["model_weights"].update(oracle={}), "no model 'oracle'"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, message):
    stored = json.loads(SAMPLE.read_text())
    damage(stored)
    with pytest.raises(InputError, match=message):
        parse_calibration(json.dumps(stored), "mine.json")

"""Figures that were computed independently from the papers' equations."""

import math

import numpy as np
import pytest
from pytest import approx

from calib.dynamics import Baseline, parse_changes, simulate
from calib.dynamics.analysis import analyze_point, with_diagram
from calib.models import MODELS
from calib.models.seir_family import exposed_ratio
from tests.models.twins import by_day, delay_map

AUSTRIA = {"p": 0.6, "a": 0.42, "mu": 0.6, "gamma": 0.5}
NEW_ZEALAND = {"p": 0.5, "a": 0.3, "mu": 0.5, "gamma": 0.5}
CASE_1, CASE_2 = {"a": 0.5, "p": 0.5, "g": 0.5}, {"a": 0.5, "p": 0.8, "g": 0.75}


def run(name, days, changes=(), **values):
    return simulate(Baseline.given(MODELS[name], values), days, parse_changes(MODELS[name], changes))


def analysed(name, **values):
    return analyze_point(Baseline.given(MODELS[name], values))


def stable_point(name, **values):
    (point,) = (each for each in analysed(name, **values).points if each.stability == "stable")
    return tuple(point.state.values())


def kinetics_map(alpha, start=0.3):
    """x ← (1 + α)x − x²."""
    return {"form": "map", "C": 1, "D": 1, "N": 1 + alpha, "Nc0": start}


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("henon", AUSTRIA, (0.170940, 0.136752)),
        ("henon", {**AUSTRIA, "epsilon": 0.1}, (0.190365, 0.152292)),
        ("henon", NEW_ZEALAND, (1 / 6, 1 / 6)),
        ("henon", {**NEW_ZEALAND, "epsilon": 0.1}, (2 / 11, 2 / 11)),
        ("henon-tracing", CASE_1, (0.25, 0.25)),
        ("henon-tracing", CASE_2, (0.6, 0.132266)),
        ("henon-tracing", {**CASE_1, "epsilon": 0.2, "chi": 0.1}, (0.227273, 0.264886)),
    ],
)
def test_henon_maps_settle_at_their_fixed_points(name, values, expected):
    states = run(name, 600, **values).states
    assert (states["y"][-1], states["z"][-1]) == approx(expected, abs=5e-7)
    assert states["r"][-1] == approx(1)
    assert stable_point(name, **values) == approx(expected, abs=5e-7)


def test_henon_fixed_point_in_closed_form():
    v = {"p": 0.7, "mu": 0.4, "gamma": 0.3, "epsilon": 0.2, "eta": 1.5, "eta1": 1.2, "eta2": 2.5}
    ratio = v["p"] * v["gamma"] / ((1 - v["p"]) * v["mu"])
    free = v["gamma"] / ((1 - v["p"]) * (1 + v["epsilon"]) * (ratio + v["eta"]))
    z = (1 - free) / (v["eta1"] * ratio + v["eta2"])
    assert stable_point("henon", **v) == approx((ratio * z, z))


def test_the_papers_austrian_values_give_a_ratio_below_two():
    assert run("henon", 1, **AUSTRIA).column("asymptomatic_ratio")[-1] == approx(1.25)


@pytest.mark.parametrize(("factor", "stability"), [(0.999, "unstable"), (1.001, "stable")])
def test_henon_origin_is_unstable_above_its_threshold(factor, stability):
    p, mu, eta, epsilon = 0.4, 0.9, 1.5, 0.1
    gamma = eta * (1 - p) / (1 / (1 + epsilon) - p / mu)
    found = analysed("henon", p=p, mu=mu, eta=eta, epsilon=epsilon, gamma=factor * gamma)
    assert found.points[0].stability == stability


@pytest.mark.parametrize(("beta", "stability"), [(0.59, "stable"), (0.61, "unstable")])
def test_the_hidden_fixed_point_is_stable_if_pg_exceeds_beta(beta, stability):
    points = analysed("henon-tracing", **CASE_2, beta=beta).points
    assert [each.stability for each in points if each.state == approx({"y": 1, "z": 0})] == [stability]


def test_tracing_moves_the_hidden_fixed_point():
    y, z = stable_point("henon-tracing", **CASE_2, beta=0.3, mu=1e-6)
    assert ((1 - y) / 1e-6, z / 1e-6) == approx((2.8333, 0.6667), abs=5e-5)


def test_delay_map_thresholds():
    assert stable_point("delay-map", rho=2.5, epsilon=0.1) == approx((1 - 1 / (2.5 * 1.1),))
    diagram = with_diagram(analysed("delay-map", epsilon=0.1)).diagram
    origin, two, four, eight = (each.value for each in diagram.bifurcations[:4])
    assert (origin, two) == approx((1 / 1.1, 2.9 / 0.99), abs=1e-8)
    # The known values are the first of a grid of 0.001 to lie past each threshold.
    assert [math.ceil(1000 * each) for each in (four, eight, diagram.chaos)] == [3377, 3470, 3496]


@pytest.mark.parametrize(
    ("rho", "period"), [(2.9, 1), (3.02, 2), (3.375, 2), (3.377, 4), (3.47, 8), (3.48, 8)]
)
def test_delay_map_cycles(rho, period):
    model = MODELS["delay-map"]
    values = by_day(model, model.schedule({"rho": rho}, 1))(0)
    tail = np.unique(np.round(delay_map(lambda _: values, 30_000)["u"][-32:], 7))
    attractor = analysed("delay-map", rho=rho).attractor
    assert attractor.period == len(tail) == period
    assert attractor.cycle == approx(tail, abs=1e-6)


def test_delay_map_chaos():
    attractor = analysed("delay-map", rho=3.68).attractor
    assert (attractor.regime, attractor.lyapunov) == ("chaos", approx(0.39, abs=0.005))


@pytest.mark.parametrize(("contamination", "share"), [(0.001, 1 - 1 / 4), (0.0002, 0)])
def test_kinetics_attractor(contamination, share):
    values = {"C": contamination, "N": 1000, "xi": 0.2, "D": 0.2, "Nc0": 1}
    result = run("kinetics", 1000, **values)
    assert result.column("R0")[0] == approx(contamination * 1000 * 0.8 / 0.2)
    assert (result.states["Nc"][-1] / 1000, result.column("attractor")[0]) == approx((share, share), abs=1e-9)
    assert stable_point("kinetics", **values) == approx((1000 * share,))


def test_kinetics_map():
    critical = run("kinetics", 20_000, **kinetics_map(0, start=0.6)).states["Nc"]
    assert (critical[1], critical[-1]) == (approx(0.24), approx(0, abs=1e-4))
    assert stable_point("kinetics", **kinetics_map(0.9)) == approx((0.9,))
    cycling = analysed("kinetics", **kinetics_map(2.1))
    assert cycling.attractor.cycle == approx((1.729844, 2.370156), abs=5e-7)
    assert with_diagram(cycling, "N=2.5:4").diagram.chaos - 1 == approx(2.5699, abs=5e-5)


def test_kinetics_sees_only_the_product_of_contamination_and_immunity():
    one, other = run("kinetics", 50, C=0.8, xi=0.5), run("kinetics", 50, C=0.4)
    assert one.states["Nc"] == approx(other.states["Nc"])
    assert (np.diff(one.states["Nc"]) > 0).all()


@pytest.mark.parametrize(
    ("name", "day_50", "peak", "day", "total"),
    [("seir-map", 0.00905312, 0.112820, 81, 0.883159), ("seirv", 0.00871746, 0.143747, 80, 0.892646)],
)
def test_seir_outbreak(name, day_50, peak, day, total):
    result = run(name, 600, beta=0.5, I0=1e-5)
    infected = result.states["I"][:: result.per_day]
    assert infected[50] == approx(day_50, abs=5e-9)
    assert (infected.max(), result.states["C"][-1]) == approx((peak, total), abs=5e-7)
    assert infected.argmax() == day
    assert result.column("herd_point")[0] == approx(0.6)


def test_seir_map_details():
    result = run("seir-map", 50, beta=0.5, I0=1e-5)
    assert exposed_ratio(0.5, 1 / 3, 0.2) == approx(1.040967, abs=5e-7)
    assert result.states["C"][50] == approx(0.02168287, abs=5e-9)
    assert result.column("infection_rate")[:-1] == approx(result.states["I"][1:] / result.states["I"][:-1])


@pytest.mark.parametrize(
    ("m0", "mu3", "changes", "r0", "total", "peak", "day"),
    [
        (0.23, 0.5, [], 0.8855, 2767, 100, None),
        (0.23, 0.75, [], 1.1558, 78_350, 988, 77.7),
        (0.5, 0.75, [], 2.5125, 268_241, 24_623, 22.9),
        (0.5, 0.75, ["m0=0.23@y>=40000"], 1.1558, 134_595, 12_920, 18.4),
        (0.23, 0.5, ["m0=0.5,mu3=0.1@80"], 0.985, 2929, 100, None),
        (0.23, 0.5, ["m0=0.5,mu3=0.2@80"], 1.22, 99_246, 2325, 155.3),
    ],
    ids="ABCDEF",
)
def test_notional_cities(m0, mu3, changes, r0, total, peak, day):
    result = run("delay-logistic", 500, changes, m0=m0, mu3=mu3, mu1=0.8, N=300_000, seed=100)
    rate = result.states["rate"]
    assert result.column("R0")[-1] == approx(r0, abs=1e-4)
    assert (result.states["y"][-1], rate.max()) == approx((total, peak), rel=1e-3)
    assert day is None or result.days[rate.argmax()] == approx(day, abs=0.06)

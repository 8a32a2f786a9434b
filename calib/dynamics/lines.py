"""Lines of fixed points: the SEIR models and the delay equation rest wherever nobody is infectious.

Along the line a disturbance neither grows nor fades. That eigenvalue is left out; the others decide.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.dynamics.fixed_points import FixedPoint
from calib.dynamics.orbits import Cases
from calib.models import Model
from calib.models.base import Named

Values = Mapping[str, float]
COMPLEX_PAIRS = 2  # of the delay equation's infinitely many


@dataclass(frozen=True)
class Line:
    """A place on the line is the share of people who can no longer be infected."""

    description: str
    share_name: str
    share: Callable[[Values, Named], Floats]  # of a run, by row
    point: Callable[[Model, Values, float, str], FixedPoint]


def _seir_point(
    model: Model, values: Values, state: Mapping[str, float], infectious: list[int], label: str
) -> FixedPoint:
    assert model.system is not None
    # Vaccination only moves the state along the line.
    cases = Cases.of(model.system, [{**values, "phi": 0.0}])
    jacobian = cases.step(np.array([list(state.values())]))[1][0]
    across = np.linalg.eigvals(jacobian[np.ix_(infectious, infectious)])
    return FixedPoint.of(state, across, cases.continuous, label)


def _map_point(model: Model, values: Values, share: float, label: str) -> FixedPoint:
    point = _seir_point(model, values, {"I": 0.0, "C": share, "V": 0.0}, [0], label)
    return FixedPoint({"I": 0.0, "C+V": share}, point.eigenvalues, point.stability, label)


def _ode_point(model: Model, values: Values, share: float, label: str) -> FixedPoint:
    return _seir_point(model, values, {"S": 1 - share, "E": 0.0, "I": 0.0}, [1, 2], label)


def _delay_point(model: Model, values: Values, share: float, label: str) -> FixedPoint:
    return FixedPoint.of({"y": share * values["N"]}, characteristic_roots(values, share), True, label)


def characteristic_roots(values: Values, share: float) -> list[complex]:
    """The rightmost roots λ ≠ 0 of λ = m₀(1 − y/N)·Σ wₖ(1 − exp(−λτₖ)), at y/N = share."""
    from scipy.optimize import brentq

    mu1, mu3, latency = values["mu1"], values["mu3"], min(values["tau2"], values["tau1"])
    weights = values["m0"] * (1 - share) * np.array([1 - mu3, (1 - mu1) * mu3, mu1 * mu3])
    delays = np.array([latency / 2, latency, values["tau1"]])[weights > 0]
    weights = weights[weights > 0]
    if not len(weights):
        return []

    def excess(rate: float) -> float:
        """Falls as the rate rises, so there is one real root. No complex root lies to its right."""
        return float(weights @ (-np.expm1(-rate * delays) / rate if rate else delays)) - 1

    longest = delays.max()
    real = brentq(excess, -700 / longest, weights.sum() + 1, xtol=1e-14, maxiter=500)
    heights = np.arange(1, 16 * COMPLEX_PAIRS + 1) * np.pi / 2
    roots = (real - np.array([[0], [1], [3]]) / longest + 1j * heights / delays[:, None, None]).ravel()
    with np.errstate(all="ignore"):
        for _ in range(60):
            terms = weights * np.exp(-roots[:, None] * delays)
            move = (roots - weights.sum() + terms.sum(axis=1)) / (1 - terms @ delays)
            roots = roots - move
    upper = np.unique(roots[(abs(move) < 1e-12) & (roots.imag > 1e-6)].round(9))[::-1]
    return [complex(real), *(each for root in upper[:COMPLEX_PAIRS] for each in (root, root.conjugate()))]


LINES = {
    "seir-map": Line(
        "Every state with I = 0 is a fixed point.",
        "C + V",
        lambda values, states: states["C"] + states["V"],
        _map_point,
    ),
    "seirv": Line(
        "Every state with E = I = 0 is a fixed point.",
        "1 − S",
        lambda values, states: 1 - states["S"],
        _ode_point,
    ),
    "delay-logistic": Line(
        "Every constant y is a fixed point.",
        "y/N",
        lambda values, states: np.minimum(states["y"] / values["N"], 1),
        _delay_point,
    ),
}

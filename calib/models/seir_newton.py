"""The SEIR map turned round: the β of each day that takes the observed infected to the next day's."""

import numpy as np

from calib.arrays import Floats
from calib.models.base import Named

ITERATIONS = 40
LARGEST_BETA = 5.0


def daily_beta(infected: Floats, total: Floats, sigma: float | Floats, gamma: float | Floats) -> Floats:
    """By Newton's method, from shares of the population. NaN on the last day and where no β ≥ 0 will do."""
    with np.errstate(all="ignore"):
        growth = np.append(infected[1:] / infected[:-1], np.nan) - 1
        beta = np.maximum(gamma + 2 * growth, 0.01)
        for _ in range(ITERATIONS):
            root = np.sqrt((gamma - sigma) ** 2 + 4 * beta * sigma)
            ratio = (gamma - sigma + root) / (2 * sigma)
            susceptible = 1 - total - (gamma + ratio) * infected
            miss = beta * susceptible - gamma - growth * (1 + ratio)
            step = miss / (susceptible - (beta * infected + growth) / root)
            beta = np.maximum(beta - step, beta / 10)
            if not (np.abs(step) > 1e-12).any():
                break
        solved = (np.abs(miss) < 1e-9) & (infected > 0) & (susceptible > 0) & (beta <= LARGEST_BETA)
    return np.where(solved, beta, np.nan)


def daily_rate(values: Named, infected: Floats, total: Floats) -> Floats:
    """As `daily_beta`, with those vaccinated at a constant rate out of reach."""
    vaccinated = values["V0"] + (np.cumsum(values["phi"]) - values["phi"]) * (1 - values["vaccination"])
    return daily_beta(infected, total + vaccinated, values["sigma"], values["gamma"])

"""The thresholds of the Phase-1 rule, scaled down where an outbreak is small and not merely young."""

import numpy as np

from calib.arrays import Floats
from calib.preprocess.rule import Rule
from calib.settings import Settings

USUAL = Rule()
SCALES = (0.5, 0.2, 0.1, 0.05, 0.02)
FEWEST_CASES = 10
POPULOUS = 1_000_000  # among so many people, a few cases a day may be the prelude to a large wave


def choose_rule(
    totals: Floats, levels: Floats, died_out: bool, population: int | None, settings: Settings
) -> Rule:
    """The user's thresholds where they are set; otherwise the usual ones, or a round fraction of them."""
    scale = zero_scale = 1.0
    if _stayed_low(totals, levels):
        fitting = next(
            (each for each in SCALES if each * USUAL.min_peak <= 0.75 * np.nanmax(levels)), SCALES[-1]
        )
        populous = (population or 0) >= POPULOUS
        age = int((totals >= FEWEST_CASES).sum())
        asked = settings.min_peak is not None and settings.min_peak < USUAL.min_peak
        subsided = _subsided(levels)
        if died_out or asked or age >= (365 if populous else 90) or (subsided and not populous):
            scale = zero_scale = fitting
        elif subsided and totals[-1] < USUAL.day_zero_cases:
            zero_scale = fitting  # enough to fit it, but not to call it ended
    return Rule(
        settings.day_zero_cases or USUAL.day_zero_cases * zero_scale,
        settings.min_peak or USUAL.min_peak * scale,
        settings.min_rise or max(USUAL.min_rise * scale, 1.0),
        settings.turn_fraction,
        scale,
    )


def _stayed_low(totals: Floats, levels: Floats) -> bool:
    if totals[-1] < FEWEST_CASES or np.isnan(levels).all():
        return False
    busiest_week = (totals[7:] - totals[:-7]).max()
    return bool(max(busiest_week / 7, np.nanmax(levels)) < USUAL.min_peak)


def _subsided(levels: Floats) -> bool:
    defined = levels[~np.isnan(levels)]
    peak = int(defined.argmax())
    return bool(defined[peak] >= 1 and len(defined) - peak > 7 and defined[-1] <= defined[peak] / 2)

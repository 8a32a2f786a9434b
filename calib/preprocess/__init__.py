"""From reported totals to what the models are fitted to: cut, repair, average, find the waves, scale."""

from calib.preprocess.active import ActiveCases, active_cases
from calib.preprocess.counts import Scaled, average7, daily, half_day, level, scaled, shifted_cases
from calib.preprocess.phases import Phase
from calib.preprocess.prepared import Prepared, prepare
from calib.preprocess.rule import Rule, Wave, find_waves

__all__ = [
    "ActiveCases",
    "Phase",
    "Prepared",
    "Rule",
    "Scaled",
    "Wave",
    "active_cases",
    "average7",
    "daily",
    "find_waves",
    "half_day",
    "level",
    "prepare",
    "scaled",
    "shifted_cases",
]

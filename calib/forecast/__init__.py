"""Forecasts when a wave ends and at what size, with intervals learned from how past waves went."""

from calib.forecast.calibration import Calibration
from calib.forecast.calibration_file import calibration_text, fingerprint, parse_calibration, shipped
from calib.forecast.endpoint import forecast, replay
from calib.forecast.results import Endpoint, Forecast, Replay
from calib.forecast.scores import LEVELS, MARKS

__all__ = [
    "LEVELS",
    "MARKS",
    "Calibration",
    "Endpoint",
    "Forecast",
    "Replay",
    "calibration_text",
    "fingerprint",
    "forecast",
    "parse_calibration",
    "replay",
    "shipped",
]

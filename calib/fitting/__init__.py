"""Fits models to a prepared series, and says how sure the fits are."""

from calib.fitting.results import Curve, Estimate, Fit, Fits, Projection

__all__ = ["Curve", "Estimate", "Fit", "Fits", "Projection"]

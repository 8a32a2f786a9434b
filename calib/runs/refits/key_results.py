"""The few numbers of a report that the history keeps and the index shows."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from calib.report import Document
from calib.report.answer import QUICK, SYNTHETIC, cautions
from calib.report.document import chosen_wave, ranked_models

ESTIMATE_KEYS = ("value", "low", "high", "identified", "limited", "fixed", "unit")
FORECAST_KEYS = (
    "wave", "reference_date", "basis", "summary", "too_early", "so_far", "size", "end", "peak_past",
    "interrupted", "quantiles",
)  # fmt: skip
SPARKLINE_POINTS = 60
DAYS_BEFORE = 14  # of the sparkline, before Phase 1


def key_results(document: Document) -> dict[str, Any]:
    forecast, wave = document["forecast"], chosen_wave(document)
    return {
        "synthetic": document["synthetic"],
        "credit": document["data"]["credit"],
        "cases": document["series"]["reported"][-1],
        "wave": {key: wave[key] for key in ("number", "status", "kind", "turned")},
        "best": ranked_models(document)[0],
        "fits": {name: _fit(fit) for name, fit in document["fits"].items()},
        "forecast": forecast and {key: forecast[key] for key in FORECAST_KEYS},
        "warnings": _warnings(document),
        "sparkline": _sparkline(document["series"], wave),
    }


def _fit(fit: Document) -> dict[str, Any]:
    return {
        "nrmse": fit["nrmse"],
        "parameters": {
            name: {key: estimate[key] for key in ESTIMATE_KEYS}
            for name, estimate in fit["parameters"].items()
        },
        "steps": {
            name: [{"from": step["from"]} | {key: step[key] for key in ESTIMATE_KEYS} for step in steps]
            for name, steps in fit["steps"].items()
        },
    }


def _warnings(document: Document) -> list[str]:
    """The report's own, but for those that go out of date or would stand on every row."""
    left_out = (QUICK, SYNTHETIC, *document["run"]["notices"])
    return [each for each in cautions(document) if each not in left_out]


def _sparkline(series: Document, wave: Mapping[str, Any]) -> dict[str, Any] | None:
    """Cases a day over the wave, which a later and larger one would flatten."""
    dates, levels = series["date"], np.array(series["level"], dtype=float)

    def position(day: str) -> int:
        return (date.fromisoformat(day) - date.fromisoformat(dates[0])).days

    first = position(wave["day_zero"]) - DAYS_BEFORE * (wave["number"] == 1) if wave["day_zero"] else 0
    last = position(wave["end"]) if wave["end"] else len(dates)
    days = np.flatnonzero(np.isfinite(levels))
    days = days[(first <= days) & (days <= last)]
    if len(days) < 2:
        return None
    points = np.interp(np.linspace(days[0], days[-1], SPARKLINE_POINTS), days, levels[days].clip(0))
    return {
        "first": dates[days[0]],
        "last": dates[days[-1]],
        "peak": round(float(levels[days].max()), 1),
        "percent": (100 * points / (points.max() or 1)).round().astype(int).tolist(),
    }

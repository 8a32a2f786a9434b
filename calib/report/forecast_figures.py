"""Figures of a forecast, drawn onto a given Axes from its JSON form, so a saved report can be redrawn."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import EngFormatter, NullFormatter

from calib.arrays import Floats

Json = Mapping[str, Any]
DATA, FORECAST, OUTCOME, OTHER = "#222222", "#0072B2", "#D55E00", "#767676"
BANDS = (("90", 0.16), ("50", 0.32))  # an interval, and the opacity of its band
LOG_FROM = 30  # the ratio of the largest total to today's from which the scale is logarithmic


def draw_fan(axes: Axes, forecast: Json) -> None:
    """The totals so far, the path ahead with its 50% and 90% bands, and the endpoint."""
    seen, size = forecast["observed"], forecast["size"]
    axes.plot(_days(seen["date"]), seen["total"], color=DATA, linewidth=1.8, label="Reported", zorder=4)
    if path := forecast["path"]:
        _bands(axes, _days(path["date"]), path)
    if laid := forecast["reference_curve"]:
        curve, label = laid["curve"], f"Curve of {laid['reference']}".replace("$", r"\$")
        axes.plot(_days(curve["date"]), curve["total"], color=OTHER, linestyle="--", label=label)
    _endpoint(axes, forecast)
    if forecast["so_far"] > 0 and size["high90"] > LOG_FROM * forecast["so_far"]:
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(seen["total"][0], forecast["so_far"] / 100, 1))
    else:
        axes.set_ylim(bottom=0 if forecast["wave"] == 1 else None)
    _people(axes, "Total cases")
    _dates(axes.xaxis)
    axes.legend(loc="best", frameon=False, fontsize="small")


def draw_replay_size(axes: Axes, forecast: Json) -> None:
    """How the forecast of an ended wave's size would have moved week by week, against the outcome."""
    days, marks = _weeks(forecast, "size")
    _replay(axes, days, marks, forecast["size"]["median"])
    if max(marks["high90"]) > 10 * min(marks["low90"]) > 0:
        axes.set_yscale("log")
    _people(axes, "Forecast size (cases)")


def draw_replay_end(axes: Axes, forecast: Json) -> None:
    """The same for its end date."""
    days, marks = _weeks(forecast, "end")
    _replay(axes, days, {mark: _days(each) for mark, each in marks.items()}, _day(forecast["end"]["median"]))
    _dates(axes.yaxis)
    axes.set_ylabel("Forecast end date")


def _endpoint(axes: Axes, forecast: Json) -> None:
    size, end = forecast["size"], {mark: _day(day) for mark, day in forecast["end"].items()}
    spread = size["low90"] < size["high90"] or end["low90"] < end["high90"]
    label = "End, with 90% intervals" if spread else "End"
    axes.plot(end["median"], size["median"], "o", color=OUTCOME, label=label, zorder=6)
    if spread:
        axes.hlines(size["median"], end["low90"], end["high90"], color=OUTCOME, linewidth=1, zorder=5)
        axes.vlines(end["median"], size["low90"], size["high90"], color=OUTCOME, linewidth=1, zorder=5)


def _weeks(forecast: Json, target: str) -> tuple[Floats, dict[str, list[Any]]]:
    weeks = forecast["replay"]["weeks"]
    marks = {mark: [week[target][mark] for week in weeks] for mark in weeks[0][target]}
    return _days([week["reference_date"] for week in weeks]), marks


def _replay(axes: Axes, days: Floats, marks: Json, outcome: float) -> None:
    _bands(axes, days, marks, marker="." if len(days) < 30 else "")
    axes.axhline(outcome, color=OUTCOME, linestyle="--", linewidth=1.4, label="Outcome")
    _dates(axes.xaxis)
    axes.set_xlabel("Day of the forecast")
    axes.legend(loc="best", frameon=False, fontsize="small")


def _bands(axes: Axes, days: Floats, marks: Json, marker: str = "") -> None:
    axes.plot(days, marks["median"], color=FORECAST, marker=marker, label="Median", zorder=3)
    for width, opacity in BANDS:
        low, high = marks[f"low{width}"], marks[f"high{width}"]
        axes.fill_between(days, low, high, color=FORECAST, alpha=opacity, lw=0, label=f"{width}% interval")


def _people(axes: Axes, label: str) -> None:
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel(label)


def _dates(axis: Any) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator))


def _day(day: str) -> float:
    return float(date2num(date.fromisoformat(day)))


def _days(days: Sequence[str]) -> Floats:
    return date2num(np.array(days, dtype="datetime64[D]"))

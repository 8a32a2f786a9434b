"""Figures of how a place's forecast and parameters moved from run to run."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from calib.arrays import Floats
from calib.report.figures.style import BLUE, GREY, INK, RED, chart, count_axis, date_axis, days
from calib.report.formatting import as_date, short
from calib.report.history.values import Json, Tracks, own_flags
from calib.report.page import Image

LOG_FROM = 10  # the ratio of the largest value to the smallest from which the scale is logarithmic
MANY_RUNS = 40  # from which marks are drawn thin


def forecast_images(runs: Sequence[Json]) -> list[Image]:
    if not (runs := [run for run in runs if run["forecast"]]):
        return []
    synthetic = runs[-1]["synthetic"]
    alt = "The forecast {} in each run: the median with its 50% and 90% intervals, or the observed value."
    return [
        chart(partial(_draw_size, runs), alt.format("size"), synthetic=synthetic, x_label=True, height=3),
        chart(partial(_draw_end, runs), alt.format("end date"), synthetic=synthetic, x_label=True, height=3),
    ]


def parameter_images(runs: Sequence[Json], model: str, tracks: Tracks) -> list[Image]:
    return [
        chart(
            partial(_draw_parameter, runs, name, estimates),
            f"{name} of {model} in each run. The table below has the values.",
            synthetic=runs[-1]["synthetic"],
            height=1.9,
        )
        for name, estimates in tracks.items()
    ]


def _draw_size(runs: Sequence[Json], axes: Axes) -> None:
    marks = {mark: np.array([run["forecast"]["size"][mark] for run in runs], float) for mark in _marks(runs)}
    _draw_forecasts(axes, runs, marks)
    _value_axis(axes, np.concatenate(list(marks.values())))
    axes.set_title("Size of the wave (cases)")


def _draw_end(runs: Sequence[Json], axes: Axes) -> None:
    marks = {mark: days([run["forecast"]["end"][mark] for run in runs]) for mark in _marks(runs)}
    first, last = marks["low90"].min(), marks["high90"].max()
    margin = max(0.08 * (last - first), 4)
    axes.set_ylim(first - margin, last + margin)
    _draw_forecasts(axes, runs, marks)
    axes.yaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=6))
    axes.yaxis.set_major_formatter(DateFormatter("%b\n%Y" if last - first > 90 else "%d %b\n%Y"))
    axes.set_title("End of the wave")


def _marks(runs: Sequence[Json]) -> list[str]:
    return list(runs[0]["forecast"]["size"])


def _draw_forecasts(axes: Axes, runs: Sequence[Json], marks: dict[str, Floats]) -> None:
    when, weight = _run_axis(axes, runs), _weight(runs)
    seen = np.array([run["forecast"]["basis"] == "observed" for run in runs])
    flagged = np.array([bool(own_flags(run["flags"])) for run in runs])
    for width, thickness, opacity in (("90", 2, 0.35), ("50", 5, 0.55)):
        low, high = marks[f"low{width}"], marks[f"high{width}"]
        axes.vlines(when, low, high, color=BLUE, linewidth=thickness * weight, alpha=opacity)
    axes.plot(when, marks["median"], color=GREY, linewidth=0.7)
    for chosen, label, style in (
        (~seen, "Median", {"marker": "o", "color": BLUE, "markersize": 5 * weight}),
        (seen, "Observed", {"marker": "s", "color": INK, "markersize": 5 * weight}),
        (flagged, "Flagged", {"marker": "o", "color": RED, "markersize": 11 * weight, "fillstyle": "none"}),
    ):
        if chosen.any():
            axes.plot(when[chosen], marks["median"][chosen], linestyle="", label=label, **style)  # type: ignore[arg-type]
    axes.set_xlabel("As-of date of the run")
    axes.legend(loc="best")


def _draw_parameter(runs: Sequence[Json], name: str, estimates: Sequence[Json | None], axes: Axes) -> None:
    when, weight = _run_axis(axes, runs), _weight(runs)
    value, low, high = (
        np.array([each and each[key] for each in estimates], float) for key in ("value", "low", "high")
    )
    loose = np.array([bool(each and each["identified"] is False) for each in estimates])
    value[loose] = np.nan
    axes.vlines(when[~loose], low[~loose], high[~loose], color=BLUE, linewidth=2 * weight, alpha=0.4)
    axes.vlines(when[loose], low[loose], high[loose], color=GREY, linewidth=1.6 * weight, linestyle=":")
    axes.plot(when, value, marker="o", markersize=4 * weight, color=BLUE, linewidth=0.8)
    _value_axis(axes, np.concatenate([value, low, high]))
    unit = next(each["unit"] for each in estimates if each)
    axes.set_title(f"{name} ({unit})" if unit else name)


def _weight(runs: Sequence[Json]) -> float:
    return 1.0 if len(runs) < MANY_RUNS else 0.5


def _run_axis(axes: Axes, runs: Sequence[Json]) -> Floats:
    first, last = as_date(runs[0]["as_of"]), as_date(runs[-1]["as_of"])
    margin = timedelta(days=max(2, (last - first).days // 20))
    date_axis(axes, first - margin, last + margin)
    return days([run["as_of"] for run in runs])


def _value_axis(axes: Axes, values: Floats) -> None:
    values = values[np.isfinite(values)]
    if len(values) and values.max() > LOG_FROM * values.min() > 0:
        narrow = values.max() < LOG_FROM**2 * values.min()
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if narrow else (1,), numticks=6))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        axes.yaxis.set_minor_formatter(NullFormatter())
        return
    if len(values) and np.ptp(values) < 0.02 * (size := np.abs(values).max()):
        axes.set_ylim(values.min() - 0.02 * size, values.max() + 0.02 * size)  # or the ticks would read alike
    count_axis(axes)

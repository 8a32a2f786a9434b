"""The figures of a comparison of scenarios."""

import numpy as np

from calib.dynamics import Comparison
from calib.report import style
from calib.report.dynamics_style import legend_below, line_style, number_axes
from calib.report.formatting import number
from calib.report.page import Image

TITLES = {
    "daily": "New cases a day",
    "cases": "Total cases",
    "active": "Active cases",
    "deaths": "Total deaths",
}
VISIBLE = 0.002  # of a scenario's own peak: where its curve can no longer be told from 0
FEWEST_DAYS = 30


def scenario_figures(comparison: Comparison) -> dict[str, Image | None]:
    """By the name of its file; None where the model lacks the count."""
    last = _last_shown(comparison)
    known = comparison.outcomes[0].curves
    return {count: _figure(comparison, count, last) if count in known else None for count in TITLES}


def _last_shown(comparison: Comparison) -> int:
    dailies = [each.curves["daily"] for each in comparison.outcomes]
    alive = max(np.flatnonzero(daily > VISIBLE * daily.max()).max(initial=0) for daily in dailies)
    return min(max(round(1.1 * alive), comparison.part + FEWEST_DAYS), comparison.days)


@style.styled()
def _figure(comparison: Comparison, count: str, last: int) -> Image:
    baseline, origin = comparison.baseline, comparison.baseline.origin
    figure, (axes,) = style.new_figure(x_label=baseline.start is None)
    x = np.arange(last + 1) + (style.days([baseline.start])[0] if baseline.start else 0)
    if origin and count == "daily":
        seen = origin.daily[: baseline.last_day + 1][: last + 1]
        axes.fill_between(x[: len(seen)], seen, color=style.PALE, lw=0, label="reported, 7-day average")
    highest = []
    for index, outcome in enumerate(comparison.outcomes):
        values = outcome.curves[count][: last + 1]
        axes.plot(x[: len(values)], values, label=outcome.name, zorder=2 if index else 3, **line_style(index))
        highest.append(f"{outcome.name} {number(values.max())}")
    drawn = [*axes.collections, *axes.lines]  # by itself, a legend leaves out a name that starts with _
    if comparison.part:
        axes.axvline(x[comparison.part], color=style.GREY, lw=0.8, ls=":")
    axes.set_title(f"{TITLES[count]} ({comparison.unit})")
    if baseline.start and (end := baseline.date(last)):
        style.date_axis(axes, baseline.start, end)
    else:
        axes.set(xlim=(0, last), xlabel="day")
    number_axes(axes, x=baseline.start is None)
    legend_below(axes, drawn)
    alt = f"{TITLES[count]} in each scenario. Highest values: {'; '.join(highest)}."
    caption = "The scenarios part at the dotted line." if comparison.part and count == "daily" else ""
    return style.inline(figure, alt, caption, synthetic=bool(origin and origin.synthetic))

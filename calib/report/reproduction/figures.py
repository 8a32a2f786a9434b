"""The charts of a reproduction."""

from datetime import timedelta

import numpy as np
from matplotlib.axes import Axes

from calib.arrays import Floats
from calib.report.figures import style
from calib.report.figures.legends import legend_below, line_style, log_axis, number_axes
from calib.report.formatting import number
from calib.report.page import Image
from calib.report.reproduction.results import Chart, Trace

MOST_POINTS = 2000  # of a line


@style.styled()
def chart_image(chart: Chart) -> Image:
    traces = list(chart.lines.values())
    dated = all(trace.start for trace in traces)
    figure, axes = style.new_figure(x_label=not dated)
    lines = 0
    for label, trace in chart.lines.items():
        x = trace.x + (style.days([trace.start])[0] if dated and trace.start else 0)
        # Observations are a pale band under the models, unless they are all that the chart has.
        if trace.style == "observed" and any(each.style != "observed" for each in traces):
            axes.plot(x, trace.y, color="#b4bac1", lw=4, label=label, zorder=1.8)
        else:
            _draw(axes, x, trace, label, lines)
            lines += 1
    axes.set_title(chart.title)
    if dated:
        ends = [
            each.start + timedelta(days=x) for each in traces if each.start for x in each.x[[0, -1]].tolist()
        ]
        style.date_axis(axes, min(ends), max(ends))
    else:
        axes.set_xlabel(chart.x_label)
        axes.margins(x=0)
    number_axes(axes, x=not dated)
    if chart.log:
        log_axis(axes, np.concatenate([trace.y for trace in traces]))
    if len(traces) > 1:
        legend_below(axes, axes.lines)
    spans = "; ".join(f"{label}, {_span(trace)}" for label, trace in chart.lines.items())
    return style.inline(figure, f"{chart.title}, against {'the date' if dated else chart.x_label}: {spans}.")


def _draw(axes: Axes, x: Floats, trace: Trace, label: str, index: int) -> None:
    if trace.style == "cloud":
        axes.plot(x, trace.y, ".", ms=1.2, mew=0, color=style.BLUE, label=label, rasterized=True)
    else:
        stride = max(len(x) // MOST_POINTS, 1)
        axes.plot(x[::stride], trace.y[::stride], lw=1.3, label=label, **line_style(index))


def _span(trace: Trace) -> str:
    values = trace.y[np.isfinite(trace.y)]
    return f"between {number(values.min())} and {number(values.max())}" if len(values) else "with no values"

"""Legends and axes for figures whose lines are not known beforehand."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from calib.arrays import Floats
from calib.report.figures import style
from calib.report.formatting import short

LEGEND_LETTERS = 62  # that fit the figure's width
HANDLE_LETTERS = 7  # that a legend's sample and gaps take
LEGEND_ROW = 0.18  # inches
DECADES = 5  # of a logarithmic axis
TICK_LETTER = 0.082  # inches


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes, so that lines also differ in print."""
    return {"color": style.COLOURS[index % len(style.COLOURS)], "ls": style.DASHES[index % len(style.DASHES)]}


def number_axes(axes: Axes, x: bool = True) -> None:
    """A few round ticks."""
    if x:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
    style.count_axis(axes)
    _label_ticks(axes)


def log_axis(axes: Axes, values: Floats) -> None:
    """Makes the y axis logarithmic, over the top decades of the values."""
    if len(values := values[np.isfinite(values) & (values > 0)]):
        axes.set_yscale("log")
        axes.set_ylim(max(values.min(), values.max() / 10**DECADES) / 1.5, values.max() * 1.5)
        axes.yaxis.set_major_locator(LogLocator(numticks=DECADES + 3))
        axes.yaxis.set_minor_locator(NullLocator())
        _label_ticks(axes)


def _label_ticks(axes: Axes) -> None:
    """With room on the left for the longest label."""
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
    low, high = axes.get_ylim()
    letters = max((len(short(tick)) for tick in axes.get_yticks() if low <= tick <= high), default=0)
    needed, box = (0.08 + TICK_LETTER * letters) / style.WIDTH, axes.get_position(original=True)
    if needed > box.x0:
        axes.set_position((needed, box.y0, box.x1 - needed, box.height))


def legend_below(axes: Axes, handles: Sequence[Artist] = ()) -> None:
    """Makes the figure taller by a legend, which then covers no line."""
    handles = handles or axes.get_legend_handles_labels()[0]
    longest = LEGEND_LETTERS - HANDLE_LETTERS
    labels = [textwrap.fill(str(each.get_label()), longest, max_lines=1, placeholder="…") for each in handles]
    figure = axes.figure
    if not labels or not isinstance(figure, Figure):
        return
    columns = min(LEGEND_LETTERS // (max(map(len, labels)) + HANDLE_LETTERS), len(labels))
    width, height = figure.get_size_inches()
    extra = LEGEND_ROW * -(-len(labels) // columns) + 0.08
    box, taller = axes.get_position(original=True), height + extra
    figure.set_size_inches(width, taller)
    axes.set_position((box.x0, (box.y0 * height + extra) / taller, box.width, box.height * height / taller))
    figure.legend(
        handles,
        labels,
        loc="lower center",
        ncols=columns,
        columnspacing=1.2,
        handlelength=2.2,
        borderaxespad=0,
    )

"""The figures of an analysis."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from calib.dynamics import Analysis, regimes
from calib.dynamics.cobweb import Cobweb
from calib.dynamics.sweeps import Diagram, StabilityMap
from calib.models import Model
from calib.report.figures import style
from calib.report.figures.legends import legend_below, number_axes
from calib.report.formatting import listing
from calib.report.page import Image

REGIME_COLOURS = {
    regimes.DIES_OUT: style.SKY,
    regimes.SETTLES: style.BLUE,
    regimes.GROWS: style.RED,
    "2-cycle": style.GREEN,
    "4-cycle": "#f0e442",
    "8-cycle": style.ORANGE,
    regimes.NO_CYCLE: style.PURPLE,
    regimes.CHAOS: style.INK,
    regimes.ESCAPES: "#e8eaec",
    regimes.UNDECIDED: style.GREY,
}
LOWEST_EXPONENT = -1.5  # a superstable orbit's has no bottom
MARKED_PERIOD = 4  # later doublings are too close to tell apart


def analysis_figures(found: Analysis) -> dict[str, Image | None]:
    """By the name of its file; None where the model has no such figure."""
    diagram, has_exponents = found.diagram, found.diagram and found.diagram.lyapunov is not None
    return {
        "bifurcation": _bifurcation(found, diagram) if diagram else None,
        "lyapunov": _lyapunov(found, diagram) if diagram and has_exponents else None,
        "cobweb": _cobweb(found, found.cobweb) if found.cobweb else None,
        "stability-map": _stability_map(found, found.stability_map) if found.stability_map else None,
        "eigenvalues": _eigenvalues(found),
    }


def _synthetic(found: Analysis) -> bool:
    return bool(found.baseline.origin and found.baseline.origin.synthetic)


def _label(model: Model, name: str) -> str:
    parameter = model.parameter(name)
    return (parameter.symbol or name) + (f" ({parameter.unit})" if parameter.unit else "")


def _sweep_axis(axes: Axes, found: Analysis, diagram: Diagram) -> str:
    """Marks the thresholds and the analysed value, and returns the caption's words for them."""
    for each in diagram.bifurcations:
        if each.period <= MARKED_PERIOD:
            axes.axvline(each.value, color=style.GREY, lw=0.8, ls=":")
    value = found.baseline.values[diagram.parameter]
    axes.axvline(value, color=style.RED, lw=1, ls="--")
    axes.set(xlim=diagram.values[[0, -1]], xlabel=_label(found.baseline.model, diagram.parameter))
    number_axes(axes)
    dashed = f" The dashed line is {diagram.parameter} = {value:.4g}."
    inside = diagram.values[0] <= value <= diagram.values[-1]
    return " Dotted lines mark thresholds." * bool(diagram.bifurcations) + dashed * bool(inside)


@style.styled()
def _bifurcation(found: Analysis, diagram: Diagram) -> Image:
    figure, axes = style.new_figure(x_label=True)
    kept, name = diagram.attractor.shape[1], diagram.variable
    if kept > 1:
        values = np.repeat(diagram.values, kept)
        axes.plot(values, diagram.attractor.ravel(), ".", ms=1.2, mew=0, color=style.BLUE, rasterized=True)
    else:
        axes.plot(diagram.values, diagram.attractor[:, 0], color=style.BLUE)
    title = f"{name} in the long run"
    if found.line:
        title = f"Final {name} ({'share of the population' if found.baseline.model.fractions else 'people'})"
    axes.set_title(title)
    thresholds = listing([f"{each.kind} at {each.value:.4g}" for each in diagram.bifurcations[:4]])
    alt = f"Bifurcation diagram: {title} against {diagram.parameter}, with {thresholds or 'no threshold'}."
    caption = "Bifurcation diagram." + _sweep_axis(axes, found, diagram)
    return style.inline(figure, alt, caption, synthetic=_synthetic(found))


@style.styled()
def _lyapunov(found: Analysis, diagram: Diagram) -> Image:
    assert diagram.lyapunov is not None
    figure, axes = style.new_figure(x_label=True)
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.plot(diagram.values, diagram.lyapunov, color=style.BLUE, lw=1)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], LOWEST_EXPONENT))
    axes.set_title("Largest Lyapunov exponent (1/day)")
    chaotic = diagram.values[diagram.lyapunov > regimes.CHAOTIC]
    finding = f"first positive at {chaotic[0]:.4g}" if len(chaotic) else "never positive"
    alt = f"The Lyapunov exponent against {diagram.parameter}. It is {finding}."
    caption = "Above 0, nearby runs part: chaos." + _sweep_axis(axes, found, diagram)
    return style.inline(figure, alt, caption, synthetic=_synthetic(found))


@style.styled()
def _cobweb(found: Analysis, web: Cobweb) -> Image:
    figure, axes = style.new_figure(x_label=True)
    name = web.variable
    axes.plot(web.x, web.y, color=style.BLUE, label="the map", zorder=3)
    if found.continuous:
        axes.axhline(0, color=style.INK, lw=0.8)
        axes.set(title=f"Change of {name} a day", xlabel=name)
        caption = f"{name} rises where the curve is above 0, and rests where it crosses."
    else:
        axes.plot(web.x, web.x, color=style.GREY, lw=0.8, ls="--", label="no change")
        stairs = np.repeat(web.orbit, 2)
        axes.plot(stairs[:-1], stairs[1:], color=style.RED, lw=0.7, label="the run from day 0")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], web.orbit.min(initial=0) - 0.05 * web.x[-1]))
        axes.set(title=f"Cobweb: tomorrow's {name}", xlabel=f"today's {name}")
        legend_below(axes)
        caption = "Fixed points lie where the map meets the dashed line."
    if web.section:
        caption += f" Along the curve {web.section}, so the run need not touch it."
    number_axes(axes)
    return style.inline(
        figure, f"{axes.get_title('left')}, against {name}.", caption, synthetic=_synthetic(found)
    )


@style.styled()
def _stability_map(found: Analysis, plane: StabilityMap) -> Image:
    figure, axes = style.new_figure(x_label=True)
    model, x, y = found.baseline.model, plane.x, plane.y
    colours = [REGIME_COLOURS.get(name, style.RED) for name in plane.legend]
    axes.imshow(
        plane.cells, ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5, origin="lower",
        extent=(x.low, x.high, y.low, y.high), aspect="auto", interpolation="nearest",
    )  # fmt: skip
    caption = "The long run at each pair of values." + _mark(axes, found.baseline.values, plane)
    axes.set_title(
        f"Stability map: {_label(model, y.name)} against {model.parameter(x.name).symbol or x.name}"
    )
    axes.set_xlabel(_label(model, x.name))
    axes.grid(False)
    number_axes(axes)
    shades = zip(plane.legend, colours, strict=True)
    legend_below(axes, [Patch(fc=colour, ec=style.GREY, lw=0.4, label=name) for name, colour in shades])
    alt = f"Stability map over {x.name} and {y.name}, with these regions: {listing(plane.legend)}."
    return style.inline(figure, alt, caption, synthetic=_synthetic(found))


def _mark(axes: Axes, values: Mapping[str, float], plane: StabilityMap) -> str:
    if not all(axis.low <= values[axis.name] <= axis.high for axis in (plane.x, plane.y)):
        return ""
    place = values[plane.x.name], values[plane.y.name]
    axes.plot(*place, "o", mfc="white", mec=style.INK, clip_on=False, scalex=False, scaley=False)
    return " The white dot is the analysed pair."


@style.styled()
def _eigenvalues(found: Analysis) -> Image:
    figure, axes = style.new_figure(x_label=True)
    if found.continuous:
        axes.axvline(0, color=style.INK, lw=0.8)
    else:
        turn = np.linspace(0, 2 * np.pi, 121)
        axes.plot(np.cos(turn), np.sin(turn), color=style.INK, lw=0.8)
        axes.set_aspect("equal", "datalim")
    for index, (point, marker) in enumerate(zip(found.points, "osD^v<>p", strict=False)):
        roots, colour = np.array(point.eigenvalues), style.COLOURS[index % len(style.COLOURS)]
        name = point.label or ", ".join(f"{key} = {value:.3g}" for key, value in point.state.items())
        axes.plot(roots.real, roots.imag, marker, mfc="none", mew=1.4, color=colour, label=name)
    axes.set(title="Eigenvalues: imaginary part", xlabel="real part" + " (1/day)" * found.continuous)
    number_axes(axes)
    legend_below(axes)
    caption = (
        f"A fixed point is stable if all lie {'left of 0' if found.continuous else 'inside the circle'}."
    )
    alt = f"The eigenvalues of each fixed point in the complex plane. {caption}"
    return style.inline(figure, alt, caption, synthetic=_synthetic(found))

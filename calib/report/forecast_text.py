"""A forecast's sentences and small tables, from its JSON form."""

from calib.report.formatting import day, number
from calib.report.jsonable import Document

TextTable = tuple[tuple[str, ...], list[tuple[str, ...]]]


def sentences(forecast: Document) -> list[str]:
    """The answer first; then, while the wave goes on, the chances."""
    if forecast["basis"] == "observed" or forecast["peak_past"] is None:
        return [forecast["summary"]]
    origin = forecast["calibration"]
    source = "COVID-19 waves" if origin["shipped"] else "waves of your calibration"
    return [
        forecast["summary"],
        f"The chance that the peak is past is {chance(forecast['peak_past'])}.",
        "The chance that the wave is interrupted, rising again before it falls to a fifth of its peak, "
        f"is {chance(forecast['interrupted'])}.",
        f"These odds come from {origin['waves']:,} past {source}.",
    ]


def chance(share: float) -> str:
    """A few hundred past waves cannot vouch for anything surer than 99%."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def interval_table(forecast: Document) -> TextTable:
    header = ("", "End", "Size (cases)")
    if forecast["basis"] in ("observed", "reference-curve"):
        return header, []
    ends = {mark: day(each, brief=True) for mark, each in forecast["end"].items()}
    sizes = {mark: number(each) for mark, each in forecast["size"].items()}
    rows: list[tuple[str, ...]] = [("Median", ends["median"], sizes["median"])]
    for width in (50, 90):
        spans = (f"{each[f'low{width}']} to {each[f'high{width}']}" for each in (ends, sizes))
        rows.append((f"{width}% interval", *spans))
    return header, rows


def model_table(forecast: Document) -> TextTable:
    """Where each model's own curve ends, and the reference curve if it was asked for."""
    rows: list[tuple[str, ...]] = [
        (name, day(own["end"], brief=True), number(own["size"])) if own["end"] else (name, "not in sight", "")
        for name, own in forecast["models"].items()
    ]
    if laid := forecast["reference_curve"]:
        size = f"{number(laid['size'])} ({number(laid['size_low'])} to {number(laid['size_high'])})"
        rows.append((f"curve of {laid['reference']}", day(laid["end"], brief=True), size))
    return ("Model", "Its own end", "Its own size"), rows

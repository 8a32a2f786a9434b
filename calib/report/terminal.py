"""The summary that a command prints, in 80 columns."""

import textwrap
from collections.abc import Collection, Iterator, Sequence

from calib.report import estimates
from calib.report.answer import answer, cautions, heading
from calib.report.document import ranked_models
from calib.report.forecast_text import interval_table, model_table
from calib.report.jsonable import Document
from calib.report.overview import left_out, ranking_table
from calib.report.tables import Row, Table

COLUMNS = 80
MOST_STEPS = 8


def summary(document: Document) -> str:
    blocks = [wrapped(heading(document)), *map(wrapped, answer(document))]
    blocks += _forecast(document) if document["kind"] == "forecast" else _fits(document)
    blocks.append(_list("What to distrust:", cautions(document)))
    if document["run"]["request"] and document["run"]["request"]["data"]:
        blocks.append(_list("How the file was read:", document["run"]["reading"]))
    blocks.append(wrapped(f"Data: {document['data']['credit']}"))
    return "\n\n".join(block for block in blocks if block)


def wrapped(text: str, first: str = "") -> str:
    """Without control characters, which a place's name could use to steer the terminal."""
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return textwrap.fill(
        printable, COLUMNS, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def aligned(header: Sequence[str], rows: Sequence[Row], numbers: Collection[int] = ()) -> str:
    """A table of text. Where it is too wide, the last column wraps."""
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = []
    for row in (header, *rows):
        *cells, last = (
            cell.rjust(width) if column in numbers else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        start = "  ".join(["", *cells, ""])
        fits = len(start + last.rstrip()) <= COLUMNS or len(start) > COLUMNS - 10
        lines.append((start + last).rstrip() if fits else wrapped(last, start))
    return "\n".join(lines)


def _list(title: str, items: Sequence[str]) -> str:
    return "\n".join([title, *(wrapped(item, "  - ") for item in items)]) if items else ""


def _forecast(document: Document) -> Iterator[str]:
    for table in (interval_table, model_table):
        yield aligned(*table(document["forecast"]))


def _fits(document: Document) -> Iterator[str]:
    yield aligned(*ranking_table(document), numbers=(1, 2, 3))
    for title, reasons in left_out(document).items():
        yield _list(f"{title}:", reasons)
    for best in ranked_models(document)[:1]:
        yield aligned(*_estimates(best, document["fits"][best]))


def _estimates(model: str, fit: Document) -> Table:
    shown = {estimates.symbol(fit, name): each for name, each in estimates.fitted_constants(fit).items()}
    omitted = []
    for name, steps in fit["steps"].items():
        label = estimates.stepped_symbol(fit, name)
        if len(steps) > MOST_STEPS:
            omitted.append((label, f"{len(steps)} steps", ""))
        elif len(steps) > 1:
            shown |= {f"{label} from {step['from']}": step for step in steps}
    shown |= {estimates.symbol(fit, name): each for name, each in fit["derived"].items()}
    rows: list[Row] = [
        (label, estimates.value_text(each), estimates.interval_text(each)) for label, each in shown.items()
    ]
    return estimates.without_empty_columns(Table((model, "Estimate", "90% interval"), [*omitted, *rows]))

"""CSV in which a user's text stays text when a spreadsheet opens it."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from calib.files import write_text

FORMULA_MARKS = ("=", "+", "-", "@")


def safe_cell(value: Any) -> Any:
    """Text that would run as a formula gets an apostrophe in front. Numbers pass; None and NaN are empty."""
    if isinstance(value, str):
        risky = value.lstrip().startswith(FORMULA_MARKS) or value.startswith(("\t", "\r"))
        return f"'{value}" if risky else value
    if isinstance(value, bool):
        return str(value).lower()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(safe_cell, header))
    writer.writerows(map(safe_cell, row) for row in rows)
    return text.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_text(path, csv_text(header, rows))

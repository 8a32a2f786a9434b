"""forecasts.csv: quantiles in the layout of the hubverse forecast hubs, from a forecast's JSON form."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from calib.files import replacing
from calib.report.safe_csv import safe_cell

HEADER = (
    "reference_date", "location", "target", "horizon", "target_end_date", "output_type", "output_type_id",
    "value",
)  # fmt: skip
TARGETS = {"size": "size", "days_to_end": "days to end"}
Row = tuple[Any, ...]


def forecast_rows(location: str, forecast: Mapping[str, Any]) -> Iterator[Row]:
    """Needs only `wave`, `reference_date` and `quantiles`. These targets have no horizon, so that is NA."""
    quantiles, name = forecast["quantiles"], safe_cell(location)
    for key in TARGETS:
        target = target_name(forecast["wave"], key)
        for level, value in zip(quantiles["level"], quantiles[key], strict=True):
            yield forecast["reference_date"], name, target, "NA", "NA", "quantile", level, value


def target_name(wave: int, key: str) -> str:
    return f"phase{wave} {TARGETS[key]}"


def write_forecasts(path: Path, rows: Iterable[Row]) -> None:
    """Writes the header and the rows, whole or not at all."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(HEADER)
        writer.writerows(rows)

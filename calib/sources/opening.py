"""From a request to its dataset."""

import csv
import hashlib
import os
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from calib.series import Place, Provenance, Series, SourceFile
from calib.sources.dataset import Dataset
from calib.sources.request import DataRequest

NAMES = {"US": "United States", "Korea, South": "South Korea", "Taiwan*": "Taiwan"}


def open_dataset(request: DataRequest, *, vaccinations: bool = False) -> Dataset:
    path = Path(request.data or os.environ["CALIB_MIRROR"])
    if path.is_dir():
        return _jhu(path / "jhu" if (path / "jhu").is_dir() else path)
    import pandas as pd

    return dataset_from_frame(pd.read_csv(path), request)


def load_series(place: str | Place | None, request: DataRequest, *, vaccinations: bool = False) -> Series:
    return open_dataset(request, vaccinations=vaccinations).series(place)


def dataset_from_frame(frame: Any, request: DataRequest) -> Dataset:
    found = {}
    for name, rows in frame.groupby("location"):
        cases, deaths = (rows[key].fillna(0).to_numpy(float) for key in ("total_cases", "total_deaths"))
        place = Place(name, request.population or int(rows["population"].iloc[0]))
        start = date.fromisoformat(str(rows["date"].iloc[0])[:10])
        found[name] = Series(
            place, start, cases, cases == cases, Provenance("table", "Your own data"), deaths
        )
    return Dataset(found)


def _jhu(folder: Path) -> Dataset:
    totals: dict[str, dict[str, Any]] = {}
    files = []
    for count, word in (("cases", "confirmed"), ("deaths", "deaths"), ("recovered", "recovered")):
        if (path := folder / f"time_series_covid19_{word}_global.csv").exists():
            files.append(SourceFile(str(path), hashlib.sha256(path.read_bytes()).hexdigest()))
            for row in list(csv.reader(path.read_text().splitlines()))[1:]:
                counts = totals.setdefault(row[1], {})
                counts[count] = counts.get(count, 0) + np.array(row[4:], dtype=float)
    lookup = Path(os.environ["CALIB_MIRROR"], "jhu", "UID_ISO_FIPS_LookUp_Table.csv")
    facts = {row[7]: row for row in csv.reader(lookup.read_text().splitlines()) if not row[6]}
    provenance = Provenance("jhu", "JHU CSSE COVID-19 Data, CC BY 4.0", tuple(files))
    found = {}
    for name, counts in totals.items():
        row = facts.get(name, [""] * 12)
        place = Place(NAMES.get(name, name), int(row[11] or 0) or None, row[2] or None)
        known = np.ones(len(counts["cases"]), dtype=bool)
        found[place.name] = Series(place, date(2020, 1, 22), known=known, provenance=provenance, **counts)
    return Dataset(found)

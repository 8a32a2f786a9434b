"""report.json: one run's results as plain values. Every other output is made from it alone."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from calib.errors import InputError
from calib.preprocess import Prepared
from calib.report.command import reproducing_command
from calib.report.fit_json import fits_json
from calib.report.jsonable import Document, plain
from calib.settings import Settings
from calib.sources.request import DataRequest
from calib.version import VERSION

if TYPE_CHECKING:
    from calib.fitting.results import Fits

SCHEMA = 1
REPORT_JSON = "report.json"
SECTIONS = (
    "kind", "synthetic", "place", "as_of", "phase1", "waves", "ranking", "yardstick", "skipped", "failed",
    "fits", "forecast", "data", "series", "settings", "run",
)  # fmt: skip


def build_document(
    prepared: Prepared,
    settings: Settings,
    *,
    request: DataRequest | None = None,
    fits: "Fits | None" = None,
    forecast: object = None,
    seconds: float | None = None,
    kind: Literal["fit", "forecast"] = "fit",
) -> Document:
    """`kind` is the command that made it. Outside `run`, nothing depends on the moment or on later data."""
    provenance = prepared.reported.provenance
    run = {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": None if seconds is None else round(seconds, 3),
        "version": VERSION,
        "command": reproducing_command(kind, prepared, settings, request),
        "request": request,
        "files": provenance.files,
        # These describe the whole file, also its rows after the as-of date.
        "reading": provenance.reading,
        "warnings": provenance.warnings,
        "notices": provenance.notices,
    }
    document = {
        "schema": SCHEMA,
        "kind": kind,
        "synthetic": provenance.synthetic,
        "place": prepared.reported.place,
        "as_of": prepared.as_of,
        "phase1": prepared.phase1,
        "waves": prepared.waves,
        **fits_json(fits),
        "forecast": forecast,
        "data": _data(prepared),
        "series": _series(prepared),
        "settings": settings,
        "run": run,
    }
    return dict(plain(document))


def _data(prepared: Prepared) -> dict[str, Any]:
    provenance = prepared.reported.provenance
    repairs = [
        {"date": each.day, "kind": each.kind, "count": each.count, "size": each.size,
         "repaired": each.repaired, "message": each.message}
        for each in prepared.repairs
    ]  # fmt: skip
    return {
        "source": provenance.source,
        "credit": provenance.credit,
        "hash": prepared.reported.digest(),
        "repairs": repairs,
        "notes": prepared.notes,
        "rule": prepared.rule,
    }


def _series(prepared: Prepared) -> dict[str, Any]:
    reported, counts = prepared.reported, prepared.counts
    missing = len(reported) - len(counts)  # the repaired counts end early after a stop in reporting
    return {
        "date": [reported.date(index) for index in range(len(reported))],
        "reported": reported.cases,
        "known": reported.known,
        "repaired": plain(counts.cases) + [None] * missing,
        "level": prepared.levels,
        "deaths": reported.deaths,
    }


def read_document(path: str | os.PathLike[str]) -> Document:
    """A saved report, from its report.json, any other of its files, or its folder."""
    file = Path(path).expanduser()
    if file.is_dir():
        file = file / REPORT_JSON
    elif file.suffix in (".html", ".csv", ".txt") and file.with_name(REPORT_JSON).is_file():
        file = file.with_name(REPORT_JSON)
    remedy = "Give the report.json that `calib fit` wrote, or its folder, such as reports/austria/2023-03-09."
    try:
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{file} is not JSON, or is cut short. {remedy}") from None
    if not isinstance(document, dict) or not isinstance(document.get("schema"), int):
        raise InputError(f"{file} is not a report. {remedy}")
    if document["schema"] > SCHEMA:
        raise InputError(
            f"{file} has schema {document['schema']}, and calib {VERSION} reads up to {SCHEMA}. "
            "Upgrade calib."
        )
    if absent := [name for name in SECTIONS if name not in document]:
        raise InputError(f"{file} is not a whole report: it lacks {', '.join(absent)}. {remedy}")
    return document


def chosen_wave(document: Document) -> Document:
    """The wave that the run was asked about."""
    number = document["settings"]["wave"]
    return dict(document["waves"][-1 if number == "latest" else number - 1])


def ranked_models(document: Document) -> list[str]:
    """The fitted models, best first."""
    return [rank["model"] for rank in document["ranking"]]

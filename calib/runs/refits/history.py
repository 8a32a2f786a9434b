"""The runs of a pipeline, in one SQLite file. A run is stored whole or not at all."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from calib.errors import CalibError, InputError
from calib.series import Place
from calib.sources.names import REGION, Directory, Entry
from calib.version import VERSION

HISTORY_FILE = "history.sqlite"
HISTORY_VERSION = 1
BUSY_SECONDS = 60
LAST_DAY = "9999-12-31"
SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    place TEXT NOT NULL, country TEXT, code TEXT,
    as_of TEXT NOT NULL, time TEXT NOT NULL, status TEXT NOT NULL, message TEXT NOT NULL,
    data_hash TEXT NOT NULL, settings TEXT NOT NULL, version TEXT NOT NULL, fingerprint TEXT NOT NULL,
    report TEXT, files TEXT NOT NULL, flags TEXT NOT NULL, results TEXT NOT NULL, counts BLOB
);
CREATE INDEX runs_by_place ON runs (place, country, as_of);
CREATE TABLE survey (only INTEGER PRIMARY KEY, marks TEXT NOT NULL);
PRAGMA user_version = {HISTORY_VERSION};
COMMIT;
"""
JSON_COLUMNS = ("settings", "files", "flags", "results")
Status = Literal["fitted", "skipped", "failed"]


@dataclass(frozen=True)
class Run:
    """One place, as of one day."""

    as_of: str
    time: str
    status: Status
    data_hash: str
    settings: Mapping[str, Any]
    fingerprint: str  # of all that decides the result
    message: str = ""  # why it was skipped, or failed
    version: str = VERSION
    report: str | None = None  # its folder, from the output folder
    files: Mapping[str, int] = field(default_factory=dict)  # the report's, with their sizes
    flags: tuple[Mapping[str, Any], ...] = ()
    results: Mapping[str, Any] | None = None
    counts: bytes | None = None  # a packed Snapshot
    number: int | None = None  # given when it is stored

    def is_published(self, out: Path) -> bool:
        """Whether its report is still there, and no other has taken its place."""
        try:
            return self.report is not None and all(
                (out / self.report / name).stat().st_size == size for name, size in self.files.items()
            )
        except OSError:
            return False

    def to_json(self) -> dict[str, Any]:
        shown = ("as_of", "time", "status", "message", "data_hash", "settings", "version", "report", "flags")
        return {name: getattr(self, name) for name in shown} | dict(self.results or {})


COLUMNS = tuple(each.name for each in fields(Run))


class History:
    """A place's runs are in the order of their as-of dates, so a replay of the past falls into line."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(self, place: Place, run: Run) -> None:
        values = {"place": place.name, "country": place.country, "code": place.code, **vars(run)}
        values |= {name: json.dumps(values[name], allow_nan=False) for name in JSON_COLUMNS}
        marks = ", ".join(f":{name}" for name in values)
        self._connection.execute(f"INSERT INTO runs ({', '.join(values)}) VALUES ({marks})", values)

    def remove(self, run: Run) -> None:
        self._connection.execute("DELETE FROM runs WHERE number = ?", (run.number,))

    def last_survey(self) -> dict[str, Any]:
        row = self._connection.execute("SELECT marks FROM survey").fetchone()
        return dict(json.loads(row[0])) if row else {}

    def store_survey(self, marks: Mapping[str, Any]) -> None:
        self._connection.execute("REPLACE INTO survey VALUES (1, ?)", (json.dumps(marks),))

    def places(self) -> list[Place]:
        rows = self._connection.execute("SELECT place, country, max(code) FROM runs GROUP BY place, country")
        return [Place(name, code=code, country=country) for name, country, code in rows]

    def find(self, text: str) -> Place | None:
        """The one place that a name, as people type it, stands for."""
        entries = (
            Entry(place, REGION, (place.name.partition(",")[0],)) if place.country else Entry(place)
            for place in self.places()
        )
        found = Directory(entries).matches(text)
        return found[0].place if len(found) == 1 else None

    def runs(self, place: Place) -> list[Run]:
        return self._select(place, "ORDER BY as_of, number")

    def latest(self, place: Place, until: str | None = None, status: Status | None = None) -> Run | None:
        rest = "AND as_of <= ? AND status = coalesce(?, status) ORDER BY as_of DESC, number DESC LIMIT 1"
        return next(iter(self._select(place, rest, until or LAST_DAY, status)), None)

    def _select(self, place: Place, rest: str, *values: Any) -> list[Run]:
        query = f"SELECT {', '.join(COLUMNS)} FROM runs WHERE place = ? AND country IS ? {rest}"
        return [_run(row) for row in self._connection.execute(query, (place.name, place.country, *values))]


def _run(row: tuple[Any, ...]) -> Run:
    values = dict(zip(COLUMNS, row, strict=True))
    values |= {name: json.loads(values[name]) for name in JSON_COLUMNS}
    values["flags"] = tuple(values["flags"])
    return Run(**values)


@contextmanager
def open_history(path: Path | None, *, create: bool = True) -> Iterator[History]:
    """With no path, a history that SQLite keeps in a temporary file, and forgets."""
    try:
        with closing(sqlite3.connect(path or "", timeout=BUSY_SECONDS, isolation_level=None)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > HISTORY_VERSION:
                raise InputError(
                    f"{path} has version {version}, and calib {VERSION} reads up to {HISTORY_VERSION}. "
                    "Upgrade calib."
                )
            if version == 0:
                if not create or connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                    raise InputError(f"{path} holds no history of `calib refit`. Choose another --out.")
                connection.executescript(SCHEMA)
            yield History(connection)
    except sqlite3.OperationalError as error:
        raise CalibError(
            f"Cannot use the history in {path or 'a temporary file'}: {error}. Earlier runs and reports are "
            "whole. Check the folder's rights and free space, and run this again."
        ) from None
    except sqlite3.DatabaseError as error:
        raise CalibError(
            f"The history in {path} is damaged: {error}. Restore it, or move it aside to start a new one."
        ) from None

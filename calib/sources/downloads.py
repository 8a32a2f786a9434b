"""The cache of downloads. A file enters it only whole, and only after it has been read without fault."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Protocol, TypeVar

from calib.errors import CalibError, InputError
from calib.files import cache_folder, replacing, write_text
from calib.series import SourceFile
from calib.sources.table.content import Content

FORMAT = 1
ABANDONED_SECONDS = 86_400


class Parsed(Protocol):
    @property
    def cut_short(self) -> bool: ...


T = TypeVar("T", bound=Parsed)


class DownloadError(Exception):
    def __init__(self, reason: str, *, missing: bool = False, unreachable: bool = False) -> None:
        super().__init__(reason)
        self.missing, self.unreachable = missing, unreachable


@dataclass(frozen=True)
class Record:
    address: str
    fetched: str  # ISO time
    sha256: str
    size: int
    modified_ns: int  # of the cached file, to notice a change without hashing it
    etag: str | None
    last_modified: str | None

    def conditions(self) -> dict[str, str]:
        headers = {"If-None-Match": self.etag, "If-Modified-Since": self.last_modified}
        return {name: value for name, value in headers.items() if value}

    def age(self) -> str:
        seconds = max((datetime.now(UTC) - datetime.fromisoformat(self.fetched)).total_seconds(), 0)
        for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
            if number := int(seconds // length):
                return f"{number} {unit}{'s' * (number > 1)} ago"
        return "under a minute ago"


def read_record(path: Path) -> Record | None:
    """None if there is none, or it is damaged."""
    try:
        fields = json.loads(path.read_text(encoding="utf-8"))
        if (version := fields.pop("format")) > FORMAT:
            raise CalibError(
                f"{path} is from a newer calib (format {version}; this one reads {FORMAT}). Upgrade calib, "
                "or "
                "set CALIB_CACHE to another folder."
            )
        record = Record(**fields)
        record.age()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return record


class CachedFile:
    def __init__(self, source: str, name: str) -> None:
        self.name, self.path = name, cache_folder() / source / name
        self._record_path = self.path.with_name(f"{name}.json")
        self.record = self._verified(read_record(self._record_path))

    def _verified(self, record: Record | None) -> Record | None:
        if record is None or not self.path.is_file() or (stat := self.path.stat()).st_size != record.size:
            return None
        untouched = stat.st_mtime_ns == record.modified_ns
        return record if untouched or Content(self.name, self.path).sha256 == record.sha256 else None

    def read(self, parse: Callable[[Content], T], why: str) -> tuple[T, Content]:
        assert self.record
        notice = f"Using the cached {self.name}, downloaded {self.record.age()}: {why}."
        content = replace(self._content(self.path, self.record), notices=(notice,))
        return parse(content), content

    def refresh(self, url: str, address: str, parse: Callable[[Content], T]) -> tuple[T, Content]:
        """`address` is `url` as it may be shown and stored."""
        from calib.sources.transfer import TransferError, transfer

        self._sweep()
        known = self.record if self.record and self.record.address == address else None
        try:
            with replacing(self.path) as temporary:
                headers = transfer(url, temporary, known.conditions() if known else {}, self.name)
                if headers is None:
                    raise _Unchanged
                stat, now = temporary.stat(), datetime.now(UTC).isoformat(timespec="seconds")
                record = Record(
                    address, now, Content(self.name, temporary).sha256, stat.st_size, stat.st_mtime_ns,
                    headers.get("ETag"), headers.get("Last-Modified"),
                )  # fmt: skip
                parsed = self._checked(self._content(temporary, record), parse, known)
        except _Unchanged:
            return self.read(parse, "the server has nothing newer")
        except TransferError as error:
            missing = error.status in (404, 410)
            raise DownloadError(str(error), missing=missing, unreachable=error.passing) from None
        write_text(self._record_path, json.dumps({"format": FORMAT, **asdict(record)}, indent=1) + "\n")
        self.record = record
        return parsed, self._content(self.path, record)

    def _checked(self, content: Content, parse: Callable[[Content], T], known: Record | None) -> T:
        assert isinstance(content.origin, Path)
        try:
            parsed = parse(content)
        except InputError as error:
            raise DownloadError(f"what came is not the expected table ({str(error).rstrip('.')})") from None
        if parsed.cut_short:
            raise DownloadError("the file ends in the middle of a row")
        if known and content.origin.stat().st_size < known.size / 2:
            raise DownloadError(
                f"the file is under half the size of the cached one (to accept it, delete {self.path})"
            )
        return parsed

    def _content(self, path: Path, record: Record) -> Content:
        return Content(self.name, path, SourceFile(record.address, record.sha256, record.fetched))

    def _sweep(self) -> None:
        """Removes what killed runs left behind."""
        for partial in self.path.parent.glob(".*.partial"):
            with suppress(OSError):
                if time.time() - partial.stat().st_mtime > ABANDONED_SECONDS:
                    partial.unlink()


class _Unchanged(Exception):
    """Leaves `replacing` without replacing."""

"""A sheet from CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from calib.errors import InputError
from calib.sources.table.cells import Line, Row
from calib.sources.table.content import Content
from calib.sources.table.encoding import Encoding, find_encoding
from calib.sources.table.sheet import Sheet, find_sheet, holds_dates

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
DECLARED = re.compile(r'"?sep=(.)"?\s*')
NOT_TABLES = {
    r"<(!doctype|html|head|body|\?xml|table)": "a web page or XML, not a table. Download the raw file",
    r'\{\s*"|\[\s*[\[{]': "JSON. Save the table as CSV or xlsx",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}
HEAD_LINES, HEAD_CHARACTERS = 60, 30_000


def text_sheet(content: Content, given_encoding: str | None) -> Sheet:
    encoding = find_encoding(content, given_encoding)
    lines = _decoded(content, encoding)
    head = _head(lines)
    for pattern, kind in NOT_TABLES.items():
        if re.match(pattern, "".join(head).lstrip(), re.IGNORECASE):
            raise InputError(f"{content.name} is {kind}.")
    if head and (declared := DECLARED.fullmatch(head[0])):
        separator, head[0] = declared[1], "\n"
    else:
        separator = _separator(head)
    sheet = find_sheet(content.name, _split(chain(head, lines), separator, content.name), separator)
    sheet.ends_in_newline = encoding.ends_in_newline
    if separator != ",":
        sheet.reading.insert(0, f"Fields are separated by {SEPARATORS.get(separator, repr(separator))}.")
    if encoding.note:
        sheet.reading.insert(0, encoding.note)
    return sheet


def _decoded(content: Content, encoding: Encoding) -> Iterator[str]:
    with content.unpacked() as stream, io.TextIOWrapper(stream, encoding.name, encoding.errors) as text:
        try:
            yield text.readline().lstrip("\ufeff")
            yield from text
        except UnicodeError:
            raise InputError(
                f"{content.name} is not {encoding.name} text throughout. Set --encoding, or save it as UTF-8."
            ) from None


def _head(lines: Iterator[str]) -> list[str]:
    head: list[str] = []
    for line in lines:
        head.append(line)
        if len(head) >= HEAD_LINES or (len(head) >= 5 and sum(map(len, head)) > HEAD_CHARACTERS):
            break
    return head


def _separator(head: list[str]) -> str:
    """The one that sets the dates apart and makes the rows most alike."""

    def merit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = [row for _, row in _split(iter(head), separator, "") if len(row) > 1]
        except InputError:
            rows = []
        alike = max(Counter(map(len, rows)).values(), default=0)
        usual = alike > sum(bool(line.strip()) for line in head) / 3
        return usual and holds_dates(rows), usual, alike

    merits = {each: merit(each) for each in SEPARATORS if each != " " and any(each in line for line in head)}
    if not any(any(found[:2]) for found in merits.values()) and (spaced := merit(" "))[0]:
        merits[" "] = spaced
    return max(merits, key=merits.__getitem__, default=",")


def _split(lines: Iterator[str], separator: str, name: str) -> Iterator[Line]:
    if separator == " ":
        lines = (" ".join(text.split()) + "\n" for text in lines)
    line, row = 1, [""]
    for text in lines:
        if '"' not in text:  # twice as fast as the csv module
            row, length = text.rstrip("\n").split(separator), 1
        else:
            row, length = _quoted_row(chain([text], lines), separator, len(row))
            if not length:
                raise InputError(
                    f"Line {line} of {name} has a quote that is never closed. Correct that line."
                )
        yield line, row
        line += length


def _quoted_row(lines: Iterator[str], separator: str, width: int) -> tuple[Row, int]:
    """The next row and the number of lines that it takes; 0 if a stray quote has run it into others."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        row = next(reader)
    except csv.Error:
        return [], 0
    return row, 0 if reader.line_num > 1 and _swallows_rows(row, separator, width) else reader.line_num


def _swallows_rows(row: Row, separator: str, width: int) -> bool:
    """Whether the line breaks in a quoted cell are those of whole rows."""
    inner = [part.split(separator) for cell in row for part in cell.split("\n")[1:]]
    return any(len(cells) >= max(width, 2) and holds_dates([cells]) for cells in inner)

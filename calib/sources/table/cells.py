"""Cells as text, and a column of them in little memory."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

Row = list[str]
Line = tuple[int, Row]  # a row with its number in the file
Codes = NDArray[np.int32]

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "nat",
        "null",
        "none",
        "<na>",
        "-",
        "--",
        "–",
        "—",
        ".",
        "..",
        "...",
    }
    | {"?", ":", "nd", "n.d.", "n/d", "nr", "missing", "unknown", "no data", "not reported", "\\n", "k.a."}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
INVISIBLE = dict.fromkeys([*range(9), *range(14, 32), 0x7F, 0x200B, 0x200E, 0x200F, 0xFEFF])


def tidy(text: str) -> str:
    """Without invisible signs, full-width forms and surplus spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text.translate(INVISIBLE))
    return " ".join(text.split())


def is_missing(text: str) -> bool:
    return tidy(text).lower() in MISSING


def quoted(text: str) -> str:
    """A cell as messages show it."""
    text = tidy(text)
    return f"'{text}'" if len(text) <= 50 else f"'{text[:47]}...'"


def listed(texts: Iterable[str], most: int = 8) -> str:
    names = [quoted(text) for text in texts]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


@dataclass(frozen=True, eq=False)
class Column:
    """Each different text once, so that it is parsed once, and for each row the index of its text."""

    texts: list[str]
    codes: Codes

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        builder = ColumnBuilder()
        builder.extend(cells)
        return builder.column()

    def text(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> "Column":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column([self.texts[code] for code in used.tolist()], codes.astype(np.int32))


class ColumnBuilder:
    def __init__(self) -> None:
        self._index: defaultdict[str, int] = defaultdict(count().__next__)
        self._codes = [np.empty(0, np.int32)]

    def extend(self, cells: Iterable[str]) -> None:
        self._codes.append(np.fromiter(map(self._index.__getitem__, cells), np.int32))

    def column(self) -> Column:
        return Column(list(self._index), np.concatenate(self._codes))

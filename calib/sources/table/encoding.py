"""Which encoding a text file has."""

import codecs
import re
from typing import NamedTuple

from calib.errors import InputError
from calib.sources import limits
from calib.sources.table.content import Content

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "cp950", "cp874"]
FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\x80-\xff]{0,30}+[\x80-\xff][^,;\t\r\n]*")
BLOCK = 2**20
ENOUGH_CELLS = 500
STRAY_BYTES = "calib-stray-bytes"


class Encoding(NamedTuple):
    name: str
    errors: str
    note: str | None
    ends_in_newline: bool


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)


def find_encoding(content: Content, given: str | None) -> Encoding:
    head, tail, cells = _survey(content)
    ended = tail.rstrip(b"\0\x1a ").endswith((b"\n", b"\r"))
    marked = next((name for mark, name in MARKS.items() if head.startswith(mark)), None)
    if name := given or marked or _unmarked_utf16(head):
        errors = STRAY_BYTES if name == "utf-8" and not given else "strict"
        return Encoding(name, errors, None if name == "utf-8" else f"The encoding is {name}.", ended)
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(len(head) // 50, 4):
        raise InputError(f"{content.name} is not a text file. Save the table as CSV or xlsx.")
    broken = [
        cell for cell in cells if "\ufffd" in cell.replace(b"\xef\xbf\xbd", b"").decode(errors="replace")
    ]
    if not broken:
        return Encoding("utf-8", STRAY_BYTES, None, ended)
    if len(broken) <= len(cells) / 2:
        return Encoding("utf-8", STRAY_BYTES, "The encoding is utf-8, with stray letters in cp1252.", ended)
    name = _code_page(broken)
    note = f"The text is not UTF-8, and was read as {name}. If names look wrong, set --encoding."
    return Encoding(name, "replace", note, ended)


def _survey(content: Content) -> tuple[bytes, bytes, list[bytes]]:
    """The first and last bytes, and the first different cells that are not ASCII."""
    cells: dict[bytes, None] = {}
    size, tail = 0, b""
    with content.unpacked() as stream:
        head = stream.read(4096)
        stream.seek(0)
        while block := stream.read(BLOCK):
            rest = stream.readline(limits.MAX_LINE_BYTES)
            if b"\r" not in rest:
                limits.check_limit(content.name, len(rest) + 1, limits.MAX_LINE_BYTES, "bytes in a line")
            block += rest
            size, tail = size + len(block), block[-16:]
            limits.check_limit(content.name, size, limits.MAX_BYTES, "bytes unpacked")
            if len(cells) < ENOUGH_CELLS and not block.isascii():
                lines = b"\n".join(line for line in block.splitlines() if not line.isascii())
                cells |= dict.fromkeys(FOREIGN_CELL.findall(lines[:20_000].rpartition(b"\n")[0] or lines))
    return head, tail, list(cells)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(cells: list[bytes]) -> str:
    text = b"\n".join(cells[:ENOUGH_CELLS])
    # Latin scripts have an accent here and there; the others fill whole words with high bytes.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", text))) * 3 < len(re.findall(rb"[\x80-\xff]", text)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"

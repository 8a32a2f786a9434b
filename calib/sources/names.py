"""Places as people type them."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

from calib.series import Place

KOSOVO = "XKS"  # it has no ISO code; this is JHU's
# Names in common use, and in the publishers' files, that ISO 3166 lacks.
COMMON_NAMES = {
    "ARE": "uae|emirates",
    "BES": "bonaire|caribbean netherlands",
    "BIH": "bosnia|bosnia herzegovina",
    "BRN": "brunei",
    "CIV": "ivory coast",
    "COD": "drc|dr congo|congo kinshasa|democratic republic of congo",
    "COG": "congo brazzaville",
    "CPV": "cape verde",
    "FLK": "falkland islands|falklands",
    "FRO": "faeroe islands|faroes",
    "FSM": "micronesia|micronesia country",
    "GBR": "uk|britain|great britain",
    "KOR": "korea|korea south|republic of korea|s korea",
    "MAC": "macau",
    "MAF": "saint martin",
    "MKD": "macedonia",
    "MMR": "burma",
    "NLD": "holland|netherlands kingdom of",
    "PRK": "korea north",
    "PSE": "palestine|west bank and gaza|occupied palestinian territory",
    "RUS": "russia",
    "SWZ": "swaziland",
    "SXM": "sint maarten",
    "TLS": "east timor|timor",
    "TUR": "turkey",
    "USA": "america",
    "VAT": "vatican|vatican city|holy see",
    KOSOVO: "kosovo|xk|xkx",
}
LISTED, REGION, DISTRICT = 0, 1, 2


@dataclass(frozen=True)
class Entry:
    place: Place
    rank: int = LISTED  # where a name fits several places, the lowest rank has it
    aliases: tuple[str, ...] = ()
    parts: tuple[int, ...] = ()  # what the dataset adds up to get the place


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def key(name: str) -> str:
    """What is left of a name without case, accents, punctuation and spaces."""
    words = re.findall(r"[^\W_]+", unaccented(name).casefold().replace("&", " and "))
    return "".join("saint" if word == "st" else word for word in words if word != "the") or name


def country_code(name: str) -> str | None:
    """The ISO 3166 alpha-3 code of a country's name or code."""
    return _countries().get(key(name))


@cache
def _countries() -> dict[str, str]:
    import pycountry

    codes = {key(name): code for code, names in COMMON_NAMES.items() for name in (code, *names.split("|"))}
    for country in pycountry.countries:
        for name, value in dict(country).items():
            if name.endswith("name") or name.startswith("alpha"):
                codes[key(value)] = country.alpha_3
    return codes


def mended(name: str, code: str | None) -> str:
    """A country's name with the letters that a wrong encoding had turned into U+FFFD."""
    if "\ufffd" not in name or not code:
        return name
    import pycountry

    proper = getattr(pycountry.countries.get(alpha_3=code), "name", "")
    return proper if re.fullmatch(re.escape(name).replace("\ufffd", "."), proper) else name


def with_us_state(text: str) -> str | None:
    """Spells out "Kings, NY" as "Kings, New York, US"; None if the last word is no state."""
    if not (found := re.fullmatch(r"(.*[, -])?([A-Za-z]{2})", text.strip())):
        return None
    import pycountry

    state = pycountry.subdivisions.get(code=f"US-{found[2].upper()}")
    return f"{found[1] or ''}{getattr(state, 'name', '')}, US" if state else None


class Directory:
    """The places of a dataset, found by name, alias or code."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = {entry.place.name: entry for entry in entries}

    def matches(self, text: str) -> list[Entry]:
        """The best matches; more than one if the text is ambiguous."""
        if text in self.entries:
            return [self.entries[text]]
        found = self._by_key.get(key(text))
        if not found and (code := country_code(text)):
            found = self._by_country.get(code)
        best = min((entry.rank for entry in found or ()), default=LISTED)
        found = [entry for entry in found or () if entry.rank == best]
        return [entry for entry in found if entry.place.name.casefold() == text.casefold()] or found

    def containing(self, text: str) -> list[Entry]:
        wanted, exact = key(text), self.matches(text)
        return [
            entry
            for entry in self.entries.values()
            if entry in exact or any(wanted in key(name) for name in (entry.place.name, *entry.aliases))
        ]

    def suggestions(self, text: str) -> list[str]:
        wanted = key(text)[:60]
        close = difflib.get_close_matches(wanted, self._by_key, n=8, cutoff=0.72)
        close += [name for name in self._by_key if len(wanted) > 2 and wanted in name][:8]
        found = [entry for name in close for entry in self._by_key[name]]
        for name in difflib.get_close_matches(wanted, _countries(), n=2, cutoff=0.8):
            found += self._by_country.get(_countries()[name], [])
        found.sort(key=lambda entry: entry.rank == DISTRICT)
        return list(dict.fromkeys(entry.place.name for entry in found))[:3]

    @cached_property
    def _by_key(self) -> dict[str, list[Entry]]:
        index = defaultdict(list)
        for entry in self.entries.values():
            names = (entry.place.name, entry.place.code, *entry.aliases)
            for name in dict.fromkeys(key(name) for name in names if name):
                index[name].append(entry)
        return dict(index)

    @cached_property
    def _by_country(self) -> dict[str, list[Entry]]:
        uncoded = [
            entry for entry in self.entries.values() if not entry.place.code and not entry.place.country
        ]
        # DE is Germany among countries, but not among the states of the US.
        short = [entry.place.name for entry in uncoded if len(entry.place.name) <= 3]
        countries = sum(map(bool, map(country_code, short))) >= 0.9 * len(short)
        index = defaultdict(list)
        for entry in self.entries.values():
            name = entry.place.name
            by_name = not entry.place.country and (countries or len(name) > 3)
            if code := entry.place.code or (country_code(name) if by_name else None):
                index[code].append(entry)
        return dict(index)

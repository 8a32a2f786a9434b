"""A set of places, each with a series."""

from dataclasses import dataclass

from calib.errors import InputError
from calib.series import Place, Series


@dataclass
class Dataset:
    by_name: dict[str, Series]

    def places(self, regions: bool = False) -> list[Place]:
        return [each.place for each in self.by_name.values()]

    def series(self, place: str | Place | None = None) -> Series:
        if place is None:
            return next(iter(self.by_name.values()))
        name = place.name if isinstance(place, Place) else place
        if name in self.by_name:
            return self.by_name[name]
        for known, series in self.by_name.items():
            if name.lower().replace("-", " ") in (known.lower(), (series.place.code or "").lower()):
                return series
        raise InputError(f"There is no place '{name}'.")

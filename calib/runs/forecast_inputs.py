"""The files and places that a forecast's settings name: a user's calibration, and a reference place.

Light to import, since a refit with nothing to do reads them too.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from calib.errors import InputError
from calib.preprocess import Prepared, prepare
from calib.series import Series
from calib.settings import Settings
from calib.sources import DataRequest

if TYPE_CHECKING:
    from calib.fitting import Fits
    from calib.forecast import Calibration, Forecast
    from calib.sources import Dataset

PAPER_REFERENCE = "austria"
LARGEST_CALIBRATION = 10_000_000  # bytes; a real one has under a hundredth of that


class ForecastInputs(NamedTuple):
    """Read once, and small enough to send to a worker with each task."""

    calibration: "Calibration | None" = None  # None: the shipped one
    reference: Prepared | None = None

    def forecast(self, prepared: Prepared, settings: Settings, fits: "Fits | None" = None) -> "Forecast":
        """The forecast; for a wave that has ended, with its replay unless the run is quick."""
        from calib.forecast import forecast, replay

        result = forecast(prepared, settings, fits, self.reference, self.calibration)
        if settings.quick:
            return result
        return replace(result, replay=replay(prepared, settings, self.calibration))


def read_inputs(settings: Settings, request: DataRequest, dataset: "Dataset | None" = None) -> ForecastInputs:
    """`dataset` is the request's, if it is already open."""
    calibration = read_calibration(Path(settings.calibration)) if settings.calibration else None
    if not (settings.reference or settings.t_half or settings.method == "reference-curve"):
        return ForecastInputs(calibration)
    return ForecastInputs(calibration, read_reference(settings, request, dataset))


def read_calibration(path: Path) -> "Calibration":
    from calib.forecast import parse_calibration

    try:
        with path.expanduser().open("rb") as file:
            text = file.read(LARGEST_CALIBRATION).decode("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"--calibration {path}: {error.strerror}. Give a file that `calib calibrate` wrote."
        ) from None
    return parse_calibration(text, str(path))


def read_reference(settings: Settings, request: DataRequest, dataset: "Dataset | None") -> Prepared:
    series = _reference_series(settings.reference or PAPER_REFERENCE, request, dataset)
    # --population describes the place that is forecast, and the method needs none.
    series = replace(series, place=replace(series.place, population=None))
    return prepare(series, Settings(as_of=settings.as_of))


def _reference_series(name: str, request: DataRequest, dataset: "Dataset | None") -> Series:
    """From the run's own data if it holds the place, and otherwise from the publisher."""
    from calib.sources import load_series, open_dataset

    if request.data is None:
        return (dataset or open_dataset(request)).series(name)
    if dataset is not None or request.data != "-":  # standard input cannot be read twice
        with suppress(InputError):
            own = dataset or open_dataset(request)
            return own.series(own.find(name))
    return load_series(name, DataRequest(source=request.source, offline=request.offline))

"""The files and places that a forecast's settings name: a user's calibration, and a reference place."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from calib.errors import InputError
from calib.fitting import Fits
from calib.forecast import Calibration, Forecast, forecast, parse_calibration, replay
from calib.preprocess import Prepared, prepare
from calib.series import Series
from calib.settings import Settings
from calib.sources import DataRequest, Dataset, load_series

PAPER_REFERENCE = "austria"
LARGEST_CALIBRATION = 10_000_000  # bytes; a real one has about 30,000


class ForecastInputs(NamedTuple):
    """Read once, and small enough to send to a worker with each task."""

    calibration: Calibration | None = None  # None: the shipped one
    reference: Prepared | None = None

    def forecast(self, prepared: Prepared, settings: Settings, fits: Fits | None = None) -> Forecast:
        """The forecast; for a wave that has ended, with its replay unless the run is quick."""
        result = forecast(prepared, settings, fits, self.reference, self.calibration)
        if settings.quick:
            return result
        return replace(result, replay=replay(prepared, settings, self.calibration))


def read_inputs(settings: Settings, request: DataRequest, dataset: Dataset | None = None) -> ForecastInputs:
    """`dataset` is the request's, if it is already open."""
    calibration = read_calibration(Path(settings.calibration)) if settings.calibration else None
    if not (settings.reference or settings.t_half or settings.method == "reference-curve"):
        return ForecastInputs(calibration)
    reference = _reference(settings.reference or PAPER_REFERENCE, request, dataset)
    return ForecastInputs(calibration, prepare(reference, Settings(as_of=settings.as_of)))


def read_calibration(path: Path) -> Calibration:
    try:
        with path.open("rb") as file:
            text = file.read(LARGEST_CALIBRATION).decode("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"--calibration {path}: {error.strerror}. Give a file that `calib calibrate` wrote."
        ) from None
    return parse_calibration(text, str(path))


def _reference(name: str, request: DataRequest, dataset: Dataset | None) -> Series:
    """From the run's own data if it holds the place, and otherwise from the publisher."""
    if request.data is not None and (dataset is not None or request.data != "-"):
        try:
            series = dataset.series(name) if dataset else load_series(name, request)
        except InputError:
            pass
        else:
            return replace(series, place=replace(series.place, population=None))
    return load_series(name, DataRequest(source=request.source, offline=request.offline))

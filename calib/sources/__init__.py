"""Download, cache and read case counts: JHU, OWID, or anyone's table."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from calib.sources.request import DataRequest

if TYPE_CHECKING:
    from calib.sources.dataset import Dataset
    from calib.sources.opening import dataset_from_frame, load_series, open_dataset

__all__ = ["DataRequest", "Dataset", "dataset_from_frame", "load_series", "open_dataset"]


def __getattr__(name: str) -> Any:
    # On first use, since `--help` needs DataRequest and must not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("calib.sources.opening"), name)

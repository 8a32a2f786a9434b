import pytest

from calib.sources import DataRequest, open_dataset
from tests.sources.synthetic_tables import publishers_files


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CALIB_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    folder = tmp_path / "mirror"
    for name, text in publishers_files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.setenv("CALIB_MIRROR", str(folder))
    return folder


@pytest.fixture
def table(tmp_path):
    """The dataset of a file with the given text or bytes."""

    def opened(data, name="table.csv", **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return open_dataset(DataRequest.parse({"data": tmp_path / name, **options}))

    return opened

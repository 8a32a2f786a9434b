import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from calib.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)  # fmt: skip
settings.load_profile("seeded")

MIRROR = Path(os.environ["CALIB_MIRROR"]).resolve() if os.environ.get("CALIB_MIRROR") else None


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data."""
    if MIRROR is None or not (MIRROR / "jhu").is_dir():
        pytest.skip("needs real data: set CALIB_MIRROR to a folder that holds jhu/ and owid/")
    return MIRROR


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test touches the user's downloads or the publishers."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CALIB_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("CALIB_MIRROR", str(MIRROR or tmp_path_factory.mktemp("empty-mirror")))
        yield


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI lets no test skip: {report.longrepr}"
    return report

import pytest

from tests.runs.schedules import Schedule


@pytest.fixture
def schedule(tmp_path):
    return Schedule(tmp_path)

"""The package as users get it. These tests need a package index, and take minutes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.install


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def from_git(folder):
    return f"git+{ROOT.as_uri()}"


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("source", [wheel, from_git])
def test_an_installed_calib_fits_in_an_empty_folder_and_writes_nothing_into_itself(source, tmp_path):
    venv, empty = tmp_path / "venv", tmp_path / "empty"
    empty.mkdir()
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin" / "pip", "install", "--quiet", source(tmp_path / "dist")], check=True)
    package = next(venv.glob("lib/*/site-packages/calib"))
    before = files_in(package)
    subprocess.run(["chmod", "-R", "a-w", package], check=True)
    try:
        environment = os.environ | {"CALIB_KERNEL_CACHE": str(tmp_path / "kernels")}
        subprocess.run([venv / "bin" / "calib", "fit"], cwd=empty, env=environment, check=True)
    finally:
        subprocess.run(["chmod", "-R", "u+w", package], check=True)
    assert list(empty.glob("reports/synthetic-outbreak/*/report.html"))
    assert (package / "py.typed").exists()
    assert files_in(package) == before

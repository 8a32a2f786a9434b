import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import calib

CALLEE = "from calib.jit import jit\n@jit\ndef inner(x):\n    return x + {}\n"
CALLER = (
    "from calib.jit import jit\nfrom calib.callee import inner\n@jit\ndef outer(x):\n    return inner(x)\n"
)
SCRIPT = "import logging; logging.basicConfig(level='INFO'); from calib.caller import outer; print(outer(1))"


@pytest.fixture
def package(tmp_path):
    """A small package around the real jit module."""
    folder = tmp_path / "calib"
    folder.mkdir()
    shutil.copy(Path(calib.__file__).with_name("jit.py"), folder)
    for name, text in {"__init__": "", "callee": CALLEE.format(1), "caller": CALLER}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(package, cache):
    environment = os.environ | {"CALIB_KERNEL_CACHE": str(cache)}
    command = [sys.executable, "-B", "-c", SCRIPT]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )
    return int(done.stdout), done.stderr


def test_kernels_compile_once_and_again_when_a_callee_in_another_file_changes(package, tmp_path):
    first, second = run(package, tmp_path / "kernels"), run(package, tmp_path / "kernels")
    assert first[0] == 2 and "Compiling" in first[1]
    assert second == (2, "")
    (package / "callee.py").write_text(CALLEE.format(5))
    assert run(package, tmp_path / "kernels")[0] == 6


def test_without_a_writable_cache_it_warns_and_works(package):
    value, said = run(package, package / "callee.py" / "kernels")
    assert value == 2 and "Set CALIB_KERNEL_CACHE" in said

"""How long the papers' cases take, with the kernels still to compile and then compiled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PAPERS = Path(__file__).parents[2] / "pipelines" / "papers"
BAR = 180  # seconds


def main():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "calib", "run", str(PAPERS), "--out", folder]
        environment = os.environ | {"CALIB_KERNEL_CACHE": f"{folder}/kernels"}
        for label in ("compiling", "warm"):
            started, before = time.perf_counter(), os.times().children_user
            subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
            seconds, cpu = time.perf_counter() - started, os.times().children_user - before
            print(f"calib run pipelines/papers, {label}: {seconds:.0f} s, {cpu:.0f} s of CPU (bar {BAR} s)")


if __name__ == "__main__":
    main()
